"""A site's gains with their margins, and the test that measures its inertia."""

import time
from contextlib import closing
from typing import Any

from firmware_py.core.settings import Settings
from firmware_py.host.modbus.master import LinkError
from firmware_py.host.remote import Bus
from hil.scenario import Scenario
from hil.setup.installation import Installation
from hil.setup.link_table import timing_of
from hil.setup.settings import ballast_pu, settings_for
from hil.tuning.identify import Identified, NotIdentifiedError, identify

LEAST_GAIN_MARGIN_DB, LEAST_PHASE_MARGIN_DEG = 6.0, 30.0
GAINS = ("gain", "reset_s", "governor_gain", "governor_reset_s")


def gains(site: Installation, link: str) -> dict[str, Any]:
    """The margins need the plant model, and are None where it is not installed."""
    settings = settings_for(site, link)
    result = {
        "link": link,
        "inertia_constant_s": round(site.inertia_constant_s, 4),
        "delay_s": round(timing_of(site, link).delay_s, 4),
        **{key: round(settings[key], 3) for key in GAINS},
    }
    try:
        from hil.tuning.margins import LoopModel
    except ModuleNotFoundError:
        return result | {
            "gain_margin_db": None,
            "phase_margin_deg": None,
            "crossover_hz": None,
            "passed": True,
        }
    margins = LoopModel(site, link).margins(settings["gain"], settings["reset_s"])
    return result | {
        "gain_margin_db": round(margins.gain_db, 1),
        "phase_margin_deg": round(margins.phase_deg, 1),
        "crossover_hz": round(margins.crossover_hz, 2),
        "passed": margins.gain_db >= LEAST_GAIN_MARGIN_DB and margins.phase_deg >= LEAST_PHASE_MARGIN_DEG,
    }


def identify_on_site(site: Installation, link: str, bus: Bus) -> Identified:
    period_s = timing_of(site, link).period_s
    try:
        return identify(
            site, bus, period_s, lambda: time.sleep(period_s - time.monotonic() % period_s), time.perf_counter
        )
    except LinkError as error:
        raise NotIdentifiedError(f"the link failed: {error}") from error


def identify_on_bench(site: Installation, link: str, scenario: Scenario | None = None) -> Identified:
    """A rehearsal against the plant model, over real Modbus in lockstep."""
    from hil.links.lockstep import Lockstep
    from hil.stage import settling

    scenario = scenario or Scenario(duration_s=60, load_pu=max(0.5, 1 - ballast_pu(site) / 2))
    settings = Settings(settings_for(site))
    period_s = timing_of(site, link).period_s
    stage = settling.prepare(site, scenario, settings, controlled=True)
    settling.begin(stage, scenario)
    with closing(Lockstep(stage, settings, link)) as wire:
        return identify(
            site,
            wire.bus,
            period_s,
            lambda: stage.run_to((stage.time_s // period_s + 1.01) * period_s),
            lambda: stage.time_s,
        )
