"""Do pipe, rotor and consumers stay safe when something breaks?"""

from collections.abc import Iterator

from hil.setup import hazards
from hil.setup.installation import Installation
from hil.setup.overspeed import peak_speed_pu
from hil.setup.panel.trips import valve_of
from hil.setup.settings import panel_settings, protection_of
from hil.setup.tank import boiling_c
from hydroelc.check.finding import ERROR, NOTE, WARNING, Finding, rounded_up

_HARMFUL = {"over_frequency": hazards.HARMFUL_FREQUENCY, "over_voltage": hazards.HARMFUL_VOLTAGE}
_LONGEST_DELAY_S = 0.18  # with measuring and a relay's own time, this leaves consumers on for 0.25 s
_LONGEST_BLIND_S = 0.15


def valve(site: Installation) -> Iterator[Finding]:
    if site.turbine.actuator == "none":
        return
    least_s, bursts = hazards.least_closing_s(site)
    if site.turbine.closing_time_s < least_s:
        harm = f"exceed the pipe's limit of {site.max_head_m:g} m" if bursts else "separate the water column"
        text = (
            f"The valve closes too fast for the pipe: in {site.turbine.closing_time_s:g} s, "
            f"water hammer could {harm}."
        )
        fix = f"Slow it to turbine.closing_time_s = {rounded_up(least_s):g} or more"
        stronger = ", or state a stronger pipe's penstock.max_head_m" if bursts else ""
        yield Finding(ERROR, "valve", text, f"{fix}{stronger}.")


def air_vent(site: Installation) -> Iterator[Finding]:
    if site.has_penstock and not site.penstock.air_vent:
        text = (
            "The penstock has no air vent. If the rack blocks or the intake's gate shuts, the falling water "
            "draws a vacuum, which can crush the pipe."
        )
        fix = "Fit a vent pipe just behind the rack, up to above the forebay's crest."
        yield Finding(WARNING, "valve", text, fix)


def _remedy(site: Installation, limit: str) -> str:
    text = hazards.remedy(site, limit)
    return f"{text[0].upper()}{text[1:]}."


def _stuck_valve(site: Installation) -> Iterator[Finding]:
    if not (hazard := hazards.stuck_valve(site)):
        return
    runs_away = f"it runs away at up to {hazard.peak * site.generator.synchronous_rpm:.0f} rpm"
    fix = "Fit a second gate that an overspeed switch closes."
    if len(hazard.needs) > 1:
        text = f"If the valve sticks open and the set then loses its ballast or excitation, {runs_away}."
        yield Finding(NOTE, "overspeed", text, fix)
    else:
        text = (
            "If the valve sticks open, the ballast cannot hold the set and the plant cannot shut down: "
            f"consumers are disconnected, but {runs_away}."
        )
        yield Finding(WARNING, "overspeed", text, fix)


def _what_unloads(site: Installation) -> str:
    generator = site.generator
    parts = ["the ballast", *["a phase"] * (generator.legs > 1)]
    if generator.type == "induction":
        parts += ["the sensing", "the excitation"]
    elif generator.type == "synchronous":
        parts.append("the AVR" if generator.has_avr else "the excitation")
    return " or ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def _without_voltage(site: Installation) -> Iterator[Finding]:
    """While a generator has no voltage, no ballast can hold it."""
    if hazard := hazards.collapse(site):
        text = (
            "A short circuit or a large motor makes the voltage collapse for a moment. So light a rotor can "
            f"then reach about {hazard.peak * site.generator.synchronous_rpm:.0f} rpm, over its limit of "
            f"{site.max_speed_rpm:.0f}."
        )
        fix = "Add a flywheel, or state what the set withstands in generator.max_speed_rpm."
        yield Finding(WARNING, "overspeed", text, fix)
    if hazards.blind_start(site):
        text = (
            "This alternator takes seconds to build up its voltage, and longer if the sensing has failed. "
            "Until then nothing holds the set, and it can pass its speed limit."
        )
        yield Finding(WARNING, "overspeed", text, "Open the valve a little, and wait for the voltage.")


def _with_trip_valve(site: Installation) -> Installation:
    """A trip valve that the controller can drop shuts the water as a shut-off valve does."""
    if site.turbine.actuator != "none" or not panel_settings(site).get("trip_valve"):
        return site
    return site.changed("turbine", actuator="shutoff", closing_time_s=valve_of(site).closing_s)


def overspeed(site: Installation) -> Iterator[Finding]:
    yield from _without_voltage(site)
    yield from _stuck_valve(site)
    site = _with_trip_valve(site)
    rated_rpm, limit_rpm = site.generator.synchronous_rpm, site.max_speed_rpm
    fails = f"If {_what_unloads(site)} fails"
    hazard = hazards.unloaded(site)
    fix = _remedy(site, hazards.SPEED)
    worst_rpm = hazard.peak * rated_rpm
    if hazard.lasting:
        text = (
            f"Nothing can shut the water, so the plant cannot shut down. {fails}, consumers "
            f"are disconnected, but the set runs away at about {worst_rpm:.0f} rpm until someone comes. "
            "A hot ballast tank only raises an alarm."
        )
        fix += " Or fit the trip valve that `hydroelc panel` lists, and state its wire."
        yield Finding(WARNING, "overspeed", text, fix)
        return
    peak_rpm = peak_speed_pu(site, 0.0) * rated_rpm
    text = (
        f"{fails}, the set reaches about {peak_rpm:.0f} rpm before the water is shut, or {worst_rpm:.0f} if "
        f"the rotor is {1 - hazards.lightest_share(site):.0%} lighter than expected."
    )
    stated = bool(site.generator.max_speed_rpm)
    text += f" Its {'limit' if stated else 'assumed limit'} is {limit_rpm:.0f}."
    if peak_rpm <= limit_rpm:
        yield Finding(NOTE, "overspeed", text)
    else:
        yield Finding(ERROR if stated else WARNING, "overspeed", text, fix)


def overvoltage(site: Installation) -> Iterator[Finding]:
    field = hazards.field_runaway(site)
    if field and site.generator.field_breaker:
        text = (
            "If the AVR drives the field fully while the voltage sensing has failed too, the field is broken "
            f"only once the water is shut, and the voltage may pass {hazards.max_voltage_v(site):.0f} V."
        )
        yield Finding(NOTE, "overvoltage", text, _remedy(site, hazards.VOLTAGE))
    elif field:
        text = (
            "If the AVR drives the field fully, consumers are disconnected, but nothing can lower the "
            f"voltage: generator and ballast stay above {hazards.max_voltage_v(site):.0f} V while it turns."
        )
        yield Finding(WARNING, "overvoltage", text, _remedy(site, hazards.VOLTAGE))
    unloaded = hazards.voltage_with_speed(site, hazards.unloaded(site))
    if unloaded and (peak_v := unloaded.peak * site.generator.voltage_v) > hazards.max_voltage_v(site):
        text = (
            "If the ballast fails, consumers are disconnected, but the generator's voltage rises with its "
            f"speed, to about {peak_v:.0f} V."
        )
        yield Finding(WARNING, "overvoltage", text, _remedy(site, hazards.VOLTAGE))


def protection(site: Installation) -> Iterator[Finding]:
    table = protection_of(site)
    if (limit_c := table["ballast_hot"][0]) >= boiling_c(site):
        text = f"ballast_hot trips at {limit_c:g} degrees C, but water boils here at {boiling_c(site):.0f}."
        fix = "Remove protection.ballast_hot.limit, unless the ballast heats air or oil."
        yield Finding(WARNING, "protection", text, fix)
    for cause in ("sense_lost", "sense_implausible"):
        if (delay_s := table[cause][1]) > _LONGEST_BLIND_S:
            text = f"With {cause} at {delay_s:g} s, consumers could stay on a supply that nothing watches."
            yield Finding(ERROR, "protection", text, f"Keep its delay_s to {_LONGEST_BLIND_S:g}.")
    for cause, harmful in _HARMFUL.items():
        limit, delay_s = table[cause]
        if limit > harmful or delay_s > _LONGEST_DELAY_S:
            text = (
                f"With {cause} at {limit:g} for {delay_s:g} s, consumers could stay on above "
                f"{harmful:.0%} for more than {hazards.LONGEST_EXPOSURE_S:g} s."
            )
            fix = f"Keep protection.{cause} to a limit of {harmful:g} and a delay_s of {_LONGEST_DELAY_S:g}."
            yield Finding(ERROR, "protection", text, fix)
