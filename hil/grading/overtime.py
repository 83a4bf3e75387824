"""When a run that is `until_settled` may end: as soon as nothing more could change its verdict."""

from firmware_py.core.signals import RUNNING, STOPPED, TRIPPED
from hil.grading import relighting, safety
from hil.grading.circumstances import Circumstances, during
from hil.grading.safety import Rows
from hil.run import Rig
from hil.scenario import Scenario
from hil.setup.installation import Installation

LONGEST_S = 300.0
STEP_S = 2.0
_OFF_BAND_S = 20.0  # a controller may bear a poor supply for a while, and then drop the load that holds it
_OPEN_LINE_S = 5.0
_RETRY_S, _RETRY_STROKES = 45.0, 2  # time for a start or a retry to go wrong, where no supply is owed


def _supplies_an_open_line(site: Installation, rows: Rows) -> bool:
    """The controller runs on a good supply that reaches nobody. It has nothing to retry."""
    last = rows[rows["time_s"] > rows["time_s"][-1] - _OPEN_LINE_S]
    running = bool((last["state"] == RUNNING).all())
    return running and not last["feeders"].any() and bool(safety.in_band(site, last).all())


def is_over(site: Installation, scenario: Scenario, rig: Rig, rows: Rows, now: Circumstances) -> bool:
    time_s = float(rows["time_s"][-1])
    overtime_s = time_s - scenario.duration_s
    broken = bool(during(now.broken, time_s))
    ending = safety.ending(site, rows, broken)
    given_up = rows["state"][-1] in (STOPPED, TRIPPED)
    owed_s = max(scenario.duration_s, now.changes_s[-1])  # supply is owed from then at the latest
    overdue = time_s > owed_s + relighting.allowed_wait_s(site, owed_s) + STEP_S
    if ending == safety.REGULATING:
        every_feeder = rows["feeders"][-1] == 2 ** len(site.feeder) - 1
        return bool(every_feeder or overdue or not now.undisturbed(time_s))
    if broken and ending == safety.WAITING and _supplies_an_open_line(site, rows):
        return True
    if ending in (safety.BROWN_OUT, safety.HELD_BY_VILLAGE):
        return overtime_s >= _OFF_BAND_S
    if ending == safety.UNSETTLED and not safety.running_away(site, rows):
        return False
    if given_up:
        at_rest = ending != safety.SHUTTING_DOWN or (not rig.coasts and safety.coasting(site, rows))
        waits_for_a_person = rows["state"][-1] == TRIPPED or not now.undisturbed(time_s)
        return at_rest and (waits_for_a_person or overdue)
    valve_s = 0.0 if site.turbine.actuator == "none" else relighting.stroke_s(site)
    has_retried = overtime_s >= _RETRY_S + _RETRY_STROKES * valve_s
    return overdue or (broken and has_retried and not rig.coasts)
