"""Turns the hardware's sample into a reading that the rest of the core may trust."""

from firmware_py.core.crossings import FrequencyMeter
from firmware_py.core.settings import Settings
from firmware_py.core.signals import Reading, Sample

_MOST_VOLTAGE = 6.0
_MOST_VALUE = 100.0  # of a current or a power: far beyond any short circuit
_LEAST_VALUE = -100.0
_FROZEN_SAMPLES = 5  # a live converter never repeats every value to the last bit
_LIVE_VOLTAGE = 0.5

_LEAST_PROOF = 0.012  # expected power below which a bank's current is lost in noise
_DEAD_BELOW = 0.4  # of expected power; a heater's tolerance lies well between these two
_STUCK_ABOVE = 1.3
_WEAK_BELOW = 0.78
_TELLING_DUTY = 0.3
_LEAKED_SHARE = 0.2  # of the bank's full power
_STUCK_SHARE = 0.75
_TRIAC_SAMPLES = 2
_RELAY_SAMPLES = 7

_POWER_DOUBT = 0.08
_RATIO_DOUBT = 1.15


def _is_possible(sample: Sample) -> bool:
    """NaN fails every comparison."""
    for voltage in sample.voltage:
        if not 0.0 <= voltage < _MOST_VOLTAGE:
            return False
    for current in sample.current:
        if not 0.0 <= current < _MOST_VALUE:
            return False
    for power in sample.consumer_power:
        if not _LEAST_VALUE < power < _MOST_VALUE:
            return False
    for power in sample.bank_power:
        if not _LEAST_VALUE < power < _MOST_VALUE:
            return False
    return _LEAST_VALUE < sample.consumer_reactive < _MOST_VALUE


def powers_disagree(reading: Reading) -> bool:
    """No load gives power, and the loads together take no more than the generator's volts times amps."""
    phases = len(reading.voltage)
    if min(reading.consumer_power) < -_POWER_DOUBT or reading.ballast_power < -_POWER_DOUBT:
        return True
    taken = sum(reading.consumer_power) / phases + reading.ballast_power
    most_given = max(reading.voltage) * sum(reading.current) / phases
    return taken > _RATIO_DOUBT * most_given + _POWER_DOUBT


class Sensing:
    """Checks each sample, detects failed sensors and ballast banks, and gives the reading."""

    def __init__(self, settings: Settings) -> None:
        self.reading = Reading(settings.phases)
        self.crossings = FrequencyMeter(settings.frequency_hz)
        self.useful_power = 0.0
        self._ratings = settings.bank_ratings
        self._useful_banks = settings.useful_banks
        banks = len(self._ratings)
        self._patience = [_RELAY_SAMPLES if settings.drive == "stepped" else _TRIAC_SAMPLES] * banks
        self._patience[-1] = _TRIAC_SAMPLES
        self._doubts = [0] * banks  # samples in a row that drew too much (+) or too little (-)
        self._repeats = 0

    def update(self, sample: Sample, fired: list[float], fired_most: list[float]) -> Reading:
        """Each bank's duty during the sampled half cycle lay between `fired` and `fired_most`."""
        reading = self.reading
        reading.frequency = self.crossings.update(sample, self._repeats >= _FROZEN_SAMPLES)
        repeated = (
            sample.voltage == reading.voltage
            and sample.current == reading.current
            and sample.consumer_power == reading.consumer_power
        )
        if not repeated:
            self._repeats = 0
        elif sample.crossings_us or max(sample.voltage) > _LIVE_VOLTAGE:  # it may have frozen at rest
            self._repeats = min(self._repeats + 1, _FROZEN_SAMPLES)
        sound = _is_possible(sample)
        reading.implausible = not sound or self._repeats >= _FROZEN_SAMPLES
        if sound and not self._repeats:
            reading.voltage[:] = sample.voltage
            reading.current[:] = sample.current
            reading.consumer_power[:] = sample.consumer_power
            reading.consumer_reactive = sample.consumer_reactive
            reading.ballast_power = sum(sample.bank_power)
            self._judge_banks(sample.bank_power, fired, fired_most, sum(sample.voltage) / len(sample.voltage))
        self._read_water(sample)
        reading.is_late = sample.is_late
        return reading

    def forget_bank_faults(self) -> None:
        self.reading.banks_dead = 0
        self.reading.banks_stuck = 0
        self._doubts = [0] * len(self._ratings)

    def _read_water(self, sample: Sample) -> None:
        reading = self.reading
        fault = False
        if -0.2 < sample.opening < 1.2:
            reading.opening = sample.opening
        else:
            fault = True
        if -0.5 < sample.level < 2.0:
            reading.level = sample.level
        else:
            fault = True
        if -30.0 < sample.head < 30.0:
            reading.head = sample.head
        else:
            fault = True
        if -30.0 < sample.tank_c < 300.0:
            reading.tank_c = sample.tank_c
        else:
            fault = True
        reading.sensor_fault = fault
        reading.crossings_lost = sample.crossings_lost
        reading.chain_open = sample.chain_open
        reading.battery_v = sample.battery_v

    def _judge_banks(
        self, powers: list[float], fired: list[float], fired_most: list[float], voltage: float
    ) -> None:
        """Judge each bank by its effect. A verdict stands until the bank proves otherwise."""
        if self._useful_banks:
            useful = [power for bank, power in enumerate(powers) if self._useful_banks >> bank & 1]
            self.useful_power = sum(useful)
        if voltage < _LIVE_VOLTAGE:
            return
        square = voltage * voltage
        dead = stuck = weak = leaking = 0
        for bank, power in enumerate(powers):
            full = self._ratings[bank] * square
            most = full * fired_most[bank]
            doubt = self._doubts[bank]
            if power > _STUCK_ABOVE * most + _LEAKED_SHARE * full + _LEAST_PROOF:
                leaking |= 1 << bank
                doubt = min(max(doubt, 0) + 1, _RELAY_SAMPLES) if power > _STUCK_SHARE * full else 0
            elif most > _LEAST_PROOF and power >= _DEAD_BELOW * most:
                doubt = 0
                if fired[bank] > _TELLING_DUTY and power + _LEAST_PROOF < _WEAK_BELOW * full * fired[bank]:
                    weak |= 1 << bank
            elif full * fired[bank] > _LEAST_PROOF and power < _DEAD_BELOW * full * fired[bank]:
                doubt = max(min(doubt, 0) - 1, -_RELAY_SAMPLES)
            elif doubt and doubt > -self._patience[bank]:  # an idle bank cannot show that it is repaired
                doubt = 0
            self._doubts[bank] = doubt
            if doubt:
                stuck |= (doubt >= self._patience[bank]) << bank
                dead |= (doubt <= -self._patience[bank]) << bank
        self.reading.banks_dead = dead
        self.reading.banks_stuck = stuck
        self.reading.banks_weak = weak
        self.reading.banks_leaking = leaking
