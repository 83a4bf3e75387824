"""Can a Pi regulate and protect this site through the bought devices of its `[stage]`?"""

from collections.abc import Iterator

from firmware_py.core.protection import DANGEROUS_VOLTAGE
from firmware_py.host.stage.fast_meters import FROZEN_REFRESHES
from firmware_py.host.stage.plan import FREQUENCY, LEAST_RENEWALS, StagePlan
from hil.setup import hazards
from hil.setup.installation import Installation
from hil.setup.settings import protection_of
from hil.setup.stage_plan import stage_plan
from hydroelc.check import regulation
from hydroelc.check.finding import ERROR, NOTE, WARNING, Finding, rounded_up
from hydroelc.check.regulation import G2_DIP, G3_DIP

_CONTACTOR_S = 0.05  # from the monitoring relay's contact until the feeder is open
_SLOWEST_REFRESH_S = 0.5  # beyond this no flywheel helps, because the water and the protections lag too
_QUICK_BAUD = 115_200
_QUICK_REGULATOR_S = 0.05
_SOFT_START_CYCLES = 12  # the standard ramp of one maker's power regulators


def _delay_s(site: Installation, plan: StagePlan) -> float:
    """A regulator also waits for the next half cycle."""
    return plan.worst_delay_s + 0.5 / site.generator.frequency_hz


def _rotor(site: Installation, plan: StagePlan) -> Iterator[Finding]:
    delay_s = _delay_s(site, plan)
    power_kw = site.design_power_w / 1000
    floor = regulation.floor_pu(site, delay_s)
    step_pu = min(G2_DIP * 2 * site.inertia_constant_s / delay_s, 1.0)
    text = (
        f"The devices answer a change of load within {1000 * delay_s:.0f} ms, and the rotor stores "
        f"{site.inertia_constant_s:.2g} s of output. A {regulation.step_pu(site):.0%} step moves the "
        f"frequency by up to {floor:.0%}. The largest step within G2 is "
        f"{step_pu * power_kw:.3g} kW, or {step_pu:.0%}."
    )
    if floor <= G3_DIP:
        yield Finding(NOTE, "rotor", text)
    elif plan.refresh_s <= _SLOWEST_REFRESH_S:
        level, other = WARNING, "that allows for a rotor that is lighter than stated"
        if floor > G2_DIP:
            level, other = ERROR, "or switch no more than that step at once"
        yield Finding(level, "rotor", text, f"{regulation.flywheel(site, floor)}; {other}.")


def _timing(plan: StagePlan) -> Iterator[Finding]:
    for name, meter in plan.meters.items():
        if meter.refresh_s > _SLOWEST_REFRESH_S:
            text = f"The meter {name} is too slow to regulate on: it refreshes every {meter.refresh_s:g} s."
            yield Finding(ERROR, "meter", text, "Use one that refreshes in 0.1 s, such as the profile em530.")
    slow_buses = [name for name, bus in plan.buses.items() if bus.line.baud < _QUICK_BAUD]
    guessed = [name for name, node in plan.nodes.items() if node.device.reply_s is None]
    quicker = [f"set the bus {name} and its devices to {_QUICK_BAUD} baud" for name in slow_buses]
    quicker += [f"give reply_s in the profile of {name}" for name in guessed]
    text = f"The Pi needs {1000 * plan.period_s:.0f} ms to read and write all devices once."
    if plan.dead_man_s < LEAST_RENEWALS * plan.period_s:
        quicker.append(f"raise stage.dead_man_s to {rounded_up(LEAST_RENEWALS * plan.period_s + 0.1):.1f}")
        text += f" One lost frame would drop a dead-man relay of {plan.dead_man_s:g} s."
        yield Finding(ERROR, "link", text, _sentence(quicker))
    elif quicker:
        yield Finding(NOTE, "link", f"{text} A quicker bus needs less flywheel.", _sentence(quicker))
    if plan.regulator_s > _QUICK_REGULATOR_S:
        text = f"The power regulators add {1000 * plan.regulator_s:.0f} ms of delay."
        yield Finding(NOTE, "ballast", text, "Turn their soft start off, and lower stage.regulator_s.")


def _soft_start(site: Installation, plan: StagePlan) -> Iterator[Finding]:
    assert site.stage
    if "regulator_s" in site.stage.model_fields_set:
        return
    ramp_s = _SOFT_START_CYCLES / site.generator.frequency_hz
    floor = regulation.floor_pu(site, _delay_s(site, plan) - plan.regulator_s + ramp_s)
    text = (
        f"The power regulators are assumed to follow their signal within {1000 * plan.regulator_s:.0f} ms. "
        f"Many have a soft start of about {ramp_s:g} s, and the frequency would then move by {floor:.0%}."
    )
    fix = "Give the time of your own regulators as stage.regulator_s."
    yield Finding(WARNING if floor > G3_DIP else NOTE, "ballast", text, fix)


def _sentence(choices: list[str]) -> str:
    text = ", or ".join(choices)
    return f"{text[0].upper()}{text[1:]}."


def _monitoring_relay(site: Installation, plan: StagePlan) -> Iterator[Finding]:
    assert site.stage
    limits = protection_of(site)
    fitted_s = site.stage.monitoring_relay_s
    longest_s = hazards.LONGEST_EXPOSURE_S - _CONTACTOR_S
    field = (
        f", and takes the excitation off above {DANGEROUS_VOLTAGE:.0%}"
        if "excitation" in plan.outputs
        else ""
    )
    relay = (
        f"a monitoring relay that opens the feeders above {limits['over_voltage'][0]:.0%} voltage or "
        f"{limits['over_frequency'][0]:.0%} frequency, or below "
        f"{limits['voltage_collapse'][0]:.0%} voltage{field}"
    )
    text = (
        f"The Pi needs up to {plan.worst_delay_s + plan.period_s:.2f} s to disconnect consumers from too "
        f"high a voltage or frequency, and {hazards.LONGEST_EXPOSURE_S:g} s is the limit."
    )
    if fitted_s is None or fitted_s > longest_s:
        fix = f"Wire {relay}, within {longest_s:g} s. Give its time as stage.monitoring_relay_s."
        yield Finding(ERROR, "protection", text, fix)
    else:
        yield Finding(NOTE, "protection", text, f"That is left to {relay}.")


def _missing_protections(site: Installation, plan: StagePlan) -> Iterator[Finding]:
    text = "Energy meters cannot clear a short circuit, and cannot tell which ballast bank has failed."
    fix = "Wire a circuit breaker in each feeder, and semiconductor fuses before each power regulator."
    yield Finding(NOTE, "protection", text, fix)
    lacking = {
        "tank": (
            "a hot ballast tank",
            "Wire the tank's thermostat and float switch into the safety chain",
        ),
        "opening": ("a valve that is stuck", "Check by eye that the valve closes at each stop"),
        "level": (
            "a falling forebay, so the valve can draw air",
            "Wire a float switch in series with the dead-man relay's contact",
        ),
    }
    for key, (blind_to, fix) in lacking.items():
        if key not in plan.sensors and (key == "tank" or site.turbine.actuator == "modulating"):
            text = f"Without stage.{key} the Pi cannot see {blind_to}."
            yield Finding(WARNING, "protection", text, f"{fix}, or add that sensor.")
    yield from _frequency_range(site, plan)
    boot_s = max(meter.boot_s * bool(meter.powered_above_v) for meter in plan.meters.values())
    if boot_s and site.turbine.actuator == "none":
        text = (
            f"At a start the meters answer only {boot_s:g} s after the voltage has come, "
            "and the Pi cannot limit the water."
        )
        if site.generator.type == "induction":
            fix = "An induction generator would run away. Fit a valve, or meters with their own supply."
            yield Finding(ERROR, "meter", text, fix)
        else:
            yield Finding(
                WARNING,
                "meter",
                text,
                "Open the hand valve slowly, or fit meters with a supply of their own.",
            )
    if site.generator.type == "induction":
        text = "An induction generator's voltage changes faster than these devices can follow."
        yield Finding(
            WARNING, "generator", text, "Test your largest step with `hydroelc bench`, or use a board."
        )


def _frequency_range(site: Installation, plan: StagePlan) -> Iterator[Finding]:
    span = plan.meters[plan.generator].values[FREQUENCY].valid_range
    if not span:
        return
    limits = protection_of(site)
    rated_hz = site.generator.frequency_hz
    measures = f"The meter {plan.generator} measures {span[0]:g} to {span[1]:g} Hz."
    if span[0] > limits["under_frequency"][0] * rated_hz:
        text = (
            f"{measures} Below that the Pi estimates the frequency from the voltage, which needs an "
            "AVR with roll-off."
        )
        yield Finding(NOTE, "protection", text, "Without one, add under-frequency to the monitoring relay.")
    if span[1] < limits["over_frequency"][0] * rated_hz:
        rise = span[1] / rated_hz - 1
        level = WARNING if regulation.floor_pu(site, _delay_s(site, plan)) > rise else NOTE
        yield Finding(
            level, "protection", f"{measures} So a rise of {rise:.0%} already disconnects the consumers."
        )


def _dead_man(site: Installation, plan: StagePlan) -> Iterator[Finding]:
    wait_s = max(plan.dead_man_s, FROZEN_REFRESHES * plan.refresh_s + 2 * plan.period_s)
    water = ", and shut the water" if "valve" in plan.outputs or "deflector" in plan.outputs else ""
    text = f"If the Pi dies, a bus is cut or a meter freezes, nothing regulates for up to {wait_s:.1f} s."
    fix = (
        f"The relay {plan.dead_man.node}.{plan.dead_man.value} must then, by wiring alone, open the feeders, "
        f"turn the ballast fully on{water}. Supply the Pi and the modules from a battery."
    )
    yield Finding(NOTE, "dead_man", text, fix)


def stage(site: Installation) -> Iterator[Finding]:
    """Raises `InputError` for a `[stage]` that is missing, or does not fit the site or its profiles."""
    plan = stage_plan(site)
    yield from _rotor(site, plan)
    yield from _timing(plan)
    yield from _soft_start(site, plan)
    yield from _monitoring_relay(site, plan)
    yield from _dead_man(site, plan)
    yield from _missing_protections(site, plan)
