"""The energy of the local day, for the powerhouse's own page, on a computer that may not know the date."""

from collections.abc import Mapping
from datetime import datetime, time, tzinfo
from typing import Any

from firmware_py.host.telemetry.snapshot import TOTALS


class Today:
    """Without a date it counts from the computer's start. `kept` is plain data, to store and give back."""

    def __init__(self, zone: tzinfo, boot: str, kept: Mapping[str, Any] | None) -> None:
        self._zone = zone
        self.kept: dict[str, Any] = {"midnight_s": None, "day_wh": {}, "boot": None, **(kept or {})}
        if self.kept["boot"] != boot:
            self.kept |= {"boot": boot, "undated": {}}

    def follow(self, now_s: int) -> None:
        """Give it the date, whenever that is known."""
        day = datetime.fromtimestamp(now_s, self._zone).date()
        midnight_s = datetime.combine(day, time(), self._zone).timestamp()
        if midnight_s != self.kept["midnight_s"]:
            self.kept |= {"midnight_s": midnight_s, "day_wh": {}}
        if undated := self.kept["undated"]:
            self.kept["undated"] = {}
            self.add(undated, now_s - undated["seconds"])

    def add(self, fields: Mapping[str, Any], start_s: int | None) -> None:
        """Take an energy record, or the share of it that lies after midnight."""
        names: tuple[str, ...]
        if start_s is None:
            sums, share, names = self.kept["undated"], 1.0, ("seconds", *TOTALS)
        else:
            after_s = start_s + fields["seconds"] - (self.kept["midnight_s"] or float("inf"))
            sums = self.kept["day_wh"]
            share = min(max(after_s / fields["seconds"], 0), 1)
            names = TOTALS
        for name in names:
            sums[name] = sums.get(name, 0) + round(share * (fields.get(name) or 0))

    def energy_wh(self, dated: bool) -> dict[str, int]:
        return {name: self.kept["day_wh" if dated else "undated"].get(name, 0) for name in TOTALS}
