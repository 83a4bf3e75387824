"""Sorts received messages into what to store, what to set aside and what to confirm."""

import json
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import nan
from typing import NamedTuple

from firmware_py.host.telemetry.topics import VERSION, site_and_kind
from hydroelc.collector.batch import Batch, Latest, Refusal, design_text
from hydroelc.collector.payloads import DURABLE_KINDS, MAX_PAYLOAD_BYTES, RETAINED_KINDS, Energy, Event, parse
from hydroelc.collector.tables import READING, READINGS, RECOVERED, TELEMETRY, UNPLACED, row_of
from hydroelc.collector.twins import source_in

LONGEST_NAME = 80
_KINDS = (*DURABLE_KINDS, *RETAINED_KINDS, "telemetry")


class Received(NamedTuple):
    """A message from the broker."""

    topic: str
    payload: bytes
    retained: bool = False


def stored_name(site: str) -> str:
    return unicodedata.normalize("NFC", site)


def sort_messages(
    messages: Iterable[Received], other_names: Mapping[tuple[str, str], str] | None = None
) -> tuple[Batch, dict[str, list[str]]]:
    """The batch to store, and by receipt topic the ids to confirm once it is."""
    batch = Batch()
    other_names = other_names or {}
    receipts: dict[str, list[str]] = defaultdict(list)
    for place, (topic, payload, retained) in enumerate(messages):
        site, kind = site_and_kind(topic)
        if kind not in _KINDS or (kind in RETAINED_KINDS and not payload):  # empty clears a retained topic
            continue
        site = stored_name(site)
        name = None
        try:
            if not 0 < len(site) <= LONGEST_NAME or "\0" in site:
                site = ascii(site)[:LONGEST_NAME]
                raise ValueError(f"the site's name should be text of 1 to {LONGEST_NAME} letters")
            message = parse(kind, payload)
            latest = Latest(place=place, retained=retained)
            if kind in DURABLE_KINDS:
                if len(name := str(message.id)) > 200:
                    raise ValueError("id: should have at most 200 digits")
                site = other_names.get((site, source_in(name)), site)
                (_take_energy if kind == "energy" else _take_event)(batch, site, message, payload)
            else:
                site = other_names.get((site, message.source or ""), site)
                sent_s = message.time.timestamp() if kind == "telemetry" and message.time else None
                latest = latest._replace(payload=message.model_dump_json(exclude_none=True), sent_s=sent_s)
            if not retained or (site, kind) not in batch.latest:
                batch.latest[site, kind] = latest
        except (ValueError, OverflowError) as error:
            name = _id_in(payload) if kind in DURABLE_KINDS else None
            batch.refusals.append(Refusal(site, kind, str(error)[:200].replace("\0", ""), payload, name))
        if name is not None:
            receipts[f"{topic.rpartition('/')[0]}/receipt"].append(name)
    return batch, receipts


def _take_energy(batch: Batch, site: str, message: Energy, payload: bytes) -> None:
    values = vars(message)
    name = str(message.id)
    start_s = message.start.timestamp()
    origin = RECOVERED if message.recovered else TELEMETRY
    if message.unplaced:
        origin = UNPLACED
    if origin == RECOVERED and message.gap_s:
        # Each start from one old mark uses the same ids, for a gap that is longer each time.
        name = f"{name}+{message.gap_s:.0f}"
        gap_start_s = start_s - (message.into_gap_s or 0)
        batch.extras["gaps"].append((site, name, gap_start_s, gap_start_s + message.gap_s))
    batch.records.append((row_of(site, origin, start_s, name, values), payload))
    if origin != UNPLACED:
        readings = [values[key] for key in READINGS]
        if any(value is not None for value in readings[1:]):
            packed = READING.pack(*[nan if value is None else value for value in readings])
            batch.extras["readings"].append((site, start_s, name, packed))
        for meter, wh in (message.meters_wh or {}).items():
            batch.extras["meter_energy"].append((site, start_s, name, meter, wh))


def _take_event(batch: Batch, site: str, message: Event, _payload: bytes) -> None:
    if not 1970 <= message.time.year < 3000:
        raise ValueError("time: is not a real date")
    name = str(message.id)
    time_s = message.time.timestamp()
    batch.events.append((site, time_s, name, message.kind, message.what, int(message.unplaced)))
    if message.rows:
        batch.extras["fault_records"].append((site, name, message.rows))
    if message.design and not message.unplaced:
        batch.extras["designs"].append((site, time_s, name, design_text(message.design.model_dump())))


def _id_in(payload: bytes) -> str | None:
    """The id of a refused message, so that its site stops repeating it. A later version is left to wait."""
    try:
        fields = json.loads(payload[:MAX_PAYLOAD_BYTES])
        name = fields["id"] if fields["v"] == VERSION else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return name[:200] if isinstance(name, str) else None
