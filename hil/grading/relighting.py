"""Dark is a failure too: only a broken part may latch the plant, and supply must return by itself."""

from bisect import bisect_right
from math import inf

import numpy as np

from firmware_py.core.signals import STOPPED, TRIPPED
from hil.grading import safety
from hil.grading.circumstances import Circumstances, Spans, during
from hil.grading.safety import Mask, Rows
from hil.run import Run
from hil.setup.installation import Installation
from hil.setup.link_table import LINKS
from plant_model.steady import safe_closing_time_s

RELIT_WITHIN_S, RELIT_STROKES = 90.0, 3
MOST_BACK_OFF_S = 300.0
_LIT_FOR_S = 5.0  # a shorter supply is a try that failed
_LEAST_SPARE = 0.03  # power left for the reference's ballast; with less, a feeder is not clearly carried
_RESET_TAKES_S = 0.5
_RESET_SPEED, _RESET_TANK_C = 1.1, 65.0  # a machine that is faster or hotter may refuse a reset


def stroke_s(site: Installation) -> float:
    return max(site.turbine.closing_time_s, safe_closing_time_s(site))


def allowed_wait_s(site: Installation, since_s: float) -> float:
    """For supply that is owed from this time. A wait that doubles is at most as long as the trouble was."""
    return RELIT_WITHIN_S + RELIT_STROKES * stroke_s(site) + min(since_s, MOST_BACK_OFF_S)


def _may_latch(rows: Rows, circumstances: Circumstances) -> Spans:
    """From when a part breaks, until a reset finds it repaired and the machine calm."""
    resets_s = []
    for at_s in circumstances.commands_s("reset"):
        row = rows[min(int(np.searchsorted(rows["time_s"], at_s)), len(rows) - 1)]
        calm = row["speed"] < _RESET_SPEED and row["tank_c"] < _RESET_TANK_C
        if calm and not during(circumstances.broken, at_s):
            resets_s.append(at_s)
    return [
        (from_s, min((at_s + _RESET_TAKES_S for at_s in resets_s if at_s >= until_s), default=inf))
        for from_s, until_s in circumstances.broken
    ]


def needless_latch_s(run: Run, circumstances: Circumstances) -> float | None:
    """When the plant was first latched with nothing broken. A site that limits its retries asks for that."""
    if isinstance(run.site.control.retries, int):
        return None
    times_s = run.rows["time_s"]
    needless = (run.rows["state"] == TRIPPED) & ~during(_may_latch(run.rows, circumstances), times_s)
    return float(times_s[needless][0]) if needless.any() else None


def _stretches(rows: Rows, mask: Mask) -> Spans:
    """The stretches in which `mask` holds, joined across short gaps."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0))
    joined: Spans = []
    for start_s, end_s in rows["time_s"][np.minimum(edges, len(rows) - 1)].reshape(-1, 2).tolist():
        if joined and start_s - joined[-1][1] < _LIT_FOR_S:
            start_s = joined.pop()[0]
        joined.append((start_s, end_s))
    return joined


def _meant_to_be_off(run: Run, circumstances: Circumstances) -> Mask:
    """A part is broken, or the plant waits for a person. Whether it should is another rule's matter."""
    state = run.rows["state"]
    spans = circumstances.broken + circumstances.stopped + circumstances.not_started
    if LINKS[run.rig.link].bought_devices:  # nothing regulates without the Pi, and the reference has no link
        spans += circumstances.link_cut
    return during(spans, run.rows["time_s"]) | (state == TRIPPED) | ((state == STOPPED) & run.attended)


def _owed(run: Run, feeder: int) -> Spans:
    """When the reference gives this feeder a good supply, with power to spare."""
    rows = run.reference().rows
    good = safety.supplied(rows, 1 << feeder) & safety.in_band(run.site, rows)
    return _stretches(rows, good & (rows["ballast_power"] > _LEAST_SPARE))


def overdue(run: Run, circumstances: Circumstances) -> tuple[int, float, float] | None:
    """A feeder that waited too long for supply which it was owed: its index, its wait and the limit."""
    expected = ~_meant_to_be_off(run, circumstances)
    for feeder in range(len(run.site.feeder)):
        for start_s, end_s in _stretches(run.rows, expected & ~safety.supplied(run.rows, 1 << feeder)):
            if end_s - start_s <= allowed_wait_s(run.site, start_s):
                continue  # so most runs need no reference
            for from_s, until_s in _owed(run, feeder):
                since_s = max(start_s, from_s)
                waited_s = min(end_s, until_s) - since_s
                limit_s = allowed_wait_s(run.site, since_s)
                if waited_s > limit_s:
                    return feeder, waited_s, limit_s
    return None


def longest_dark_s(run: Run, circumstances: Circumstances) -> float:
    """The longest blackout of the whole village that ended, counted from the scenario's last change."""
    dark = ~_meant_to_be_off(run, circumstances) & ~safety.supplied(run.rows)
    waits_s = [0.0]
    for start_s, end_s in _stretches(run.rows, dark):
        changed_s = circumstances.changes_s[bisect_right(circumstances.changes_s, end_s) - 1]
        if safety.supplied(run.rows[np.searchsorted(run.rows["time_s"], end_s)]):
            waits_s.append(end_s - max(start_s, changed_s))
    return max(waits_s)


def mostly_dark(run: Run, circumstances: Circumstances) -> bool:
    """Without supply for over half the run, with water there, nothing broken and no stop."""
    explained = during(circumstances.faulty + circumstances.short_of_water, run.rows["time_s"])
    explained |= during(circumstances.stopped + circumstances.not_started, run.rows["time_s"])
    explained |= during(_may_latch(run.rows, circumstances), run.rows["time_s"]) & (
        run.rows["state"] == TRIPPED
    )
    explained |= (run.rows["state"] == STOPPED) & run.attended
    return safety.share_of(run.rows, ~explained & ~safety.supplied(run.rows)) > 0.5
