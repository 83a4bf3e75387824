"""What the standing faults do to the measuring circuits, for every model and link."""

from cmath import exp, pi
from collections.abc import Iterable, Sequence

from plant_model.fault import Fault

WRONG_RATIO = 1.5  # as a transformer of 100 A where the settings say 150
_CT_GAINS = {"ct_reversed": -1.0, "ct_ratio": WRONG_RATIO, "ct_open": 0.0}


class Transformers:
    """A set of current transformers. An input reads `gains[phase]` times the current of `sources[phase]`."""

    def __init__(self, phases: int) -> None:
        self.sources = list(range(phases))
        self.gains = [1.0] * phases
        self.miswired = False

    def suffer(self, fault: Fault) -> None:
        self.miswired = True
        if fault.name in _CT_GAINS:
            for phase in fault.phases:
                self.gains[phase] *= _CT_GAINS[fault.name]
        else:
            one, other = fault.phases
            self.sources[one], self.sources[other] = self.sources[other], self.sources[one]
            self.gains[one], self.gains[other] = self.gains[other], self.gains[one]

    def currents(self, true: Sequence[float]) -> list[float]:
        """Rms values."""
        return [abs(gain) * true[source] for source, gain in zip(self.sources, self.gains, strict=True)]

    def powers(self, true: Sequence[complex], voltages: Sequence[float]) -> list[complex]:
        """P + jQ of each phase's voltage with the current that its input gets."""
        found = []
        for phase, source in enumerate(self.sources):
            turn = exp(2j * pi * (source - phase) / len(self.sources))
            ratio = voltages[phase] / voltages[source] if voltages[source] else 0.0
            found.append(self.gains[phase] * true[source] * ratio * turn)
        return found


class SensingFaults:
    """The state of the measuring circuits. It is false while they are all sound."""

    def __init__(self, phases: int, standing: Iterable[Fault] = ()) -> None:
        self.noisy = False
        self.frozen = False
        self.lost: set[int] = set()  # the phases whose voltage does not reach the board
        self.dead_comparators: set[int] = set()
        self.consumers = Transformers(phases)
        self.generator = Transformers(phases)
        for fault in standing:
            self.noisy |= fault.name == "sense_noisy"
            self.frozen |= fault.name == "sense_frozen"
            if fault.name in ("sense_lost", "phase_lost"):
                self.lost.update(fault.phases)
            if fault.name == "crossing_lost":
                self.dead_comparators.update(fault.phases)
            if fault.ct:
                getattr(self, fault.ct).suffer(fault)
        self.without_edges = self.lost | self.dead_comparators
        # Without a comparator, a board times that phase from the sampled wave, if it still gets one.
        self.untimed = self.without_edges if self.frozen or len(self.lost) == phases else set()

    def sampled(self, voltages: Sequence[float]) -> list[float]:
        """What the converter still gets of each phase's wave."""
        return [0.0 if self.frozen or phase in self.lost else each for phase, each in enumerate(voltages)]

    def __bool__(self) -> bool:
        miswired = self.consumers.miswired or self.generator.miswired
        return self.noisy or self.frozen or miswired or bool(self.without_edges)
