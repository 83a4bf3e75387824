"""The Modbus register map: its one home. Addresses are from zero, and a released one never moves.

A register holds its value times its scale. Per unit is on design output, rated voltage, and for currents
design output at rated voltage; a phase's value is on that phase's share. Two-word values are high first.
"""

from firmware_py.core import fault_record
from firmware_py.core.signals import Outputs, Reading

VERSION = 1
UNSIGNED, SIGNED, LONG = "u16", "s16", "u32"
HOST_REGULATES, BOARD_REGULATES, IMPLAUSIBLE, SENSOR_FAULT = 1, 2, 4, 8  # the bits of `flags`
DEFAULT_LEASE_MS = 70
LONGEST_LEASE_MS = 10_000


class Register:
    """One named value of the map, or one for each phase, with its type, scale and meaning."""

    def __init__(self, name: str, count: int, kind: str, scale: float, text: str, most: int = 0xFFFF) -> None:
        self.name = name
        self.count = count
        self.kind = kind
        self.scale = scale
        self.text = text
        self.most = most

    @property
    def words(self) -> int:
        return self.count * (2 if self.kind == LONG else 1)


class Block:
    """Registers at consecutive addresses."""

    def __init__(self, address: int, *registers: Register) -> None:
        self.address = address
        self.registers = registers
        self.words = sum([register.words for register in registers])

    def address_of(self, name: str) -> int:
        address = self.address
        for register in self.registers:
            if register.name == name:
                return address
            address += register.words
        raise KeyError(name)

    def encode(self, values: dict) -> list[int]:
        """A value out of range saturates, and a list that is too short is padded with zeros."""
        words: list[int] = []
        for register in self.registers:
            given = values[register.name]
            for value in (list(given) + [0, 0])[: register.count] if register.count > 1 else (given,):
                if register.kind == LONG:
                    words += (int(value) >> 16 & 0xFFFF, int(value) & 0xFFFF)
                elif register.kind == SIGNED:
                    words.append(max(min(round(value * register.scale), 0x7FFF), -0x8000) & 0xFFFF)
                else:
                    words.append(max(min(round(value * register.scale), register.most), 0))
        return words

    def decode(self, words: list[int]) -> dict:
        values = {}
        place = 0
        for register in self.registers:
            items: list[float] = []
            for _ in range(register.count):
                word = words[place]
                if register.kind == LONG:
                    place += 1
                    word = word << 16 | words[place]
                elif register.kind == SIGNED and word > 0x7FFF:
                    word -= 0x10000
                items.append(word if register.scale == 1 else word / register.scale)
                place += 1
            values[register.name] = items if register.count > 1 else items[0]
        return values


_OUTPUTS = (
    Register(
        "ballast", 3, UNSIGNED, 10_000, "each phase's share of the whole ballast, linear in power", 10_000
    ),
    Register("feeders", 1, UNSIGNED, 1, "bit mask of closed feeder relays", 63),
    Register("capacitor_steps", 1, UNSIGNED, 1, "switched capacitors, as a binary number", 63),
    Register("excitation", 1, UNSIGNED, 1, "1 closes the capacitors' contactor or the field breaker", 1),
    Register("valve", 1, UNSIGNED, 10_000, "wanted opening; 1 is design flow", 10_000),
    Register("deflector", 1, UNSIGNED, 10_000, "1 takes the whole jet off the wheel", 10_000),
)

# Input registers
LIVE = Block(
    0,
    Register("version", 1, UNSIGNED, 1, "the version of this map"),
    Register("sample", 1, UNSIGNED, 1, "counts half cycles and wraps; if it stops, the data is old"),
    Register(
        "state", 1, UNSIGNED, 1, "0 stopped, 1 starting, 2 running, 3 recovering, 4 stopping, 5 tripped"
    ),
    Register("cause", 1, UNSIGNED, 1, "code of the trip, from the protection table; 0 for none"),
    Register(
        "flags",
        1,
        UNSIGNED,
        1,
        "1 the master regulates, 2 the board does, 4 implausible data, 8 sensor fault",
    ),
    Register("frequency_hz", 1, UNSIGNED, 100, "the frequency; 0 when there are no zero crossings"),
    Register("voltage", 3, UNSIGNED, 10_000, "rms voltage of each phase, per unit"),
    Register("current", 3, UNSIGNED, 1000, "the generator's rms current in each phase, per unit"),
    Register("consumer_power", 3, SIGNED, 1000, "the consumers' power on each phase, per unit"),
    Register(
        "consumer_reactive", 1, SIGNED, 1000, "the consumers' reactive power, per unit; lagging is positive"
    ),
    Register("ballast_power", 1, SIGNED, 1000, "the power in the ballast (dump load), per unit"),
    Register("bank_faults", 1, UNSIGNED, 1, "bits 0-3 banks that are open, bits 4-7 banks that are shorted"),
    Register("opening", 1, SIGNED, 10_000, "the valve's position"),
    Register("level", 1, SIGNED, 1000, "forebay: 1 at the crest, 0 when empty"),
    Register("head", 1, SIGNED, 1000, "the head at the turbine, per unit of design head; 0 without a sensor"),
    Register("tank_c", 1, SIGNED, 10, "ballast tank temperature"),
)
STATUS = Block(
    100,
    *(
        _OUTPUTS
        + (
            Register("trim", 1, SIGNED, 10_000, "the regulator's integral term, for a bumpless transfer"),
            Register("capacitor_trim", 1, SIGNED, 1, "capacitor steps that the frequency trim has added"),
            Register("locked_feeders", 1, UNSIGNED, 1, "bit mask of feeders locked out for a fault"),
            Register("retries", 1, UNSIGNED, 1, "reconnections since the last ten minutes of supply"),
            Register("alarms", 1, LONG, 1, "bit mask of alarms with codes 1 to 32; bit 0 is code 1"),
            Register("trips", 1, UNSIGNED, 1, "counts every trip, also one that repeats, and wraps"),
            Register("records", 1, UNSIGNED, 1, "counts finished fault records and wraps"),
            Register("record_cause", 1, UNSIGNED, 1, "code of the last fault record's trip"),
        )
    ),
)
MORE_STATUS = Block(  # an older power stage answers exception 2 here
    120,
    Register("more_alarms", 1, LONG, 1, "bit mask of alarms with codes 33 to 64; bit 0 is code 33"),
    Register("retry_in_s", 1, UNSIGNED, 1, "dead time left before consumers, or a locked feeder, are tried"),
    Register("charged_capacitors", 1, UNSIGNED, 1, "bit mask of steps locked out; bit 6 is the excitation"),
)
TOTALS = Block(  # in the order of `metering.COUNTERS`
    200,
    Register("generated_wh", 1, LONG, 1, "energy to consumers and ballast together"),
    Register("consumer_wh", 1, LONG, 1, "energy to the consumers"),
    Register("ballast_wh", 1, LONG, 1, "energy to the ballast"),
    Register("useful_wh", 1, LONG, 1, "the part of the ballast's energy that went to useful banks"),
    Register("running_s", 1, LONG, 1, "time with a feeder closed"),
    Register("frequency_ok_s", 1, LONG, 1, "time of supply with the frequency within 2% of rated"),
    Register("voltage_ok_s", 1, LONG, 1, "time of supply with the voltage within 10% of rated"),
    Register("held_s", 1, LONG, 1, "time of supply with the valve partly closed to save water"),
    Register("short_s", 1, LONG, 1, "time of supply with the valve limited by a low forebay"),
)
RATINGS = Block(
    300,
    Register("design_power_w", 1, LONG, 1, "design output, the base of per-unit power"),
    Register(
        "rated_voltage_v", 1, UNSIGNED, 1, "the rated voltage; line to line on three phases or split phase"
    ),
    Register("rated_frequency_hz", 1, UNSIGNED, 100, "the rated frequency"),
    Register("phases", 1, UNSIGNED, 1, "1, 3, or 2 on split phase; the registers of a missing phase read 0"),
)
BOARD = Block(  # an older power stage answers exception 2 here
    400,
    Register("uptime_s", 1, LONG, 1, "time since the firmware started"),
    Register("boots", 1, LONG, 1, "starts of the firmware, this one included; 0 on a stage that is no board"),
    Register(
        "reset_cause",
        1,
        UNSIGNED,
        1,
        "0 power or the RUN pin, 1 watchdog, 2 firmware error, 3 USB console, 4 watchdog during the start",
    ),
    Register("crossings_lost", 1, UNSIGNED, 1, "bit mask of phases whose zero-crossing comparator is dead"),
    Register("scan_repairs", 1, UNSIGNED, 1, "times since the start that a lost conversion was made up for"),
)
RESET_CAUSES = ("power", "watchdog", "error", "console", "watchdog_in_start")
BY_POWER, BY_WATCHDOG, BY_ERROR, BY_CONSOLE, BY_WATCHDOG_IN_START = range(len(RESET_CAUSES))
TRIAL_ADDRESS = 500  # of the blocks in trial.py; an older power stage answers exception 2 here
RECORD_ADDRESS = 1000
RECORD_WORDS = fault_record.ROWS * len(fault_record.COLUMNS)

# Holding registers
_LEASE = Register(
    "lease_ms",
    1,
    UNSIGNED,
    1,
    "command timeout of each write of outputs; 0 returns control to the board",
    LONGEST_LEASE_MS,
)
_TOTAL = Register(
    "total_load",
    1,
    UNSIGNED,
    10_000,
    "consumers plus ballast at rated voltage, per unit: the stage holds it between writes; 0 turns that off",
)
_TRIP = Register("trip", 1, UNSIGNED, 1, "a code from the protection table trips the plant; 0 does nothing")
CONTROL = Block(0, *((_LEASE,) + _OUTPUTS + (_TOTAL, _TRIP)))
COMMAND = Block(100, Register("command", 1, UNSIGNED, 1, "1 start, 2 stop, 3 reset; reads 0", 3))

_READING = ("voltage", "current", "consumer_power", "consumer_reactive", "ballast_power")
_READING_OF_WATER = ("opening", "level", "head", "tank_c")


def reading_values(reading: Reading, frequency_hz: float) -> dict:
    """The part of LIVE that a reading fills."""
    values = {name: getattr(reading, name) for name in _READING + _READING_OF_WATER}
    values["frequency_hz"] = reading.frequency * frequency_hz
    values["bank_faults"] = reading.banks_dead | reading.banks_stuck << 4
    values["flags"] = IMPLAUSIBLE * reading.implausible | SENSOR_FAULT * reading.sensor_fault
    return values


def fill_reading(reading: Reading, live: dict, frequency_hz: float) -> None:
    phases = len(reading.voltage)
    for name in _READING + _READING_OF_WATER:
        value = live[name]
        setattr(reading, name, value[:phases] if isinstance(value, list) else value)
    reading.frequency = live["frequency_hz"] / frequency_hz
    reading.banks_dead = live["bank_faults"] & 15
    reading.banks_stuck = live["bank_faults"] >> 4 & 15
    reading.implausible = bool(live["flags"] & IMPLAUSIBLE)
    reading.sensor_fault = bool(live["flags"] & SENSOR_FAULT)


def output_values(outputs: Outputs) -> dict:
    return {register.name: getattr(outputs, register.name) for register in _OUTPUTS}


def fill_outputs(outputs: Outputs, values: dict) -> None:
    phases = len(outputs.ballast)
    for register in _OUTPUTS:
        value = values[register.name]
        setattr(outputs, register.name, value[:phases] if register.count > 1 else value)
