"""The baseline: a PI on feedback alone, tuned by search as well as a 6 dB gain margin allows."""

from typing import Any

import numpy as np

from hil.bench import run_scenario
from hil.run import Rig
from hil.scenario import Scenario, ScenarioEvent
from hil.setup.installation import Installation
from hil.setup.link_table import LINKS, timing_of
from hil.setup.settings import ballast_pu, derived_gains
from hil.tuning.margins import LoopModel
from plant_model.errors import InputError

GAIN_MARGIN_DB = 6.0
_RESETS_IN_DELAYS = (1.5, 3, 6, 12, 24, 48, 96)
_REFINEMENTS = (2**0.5, 2**0.25)  # of the integral time, around the best so far
_FIRST_GAINS, _MOST_GAIN = np.geomspace(0.25, 3, 15), 10  # times the usual gain
_GAIN_STEPS = (1.2, 1.03, 1.004)
_LOWER_GAINS = (0.85, 0.7)  # of the gain at the margin: less ringing may give the smaller peak
_AS_GOOD = 1.01  # among peaks this close to the least, the quickest recovery wins
_LEAST_PHASE_MARGIN_DEG = 10.0  # with less it would ring for longer than any class allows


def _highest_gain(model: LoopModel, usual: float, reset_s: float) -> float | None:
    """The top of the first range of gains that keeps both margins. A low gain may be unstable too."""

    def sound(gain: float) -> bool:
        margins = model.margins(gain, reset_s)
        return margins.gain_db >= GAIN_MARGIN_DB and margins.phase_deg >= _LEAST_PHASE_MARGIN_DEG

    gain = next((gain for gain in (usual * _FIRST_GAINS).tolist() if sound(gain)), None)
    for step in _GAIN_STEPS:
        while gain and gain < _MOST_GAIN * usual and sound(gain * step):
            gain *= step
    return gain


def baseline_tuning(site: Installation, link: str) -> dict[str, Any]:
    """The settings that give the least peak frequency error on a large step down and up."""
    # With triacs, our gain on an induction generator is far too low for a search to start from.
    like = site.changed("ballast", drive="pwm") if site.generator.type == "induction" else site
    model = LoopModel(site, link, plain_pi=True)
    usual, longest_s = derived_gains(like, link)
    step_pu = min(0.9, 0.75 * ballast_pu(site))
    trial = Scenario(
        duration_s=9,
        load_pu=0.9,
        event=[ScenarioEvent(at_s=0.1, load_pu=0.9 - step_pu), ScenarioEvent(at_s=7.1, load_pu=0.9)],
    )
    rig_link = LINKS[link].quickest_alike
    tried: list[tuple[float, float, dict[str, Any]]] = []  # peak error, mean error, settings

    def attempt(reset_s: float, share: float = 1.0) -> None:
        if gain := _highest_gain(model, usual, reset_s):
            tuning = {
                "feed_forward": 0.0,
                "stage_feed_forward": False,
                "gain": share * gain,
                "reset_s": reset_s,
            }
            rows = run_scenario(site, trial, Rig(rig_link, tuning=tuning, wired=False)).rows
            error = np.abs(rows["frequency"] - 1)
            tried.append((float(error.max()), float(error.mean()), tuning))

    def best_reset_s() -> float:
        return float(min(tried, key=lambda each: each[0])[2]["reset_s"])

    attempt(longest_s)
    for delays in _RESETS_IN_DELAYS:
        attempt(delays * timing_of(site, link).delay_s)
    if not tried:
        raise InputError("no plain PI has a 6 dB gain margin at this site, so there is no baseline")
    for factor in _REFINEMENTS:
        for reset_s in (best_reset_s() / factor, best_reset_s() * factor):
            attempt(reset_s)
    for share in _LOWER_GAINS:
        attempt(best_reset_s(), share)
    least_peak = min(peak for peak, _, _ in tried)
    return min((each for each in tried if each[0] <= _AS_GOOD * least_peak), key=lambda each: each[1])[2]
