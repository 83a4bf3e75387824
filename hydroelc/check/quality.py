"""Does the ballast distort the wave, or make lamps flicker? A doubtful site is measured."""

from collections.abc import Iterator
from importlib.util import find_spec

from hil.setup.installation import Installation
from hil.setup.supply_limits import MOST_FLICKER_PST, MOST_VOLTAGE_THD_PCT
from hydroelc.check.finding import NOTE, WARNING, Finding
from plant_model.machines import synchronous_of
from plant_model.parts import MAX_BANKS

# A bank's rating times X'', both on design output. Below this, THD and Pst measure within their limits.
HARMLESS_NOTCH = 0.035
_LOADS_PU = (0.6, 0.95, 0.98, 0.99, 1.0)  # flicker is worst where the last bank is about to stop
_ELECTRONIC_SHARE = 0.5
_CHOPPER = 'ballast.drive = "pwm"'


def _needs_measuring(site: Installation) -> bool:
    drive = site.ballast.drive
    if drive in ("pwm", "burst") or site.generator.type == "induction":
        return drive != "pwm"
    fired_late = site.ballast.bank_list[-1:] if drive == "stepped" else site.ballast.bank_list
    bank_pu = 1000 * max(bank.rating_kw for bank in fired_late) / site.design_power_w
    return bank_pu * synchronous_of(site).x_subtransient > HARMLESS_NOTCH


def _voltage_thd_pct(site: Installation) -> float:
    from hydroelc.bench.drives import figures_of

    return figures_of(site, site.ballast.drive)["voltage_thd_pct"] or 0.0


def _worst_flicker(site: Installation) -> tuple[float, float]:
    """Pst, and the load at which it is found. Bought regulators do their own firing, which is not known."""
    from hil.steady_loads import at_steady_loads

    points = [] if site.stage else at_steady_loads(site, _LOADS_PU, electronic_share=_ELECTRONIC_SHARE)
    return max(((point.flicker_pst or 0.0, point.load_pu) for point in points), default=(0.0, 0.0))


def _enough_banks(site: Installation) -> str:
    for count in range(len(site.ballast.bank_list) + 1, MAX_BANKS + 1):
        split = site.changed("ballast", banks=count, bank=[])
        if not _needs_measuring(split) or (
            _voltage_thd_pct(split) <= MOST_VOLTAGE_THD_PCT and _worst_flicker(split)[0] <= MOST_FLICKER_PST
        ):
            return f"Use {count} equal banks (ballast.banks = {count}), or {_CHOPPER}."
    return f"Even {MAX_BANKS} banks are too few. Use {_CHOPPER}, or a larger generator."


def _bursts(site: Installation) -> Iterator[Finding]:
    from hydroelc.bench.drives import figures_of

    if (pst := figures_of(site, "burst")["worst_flicker_pst"] or 0.0) > MOST_FLICKER_PST:
        text = (
            f"Burst firing makes lamps flicker: Pst up to {pst:.1f}, where the limit is {MOST_FLICKER_PST:g}."
        )
        yield Finding(WARNING, "drive", text, f'Use ballast.drive = "phase_angle", or {_CHOPPER}.')


def _late_firing(site: Installation) -> Iterator[Finding]:
    thd_pct = _voltage_thd_pct(site)
    pst, load_pu = _worst_flicker(site)
    if thd_pct <= MOST_VOLTAGE_THD_PCT and pst <= MOST_FLICKER_PST:
        return
    fix = _enough_banks(site)
    if thd_pct > MOST_VOLTAGE_THD_PCT:
        text = (
            f"Phase angle control of the ballast distorts the voltage by up to {thd_pct:.1f}% (THD); "
            f"EN 50160 allows {MOST_VOLTAGE_THD_PCT:g}%."
        )
        yield Finding(WARNING, "drive", text, fix)
    if pst > MOST_FLICKER_PST:
        text = (
            f"Lamps flicker when the village takes {load_pu:.0%} of the output, half of it by electronics: "
            f"Pst is {pst:.1f}, and the limit is {MOST_FLICKER_PST:g}. A bank is too large for the generator."
        )
        yield Finding(WARNING, "flicker", text, fix)


def supply_quality(site: Installation) -> Iterator[Finding]:
    if not _needs_measuring(site):
        return
    if find_spec("numba") is None:
        text = "This ballast may distort the voltage or make lamps flicker. This computer cannot measure it."
        yield Finding(NOTE, "drive", text, "Run `hydroelc check` on a 64-bit computer.")
    else:
        yield from _bursts(site) if site.ballast.drive == "burst" else _late_firing(site)
