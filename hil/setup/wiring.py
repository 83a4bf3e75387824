"""Works out from a site what the firmware must know of its pins and sensors. Needs no numpy.

Only a site with a board has to pass these checks, so they are not the site file's own.
"""

from math import pi, sqrt
from typing import Any

from firmware_py.board.layout import CHANNELS, COUNTS, FIRST_BANK, REFERENCE_V, SENSOR_CHANNELS
from firmware_py.core.fast_path import MOST_RATING
from hil.setup.board_table import BoardTable
from hil.setup.installation import Installation
from hil.setup.settings import protection_of
from plant_model.errors import InputError

_LAST_GPIO = 29
_PICO_INTERNAL_GPIOS = (23, 24, 25, 29)  # they serve its regulator, USB sensing, lamp and supply sensing
# The clock comes from a 12 MHz crystal, through an oscillator of 750 to 1600 MHz and two dividers.
_CLOCKS_MHZ = {
    oscillator // (first * second)
    for oscillator in range(756, 1601, 12)
    for first in range(1, 8)
    for second in range(1, 8)
    if oscillator % (first * second) == 0
}
_RATED_CLOCK_MHZ = 133  # the RP2040's, at its usual core voltage of 1.1 V
_BUTTON_GPIOS = (5, 22, 27, 28, 9)
_UART_PARITY = {"none": None, "even": 0, "odd": 1}  # as MicroPython's machine.UART takes it
_PWM_CHANNELS = 16  # GPIOs this far apart share one
_RECTIFIED_MEAN = 2 * sqrt(2) / pi  # of a sine's rms
_SEEN_VOLTAGE = 1.6  # protection acts on up to 1.5 of rated
_SEEN_BANK_CURRENT = 1.25
_COARSEST = 10  # times the usual peak; beyond it, a wrong unit is likelier than a choice
_OUT_OF_SPAN = 0.1  # beyond this share of its span a sensor is broken: 2.4 mA on a 4 to 20 mA loop


def table_of(site: Installation) -> BoardTable:
    return getattr(site, "board", None) or BoardTable()


def missing_sensors(site: Installation) -> set[str]:
    """Those that the core would use, and that `board.sensors` leaves out."""
    return {"opening", "level", "tank"} - set(table_of(site).sensors)


def _gate_banks(site: Installation) -> int:
    return 1 if site.ballast.drive == "stepped" else len(site.ballast.bank_list)


def _stated_pins(site: Installation) -> dict[str, Any]:
    """Those in use at this site, without a button that is left to its default."""
    pins = table_of(site).pins.model_dump(exclude_none=True)
    phases = site.generator.legs
    for key, count in (("gates", phases), ("crossings", 1 if site.ballast.drive == "pwm" else phases)):
        if len(pins[key]) < count:
            raise InputError(f"board.pins.{key} needs {count} pins, one for each phase")
        pins[key] = pins[key][:count]
    if site.turbine.actuator == "none":
        del pins["valve"]
    if site.turbine.deflector_time_s is None:
        del pins["deflector"]
    elif "valve" in pins and abs(pins["valve"] - pins["deflector"]) == _PWM_CHANNELS:
        raise InputError("board.pins.valve and deflector are 16 apart, and so share one PWM output; move one")
    return pins


def _pins(site: Installation) -> dict[str, Any]:
    """Four banks on three phases, with a valve, leave a Pico no pin for the button."""
    pins = _stated_pins(site)
    if "button" not in table_of(site).pins.model_fields_set:
        taken = _signals(site, pins)
        free = [gpio for gpio in _BUTTON_GPIOS if gpio not in taken]
        if free:
            pins = {"button": free[0]} | pins
    chain_pin = table_of(site).panel.chain_pin
    return pins if chain_pin is None else pins | {"chain": chain_pin}


def pin_signals(site: Installation) -> dict[int, str]:
    """What each GPIO in use carries. Raises `InputError` if two signals meet."""
    return _signals(site, _pins(site))


def pico_warnings(site: Installation) -> list[str]:
    """Another board may bring these pins out, or run at this clock, so they are not refused."""
    warnings = [
        f"GP{gpio} carries {signal}, but a Pico or Pico 2 uses that pin inside and does not bring it out"
        for gpio, signal in pin_signals(site).items()
        if gpio in _PICO_INTERNAL_GPIOS
    ]
    clock_mhz = table_of(site).clock_mhz or 0
    if clock_mhz > _RATED_CLOCK_MHZ:
        warnings.append(
            f"board.clock_mhz = {clock_mhz} is over the {_RATED_CLOCK_MHZ} MHz of a Pico (Pico 2: 150). "
            "On a Pico the firmware raises the core's voltage, which allows 200; beyond that it may hang"
        )
    return warnings


def _clock_mhz(site: Installation) -> int | None:
    wanted = table_of(site).clock_mhz
    if wanted and wanted not in _CLOCKS_MHZ:
        below = max(mhz for mhz in _CLOCKS_MHZ if mhz < wanted)
        above = min(mhz for mhz in _CLOCKS_MHZ if mhz > wanted)
        raise InputError(
            f"board.clock_mhz = {wanted} is a clock that the chip cannot make; use {below} or {above}"
        )
    return wanted


def _key_of(pin: str) -> str:
    return "board.panel.chain_pin" if pin == "chain" else f"board.pins.{pin}"


def _signals(site: Installation, pins: dict[str, Any]) -> dict[int, str]:
    banks = len(site.ballast.bank_list)
    in_a_row = {
        "uart_tx": ["Modbus out", "Modbus in"],
        "gates": [f"gate of bank {bank + 1}" for bank in range(banks - _gate_banks(site), banks)],
        "relays": ["relays' data", "relays' clock", "relays' latch and enable"],
        "multiplexer": [f"multiplexer S{bit}" for bit in range(4)],
        "adc": ["multiplexer output"],
        "crossings": ["crossing"],
        "chain": ["safety chain"],
    }
    signals: dict[int, str] = {}
    keys: dict[int, str] = {}
    for key, given in pins.items():
        phased = isinstance(given, list)
        for phase, first in enumerate(given if phased else [given], 1):
            for gpio, name in enumerate(in_a_row.get(key, [key]), first):
                name += f", L{phase}" if phased else ""
                if gpio > _LAST_GPIO:
                    raise InputError(
                        f"board.pins.{key} would put {name} on GP{gpio}; the last is GP{_LAST_GPIO}"
                    )
                if gpio in signals:
                    raise InputError(
                        f"GP{gpio} would carry both {signals[gpio]} and {name}; "
                        f"move {_key_of(key)} or {_key_of(keys[gpio])}"
                    )
                signals[gpio] = name
                keys[gpio] = key
    return dict(sorted(signals.items()))


def _peaks(site: Installation, key: str, rated: list[float], usual: float, least: float) -> list[float]:
    """A calibration for each rated peak. `usual` and `least` are multiples of it."""
    given = getattr(table_of(site).calibration, key) or [usual * peak for peak in rated]
    if len(given) not in (1, len(rated)):
        raise InputError(f"board.calibration.{key} has {len(given)} numbers; give one, or {len(rated)}")
    peaks = given * len(rated) if len(given) == 1 else given
    for peak, base in zip(peaks, rated, strict=True):
        low = least * base
        high = _COARSEST * usual * base
        if not low <= (abs(peak) if key == "consumer_peak_a" else peak) <= high:
            raise InputError(
                f"board.calibration.{key} = {peak:g} should be {low:.4g} to {high:.4g} at this site: "
                "below that the input clips before protection acts, and above it is too coarse"
            )
    return peaks


def _phase_base(site: Installation) -> tuple[float, float]:
    """One per unit of a phase's rms volts and amps."""
    volts = site.generator.leg_voltage_v
    return volts, site.design_power_w / site.generator.legs / volts


def peaks_of(site: Installation) -> dict[str, list[float]]:
    """The four peaks of `[board.calibration]`, with their defaults filled in."""
    phases = site.generator.legs
    volts, _ = _phase_base(site)
    amps = [sqrt(2) * site.generator.apparent_power_va / phases / volts] * phases
    short_circuit = protection_of(site)["short_circuit"][0]
    usual = max(4.0, 1.2 * short_circuit)
    crest = sqrt(2) * min(phases, 2)  # two rectified legs, or three, sum to twice one's peak
    banks = [crest * 1000 * bank.rating_kw / phases / volts for bank in site.ballast.bank_list]
    return {
        key: _peaks(site, key, *limits)
        for key, limits in {
            "voltage_peak_v": ([sqrt(2) * volts] * phases, 2.0, _SEEN_VOLTAGE),
            "consumer_peak_a": (amps, usual, 1.0),
            "generator_peak_a": (amps, usual, short_circuit),
            "bank_peak_a": (banks, 2.0, _SEEN_BANK_CURRENT),
        }.items()
    }


def _gains(site: Installation) -> list[float]:
    """Per unit for a count, on each electrical input."""
    peaks = peaks_of(site)
    volts, amps = _phase_base(site)
    phases = site.generator.legs
    gains = [0.0] * CHANNELS
    for place, (key, base) in enumerate(
        (("voltage_peak_v", volts), ("consumer_peak_a", amps), ("generator_peak_a", amps))
    ):
        gains[place : 3 * phases : 3] = [peak / (COUNTS / 2) / base for peak in peaks[key]]
    for channel, peak in enumerate(peaks["bank_peak_a"], FIRST_BANK):
        gains[channel] = peak / COUNTS / (phases * _RECTIFIED_MEAN * amps)
    return gains


def _sensors(site: Installation) -> dict[str, list[float]]:
    """Each fitted sensor's gain and offset, and the least and most counts that are valid."""
    table = table_of(site)
    banks = len(site.ballast.bank_list)
    calibration = table.calibration
    if "head" in table.sensors and FIRST_BANK + banks > SENSOR_CHANNELS["head"]:
        raise InputError(f"board.sensors: head needs the input that bank {banks} has; leave head out")
    head = (calibration.head_m or 2 * site.waterway.gross_head_m) / site.design_head_m
    ends = {"opening": (0.0, 1.0), "level": (0.0, 1.0), "head": (0.0, head), "tank": calibration.tank_c}
    sensors: dict[str, list[float]] = {}
    for name in table.sensors:
        first, second = (volts * COUNTS / REFERENCE_V for volts in getattr(calibration, f"{name}_v"))
        gain = (ends[name][1] - ends[name][0]) / (second - first)
        slack = _OUT_OF_SPAN * abs(second - first)
        least = round(min(first, second) - slack)
        most = round(max(first, second) + slack)
        if name in ("head", "tank"):  # two points fix their scale, and say nothing of their range
            least = min(least, round(0.1 * COUNTS)) if min(first, second) else 0
            most = COUNTS - 2
        sensors[name] = [gain, ends[name][0] - gain * first, least, most]
    if site.turbine.actuator == "none":
        sensors.pop("opening", None)
    return sensors


def free_inputs(site: Installation) -> list[int]:
    """The multiplexer's inputs that carry nothing yet. The best for the battery is first."""
    used = {*range(3 * site.generator.legs), *range(FIRST_BANK, FIRST_BANK + len(site.ballast.bank_list))}
    used |= {SENSOR_CHANNELS[name] for name in _sensors(site)}
    head = SENSOR_CHANNELS["head"]
    return [each for each in (*range(head, 0, -1), *range(head + 1, CHANNELS)) if each not in used]


def _stated_extras(site: Installation) -> dict[str, Any]:
    """Left out unless the site file states them, so that an older board's settings stay as they were."""
    table = table_of(site)
    extras: dict[str, Any] = {}
    if (channel := table.panel.battery_input) is not None:
        if channel not in (free := free_inputs(site)):
            choice = f"use {free[0]}" if free else "no input is free, so leave it out"
            raise InputError(f"board.panel.battery_input = {channel} carries another signal; {choice}")
        extras["battery"] = [channel, table.panel.battery_peak_v / COUNTS]
    if table.calibration.current_lead_deg:
        extras["current_lead_deg"] = table.calibration.current_lead_deg
    return extras


def sensing_for(site: Installation) -> dict[str, Any]:
    """The part of the wiring that does not depend on pins: the inputs' scales and the gates' timing."""
    return {
        "gate_banks": _gate_banks(site),
        "chopped": site.ballast.drive == "pwm",
        "crossing_lag_us": table_of(site).crossing_lag_us,
        "gains": _gains(site),
        "sensors": _sensors(site),
        **_stated_extras(site),
    }


def wiring_for(site: Installation) -> dict[str, Any]:
    """The `wiring` of the board's settings. Raises `InputError`."""
    pin_signals(site)
    if 1000 * max(bank.rating_kw for bank in site.ballast.bank_list) > MOST_RATING * site.design_power_w:
        raise InputError(
            f"a ballast bank may be at most {MOST_RATING:g} times the design output; check ballast.rating_kw"
        )
    return {
        "clock_mhz": _clock_mhz(site),
        "baud": site.link.baud,
        "parity": _UART_PARITY[site.link.parity],
        "stop_bits": site.link.stop_bits,
        "unit": site.link.unit,
        "pins": _pins(site),
        **sensing_for(site),
    }
