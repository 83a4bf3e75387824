"""Can ballast, rotor and link hold the frequency?"""

from collections.abc import Iterator, Sequence
from math import pi

from firmware_py.core.controller import LONGEST_STEP_S
from firmware_py.host.devices import Device
from firmware_py.host.meters import Meter
from firmware_py.host.remote import PERIOD_S
from hil.setup import hazards
from hil.setup.installation import Installation
from hil.setup.link_table import timing_of
from hil.setup.overspeed import peak_speed_pu
from hil.setup.settings import WHOLE_OUTPUT, ballast_pu, derived_gains, firing_coupling, ridden_step_pu
from hil.setup.timing import board_timing, serial_timing
from hydroelc.check.finding import ERROR, NOTE, WARNING, Finding, rounded_up
from plant_model.steady import water_starting_time_s

_GRADED_STEP_PU = 0.9
G2_DIP, G3_DIP = 0.10, 0.07
_ADVISED_BALLAST_PU = 1.15
_GOVERNABLE = 4.0  # the usual least ratio of mechanical to water starting time for an isolated set
_BOLD_GAIN = 2.0
_STEEL_KG_M3 = 7850.0
_DISC_THICKNESS = 1 / 8  # of its diameter


def step_pu(site: Installation) -> float:
    return min(_GRADED_STEP_PU, ridden_step_pu(site))


def floor_pu(site: Installation, delay_s: float) -> float:
    """The frequency error that a large step builds up before anything can answer it."""
    return step_pu(site) * delay_s / (2 * site.inertia_constant_s)


def ballast(site: Installation) -> Iterator[Finding]:
    power_kw = site.design_power_w / 1000
    rating_kw = site.ballast.rating_kw
    if ballast_pu(site) >= WHOLE_OUTPUT:
        yield from _bank_lost(site)
        return
    short = f"The ballast of {rating_kw:g} kW is too small for the plant's {power_kw:.3g} kW"
    fix = f"Raise ballast.rating_kw to {rounded_up(_ADVISED_BALLAST_PU * power_kw):g}"
    starting_s = 2 * site.inertia_constant_s
    water_s = water_starting_time_s(site)
    peak_rpm = peak_speed_pu(site, ballast_pu(site)) * site.generator.synchronous_rpm
    if site.turbine.actuator != "modulating":
        least_kw = WHOLE_OUTPUT * power_kw - rating_kw
        text = f"{short}: it would overspeed whenever the village takes less than {least_kw:.3g} kW."
        yield Finding(ERROR, "ballast", text, f"{fix}.")
    elif starting_s < _GOVERNABLE * water_s:
        text = (
            f"{short}, and the valve cannot govern in its place: the rotor's starting time of "
            f"{starting_s:.2g} s is under {_GOVERNABLE:g} times the water's {water_s:.2g} s."
        )
        yield Finding(ERROR, "ballast", text, f"{fix}.")
    elif peak_rpm > site.max_speed_rpm:
        text = (
            f"{short}: on losing its load it would reach about {peak_rpm:.0f} rpm before the valve has "
            f"closed, over the limit of {site.max_speed_rpm:.0f}."
        )
        yield Finding(ERROR, "ballast", text, f"{fix}, add a flywheel, or close the valve sooner.")
    else:
        light_rpm = hazards.rejection(site).peak * site.generator.synchronous_rpm
        text = (
            f"The ballast takes {ballast_pu(site):.0%} of the output, so the valve governs. A step of more "
            f"than {ridden_step_pu(site) * power_kw:.3g} kW may disconnect the village for a while; on "
            f"losing all load the set reaches about {peak_rpm:.0f} rpm, or {light_rpm:.0f} if the rotor is "
            f"{1 - hazards.lightest_share(site):.0%} lighter than expected."
        )
        yield Finding(
            WARNING, "ballast", text, "Switch large loads in stages, and keep each feeder near that size."
        )


def _bank_lost(site: Installation) -> Iterator[Finding]:
    banks = site.ballast.bank_list
    power_kw = site.design_power_w / 1000
    if len(banks) == 1:
        text = "The ballast is one bank, so one failed heater or fuse shuts the plant down."
        yield Finding(WARNING, "ballast", text, "Split it: ballast.banks = 3.")
        return
    least_kw = power_kw - site.ballast.rating_kw + max(bank.rating_kw for bank in banks)
    if least_kw > 0 and site.turbine.actuator != "modulating":
        text = f"With one bank lost, the lights stay on while the village takes at least {least_kw:.2g} kW."
        yield Finding(NOTE, "ballast", text)


def flywheel(site: Installation, floor: float) -> str:
    added = rounded_up(site.inertia_kg_m2 * (floor / G3_DIP - 1))
    diameter_m = (32 * added / (pi * _STEEL_KG_M3 * _DISC_THICKNESS)) ** 0.2
    return (
        f"Add a flywheel of {added:g} kg m2 at the generator shaft, making generator.inertia_kg_m2 = "
        f"{rounded_up(site.inertia_kg_m2 + added):g}: a steel disc {1000 * diameter_m:.0f} mm "
        f"across and {1000 * diameter_m * _DISC_THICKNESS:.0f} mm thick, strong enough for runaway speed"
    )


def rotor(site: Installation, link: str, level: str = ERROR) -> Iterator[Finding]:
    delay_s = timing_of(site, link).step_delay_s
    floor = floor_pu(site, delay_s)
    if floor <= G3_DIP:
        return
    text = (
        f"The rotor is too light for the {1000 * delay_s:.0f} ms of delay on {link}: it stores "
        f"{site.inertia_constant_s:.2g} s of output, so a {step_pu(site):.0%} step moves the frequency by "
        f"about {floor:.0%}, outside {'G2' if floor > G2_DIP else 'G3'}."
    )
    sooner = "; or regulate on the board" if delay_s > board_timing(site).delay_s else ""
    yield Finding(level if floor > G2_DIP else WARNING, "rotor", text, f"{flywheel(site, floor)}{sooner}.")


def gain(site: Installation, link: str) -> Iterator[Finding]:
    derived = derived_gains(site.changed("control", gain=None), link)[0]
    if site.control.gain and site.control.gain > _BOLD_GAIN * derived:
        text = (
            f"control.gain = {site.control.gain:g} may oscillate: the default proportional gain on "
            f"{link} is {derived:.3g}."
        )
        yield Finding(WARNING, "gain", text, "Remove it, or see its margins with `hydroelc tune`.")


def hunting(site: Installation) -> Iterator[Finding]:
    if firing_coupling(site) > 1:
        text = (
            "One bank under phase angle control is large for this generator: its lagging current moves "
            "the voltage. "
            "The gain is lowered for it, but near full load the voltage may still hunt by a few per cent."
        )
        yield Finding(WARNING, "hunting", text, 'Use ballast.drive = "pwm", or more and smaller banks.')


def line(site: Installation, level: str = ERROR) -> Iterator[Finding]:
    period_s = serial_timing(site).period_s
    if period_s > PERIOD_S:
        hopeless = period_s > LONGEST_STEP_S
        text = (
            f"At {site.link.baud} baud a Pi needs {1000 * period_s:.0f} ms for each read and write, "
            f"not {1000 * PERIOD_S:.0f}, so it {'cannot regulate' if hopeless else 'regulates slowly'}."
        )
        fix = "Set link.baud = 115200, or let the board regulate while the Pi supervises."
        yield Finding(level if hopeless else WARNING, "link", text, fix)


def _meter_delay_s(site: Installation, device: Device) -> float:
    """It averages over one refresh, and the result is on average half of another old when it is read."""
    return device.refresh_s + device.gap_s + board_timing(site).delay_s


def meter_in_the_loop(site: Installation, name: str, device: Device) -> Iterator[Finding]:
    floor = floor_pu(site, _meter_delay_s(site, device))
    level, verdict = (ERROR, "is too slow") if floor > G2_DIP else (NOTE, "would be quick enough")
    text = (
        f"The meter {name} {verdict} to regulate on: it refreshes every {device.refresh_s:g} s, and this "
        f"rotor allows {1000 * G2_DIP / floor_pu(site, 1.0):.0f} ms of delay."
    )
    yield Finding(
        level, "meter", text, "To regulate on meters, add a [stage]: `check` then gives the flywheel."
    )


def meters(site: Installation, listed: Sequence[Meter]) -> Iterator[Finding]:
    for meter in listed:
        for found in meter_in_the_loop(site, meter.name, meter.device):
            if found.level == ERROR and meter.measures != "other":
                yield Finding(NOTE, "meter", f"{found.text} It is used only to cross-check the power stage.")
