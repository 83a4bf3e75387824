"""Derives the controller's settings from the site file and the link's delay. Needs no numpy."""

from math import pi
from typing import Any

from firmware_py.core.protection import TABLE
from firmware_py.core.settings import FOR_EVER, FORMAT
from hil.setup.balance import voltage_weight
from hil.setup.board_table import BoardTable, PanelWires
from hil.setup.installation import Installation
from hil.setup.link_table import DIRECT, timing_of
from hil.setup.tank import highest_limit_c
from plant_model.alternators import voltage_per_speed
from plant_model.inertia import UNCERTAINTY
from plant_model.machines import capacitors_of, induction_of, loaded_current, rated_current, synchronous_of
from plant_model.steady import power_at_opening, safe_closing_time_s, water_starting_time_s

_OPENINGS = 21
_LOADED_FLUX_LAG = 1.45  # over that at no load; 1.3 to 1.5 on the bench, from 7 to 75 kW
_CROSSOVER_TIMES_DELAY = 0.36  # leaves a pure inertia 12 dB of gain margin
_MOST_FEEDTHROUGH_GAIN = 0.25
_HARMLESS_COUPLING = 0.16  # found on the bench: 0.14 is steady at any load, and 0.25 hunts by 12%
_MOST_GAIN = 20.0  # more would only pass the crossings' jitter on to the ballast
_MOST_TRIAC_GAIN_ON_INDUCTION = 2.0  # found on the bench: 3.5 still swings where a bank is just on
_MOST_RESET_STRETCH = 2.5  # found on the bench: more only slows the recovery
_RESET_TIMES_CROSSOVER = 4.0  # critically damped
BATTERY_LOW_V = 24.0  # 24 V of lead-acid under a light load, at about half charge
WHOLE_OUTPUT = 1.03  # ballast, per unit, that can take all the power and still regulate
_HAND_STROKE_IN_WATER_TIMES = 4.0  # the surge is then at most half the head

# What `control.strict_limits` takes back. A cause that has a table in the site file is always strict.
BROWN_OUT_LIMITS = {
    "under_frequency": 0.7,
    "under_voltage": 0.7,
    "frequency_drift": 0.3,
    "voltage_drift": 0.3,
}
SURPLUS_LIMITS = {"over_voltage": 1.24, "frequency_drift": 0.3, "voltage_drift": 0.14}
INVERSE_TIME_CURRENT, INVERSE_TIME_DELAY_S = 1.1, 30.0  # IEC 60034-1: 1.5 times rated current for 30 s
FIXED_CAPACITOR_DRIFT, _FIXED_CAPACITOR_GOOD_FREQUENCY = 0.12, 0.1  # part water lowers the frequency
_DRIFT_IN_DISCHARGES = 2.5
_CURRENT_MARGIN = 0.05
_QUICK_COLLAPSE_S = 0.03  # a short drains such a machine's flux, and it races until that has built up again
UNREGULATED_GOOD_VOLTAGE = 0.1  # EN 50160's band; with no AVR the voltage cannot be brought closer
_UNREGULATED_GOOD_FREQUENCY = 0.05


def _cautious_inertia_s(site: Installation) -> float:
    """H for the valve's rules. They allow for a rotor 30% lighter, which is then half of an estimate."""
    return site.inertia_constant_s * (UNCERTAINTY**-0.5 if site.inertia_is_estimated else 1.0)


def _feedthrough(site: Installation) -> float:
    """Apparent change of frequency for a change of load: the voltage's phase moves before the rotor does."""
    if site.generator.type == "induction":
        induction = induction_of(site)
        return induction.rr + induction.leakage / (2 * pi)
    machine = synchronous_of(site)
    rated_rad_s = 2 * pi * site.generator.frequency_hz
    creep = (machine.xq - machine.x_subtransient) / site.generator.constants.tq0_subtransient_s / rated_rad_s
    return machine.x_subtransient / (2 * pi) + 0.5 * creep


def _voltage_response(site: Installation) -> tuple[float, float]:
    """An induction generator's rise of voltage for a rise of speed, and the time constant of it."""
    machine = induction_of(site)
    magnetising = machine.magnetising_current(1.0)
    stiffness = max(machine.saturation_slope - magnetising, 0.2 * magnetising)
    lag_s = 1 / (2 * pi * site.generator.frequency_hz * machine.rr * stiffness)
    return 1 + 2 * magnetising / stiffness, lag_s


def firing_coupling(site: Installation) -> float:
    """How strongly a bank that is fired late moves an AVR's voltage, over the most that is harmless.

    Its lagging current lowers the voltage, and so the consumers' power, which undoes what the bank adds.
    """
    if not site.generator.has_avr or site.ballast.drive not in ("phase_angle", "stepped"):
        return 0.0
    bank_pu = 1000 * site.ballast.bank_list[-1].rating_kw / site.design_power_w
    return bank_pu * synchronous_of(site).xd_transient / _HARMLESS_COUPLING


def _gains_for_triacs_on_induction(site: Installation, gain: float) -> tuple[float, float]:
    """Less proportional gain, and an integral time that relies on the machine's own damping.

    More ballast, fired late, draws more lagging current. That lowers the voltage and so unloads the rotor,
    and a high gain then calls for still more ballast: voltage and capacitor steps hunt.
    """
    voltage_rise, voltage_lag_s = _voltage_response(site)
    gain = site.control.gain or min(gain, _MOST_TRIAC_GAIN_ON_INDUCTION)
    damping = gain + 2 * voltage_rise  # a load's power goes with the square of the voltage
    lag_s = 2 * site.inertia_constant_s / damping + voltage_lag_s
    reset_s = _RESET_TIMES_CROSSOVER * lag_s * gain / damping
    if saves_water(site):  # the trim must also keep up with a moving valve
        reset_s /= 2
    return gain, site.control.reset_s or reset_s


def derived_gains(site: Installation, link: str) -> tuple[float, float]:
    """The ballast regulator's gain and integral time."""
    starting_s = 2 * site.inertia_constant_s
    # Frequency is a whole cycle's mean, which makes it half a cycle later than a power.
    loop_delay_s = timing_of(site, link).delay_s + 0.5 / site.generator.frequency_hz
    least_starting_s = starting_s / UNCERTAINTY if site.inertia_is_estimated else starting_s
    gain = min(
        _CROSSOVER_TIMES_DELAY * least_starting_s / loop_delay_s,
        _MOST_FEEDTHROUGH_GAIN / _feedthrough(site),
        _MOST_GAIN,
    )
    if site.generator.type == "induction" and site.ballast.drive != "pwm":
        return _gains_for_triacs_on_induction(site, gain)
    # Near full load such a bank first acts the wrong way, so the loop needs less gain and a slower integral.
    caution = max(firing_coupling(site), 1.0) ** 2
    gain = site.control.gain or gain / caution
    reset_s = _RESET_TIMES_CROSSOVER * starting_s / gain * min(caution, _MOST_RESET_STRETCH)
    if site.generator.type == "induction":
        reset_s += 1.5 * _voltage_response(site)[1]
    return gain, site.control.reset_s or reset_s


def ballast_pu(site: Installation) -> float:
    return 1000 * site.ballast.rating_kw / site.design_power_w


def ridden_step_pu(site: Installation) -> float:
    """The largest step of load that must pass without a trip: any, unless the ballast is short."""
    return 1.0 if ballast_pu(site) >= WHOLE_OUTPUT else 0.8 * ballast_pu(site)


def saves_water(site: Installation) -> bool:
    if site.control.save_water is not None:
        return site.control.save_water
    return site.turbine.actuator == "modulating" and ballast_pu(site) < 1


def stroke_s(site: Installation) -> float:
    """A modulating valve is slowed to what is safe for the pipe; any other goes at its own pace."""
    closing_s = site.turbine.closing_time_s
    return max(closing_s, safe_closing_time_s(site)) if site.turbine.actuator == "modulating" else closing_s


def hand_stroke_s(site: Installation) -> float:
    """How long a careful person takes over the full stroke of a hand valve."""
    least_s = max(safe_closing_time_s(site), _HAND_STROKE_IN_WATER_TIMES * water_starting_time_s(site))
    return max(site.turbine.closing_time_s, least_s)


def _governor(site: Installation) -> dict[str, Any]:
    control = site.control
    water_s = water_starting_time_s(site)
    powers = [power_at_opening(site, row / (_OPENINGS - 1)) for row in range(_OPENINGS)]
    # Paynter's rule for a turbine alone on its load, with the valve's own lag added to the water's.
    lag_s = water_s + 0.05 * stroke_s(site) + 0.1
    gain = min(0.8 * _cautious_inertia_s(site) / lag_s, 4.0)
    return {
        "actuator": site.turbine.actuator,
        "deflector": site.turbine.deflector_time_s is not None,
        "power_at_opening": [round(max(powers[: row + 1]), 5) for row in range(_OPENINGS)],
        "stroke_s": stroke_s(site),
        "water_lag_s": 1.5 * water_s,
        "governor_gain": gain if control.governor_gain is None else control.governor_gain,
        "governor_reset_s": control.governor_reset_s or max(5 * lag_s, 3.0),
        "save_water": saves_water(site),
        "reserve": control.reserve_pu,
    }


def _capacitors(site: Installation) -> dict[str, Any]:
    capacitors = capacitors_of(site)
    machine = induction_of(site)
    load_need = machine.point(1.0).susceptance - machine.point(0.0).susceptance
    return {
        "induction": True,
        "voltage_per_frequency": _voltage_response(site)[0],
        "flux_lag_s": _LOADED_FLUX_LAG * _voltage_response(site)[1],
        "capacitance": capacitors.fixed + capacitors.nominal_steps * capacitors.step,
        "capacitor_step": capacitors.step,
        "capacitor_most_steps": capacitors.most_steps,
        "capacitor_nominal_steps": capacitors.nominal_steps,
        "capacitor_steps_per_load": load_need / capacitors.step,
        "capacitor_thyristors": site.generator.capacitor_switch == "thyristor",
        "capacitor_discharge_s": site.generator.capacitor_discharge_s,
        "frequency_per_step": capacitors.frequency_per_step,
    }


def _unregulated(site: Installation) -> dict[str, Any]:
    return {
        "self_excited": site.generator.type == "synchronous",
        "voltage_weight": voltage_weight(site),
        "voltage_per_frequency": voltage_per_speed(site),
        "good_voltage": UNREGULATED_GOOD_VOLTAGE,
        "good_frequency": _UNREGULATED_GOOD_FREQUENCY,
    }


def full_load_current(site: Installation) -> float:
    """The generator's current at design output without reactive load, on its rating."""
    return loaded_current(site) * site.design_power_w / site.generator.apparent_power_va


def _relaxed(site: Installation, cause: str) -> bool:
    return not site.control.strict_limits and cause not in site.protection


def _excites_itself(site: Installation) -> bool:
    generator = site.generator
    return generator.type == "induction" or (generator.type == "synchronous" and generator.unregulated)


def _wide_band(site: Installation) -> bool:
    """Fixed capacitors leave the frequency to the consumers' power factor."""
    fixed = site.generator.type == "induction" and not site.generator.capacitor_steps
    return fixed and _relaxed(site, "frequency_drift")


def protection_of(site: Installation) -> dict[str, list[float]]:
    """Every cause's limit and delay at this site."""
    table = {rule.cause: [rule.limit, rule.delay_s] for rule in TABLE}
    if ballast_pu(site) < WHOLE_OUTPUT:  # overspeed then lasts until the water is shut, and is no fault
        table["runaway"][1] += stroke_s(site) + 2 * site.inertia_constant_s
    table["ballast_hot"][0] = min(table["ballast_hot"][0], highest_limit_c(site))
    table["valve_stuck"][1] += 0.02 * stroke_s(site)
    if _relaxed(site, "overcurrent"):  # a small generator must still carry its own ballast
        limit = min(
            max(full_load_current(site) + _CURRENT_MARGIN, INVERSE_TIME_CURRENT), table["overcurrent"][0]
        )
        table["overcurrent"] = [limit, INVERSE_TIME_DELAY_S]
    if _excites_itself(site) and _relaxed(site, "voltage_collapse"):
        table["voltage_collapse"][1] = _QUICK_COLLAPSE_S
    if _wide_band(site):
        table["frequency_drift"][0] = FIXED_CAPACITOR_DRIFT
    if site.generator.has_step_contactors and _relaxed(site, "frequency_drift"):
        # A feeder is shed after half this delay, and by then each step must have been free to close.
        table["frequency_drift"][1] += _DRIFT_IN_DISCHARGES * site.generator.capacitor_discharge_s
    for cause, given in site.protection.items():
        limit, delay = table[cause]
        table[cause] = [
            limit if given.limit is None else given.limit,
            delay if given.delay_s is None else given.delay_s,
        ]
    return table


def panel_settings(site: Installation) -> dict[str, Any]:
    """Only for the wires that the site file states."""
    if site.stage:
        trips, measures_battery = bool(site.stage.trip), bool(site.stage.battery)
    else:
        wires = site.board.panel if hasattr(site, "board") else PanelWires()
        trips = wires.trip
        measures_battery = wires.battery_input is not None
    values: dict[str, Any] = {}
    if trips:
        values["trip_valve"] = True
    if measures_battery:
        values["battery_low_v"] = BATTERY_LOW_V
    return values


def has_level_sensor(site: Installation) -> bool:
    if site.stage:
        return site.stage.level is not None
    return "level" in (getattr(site, "board", None) or BoardTable()).sensors


def settings_for(site: Installation, link: str = DIRECT) -> dict[str, Any]:
    """The values for `firmware_py.core.settings.Settings`, for a core that runs behind this link."""
    generator, banks = site.generator, site.ballast.bank_list
    gain, reset_s = derived_gains(site, link)
    return {
        "format": FORMAT,
        "design_power_w": site.design_power_w,
        "voltage_v": generator.voltage_v,
        "frequency_hz": generator.frequency_hz,
        "phases": generator.legs,
        "rated_current": rated_current(site),
        "drive": site.ballast.drive,
        "bank_ratings": [1000 * bank.rating_kw / site.design_power_w for bank in banks],
        "useful_banks": sum(1 << number for number, bank in enumerate(banks) if bank.useful),
        "feeders": len(site.feeder),
        "stage_feed_forward": site.link.stage_feed_forward,
        "gain": gain,
        "reset_s": reset_s,
        "auto_start": site.control.auto_start,
        "retries": FOR_EVER if site.control.retries is None else site.control.retries,
        "supply_timeout_s": 30 + 1.5 * stroke_s(site) + 20 * site.inertia_constant_s,
        "protection": protection_of(site),
        "brown_out_limits": {
            cause: limit for cause, limit in BROWN_OUT_LIMITS.items() if _relaxed(site, cause)
        },
        "surplus_limits": {cause: limit for cause, limit in SURPLUS_LIMITS.items() if _relaxed(site, cause)},
        "inverse_time": _relaxed(site, "overcurrent"),
        "level_sensor": has_level_sensor(site),
        "field_breaker": generator.field_breaker,
        "starting_s": 2 * _cautious_inertia_s(site),
        "runaway": site.runaway_ratio,
        "most_torque": max(float(site.runner.torque(tenth / 10)) for tenth in range(11)),
        **({"good_frequency": _FIXED_CAPACITOR_GOOD_FREQUENCY} if _wide_band(site) else {}),
        **_governor(site),
        **panel_settings(site),
        **(_capacitors(site) if generator.type == "induction" else {}),
        **(_unregulated(site) if generator.unregulated else {}),
    }
