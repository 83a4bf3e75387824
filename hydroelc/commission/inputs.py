"""The inputs with the water shut: each one's range and noise, and which sensor is which."""

from itertools import pairwise
from math import sqrt
from statistics import fmean, pstdev
from typing import NamedTuple

from firmware_py.board.layout import COUNTS
from hil.setup.wiring import sensing_for
from hydroelc.commission.devices import DevicesPlant
from hydroelc.commission.record import Finding, phase_names, swapped_sensors
from hydroelc.commission.step import Steps
from hydroelc.commission.technician import NO, Task
from hydroelc.language import N_, _, number

MOVED = 0.05  # of the valve's stroke
_NOISE_S = 2.0
_MOST_NOISE_COUNTS = COUNTS / 400  # a bare Pico has 1.4
_MOST_SENSOR_NOISE = 0.02  # of its span
_FOLLOWS_VALVE = 0.5  # of its span


class Sensor(NamedTuple):
    """`field` is its name in a reading, in which its whole span is `span`."""

    field: str
    span: float
    text: str


SENSORS = {
    "opening": Sensor("opening", 1.0, N_("valve {value}% open")),
    "level": Sensor("level", 1.0, N_("forebay {value}% full")),
    "head": Sensor("head", 1.0, N_("{value}% of the design head")),
    "tank": Sensor("tank_c", 100.0, N_("ballast tank {value} C")),
}


def _noisy(part: str, phases: tuple[int, ...] = ()) -> Finding:
    text = _(
        "Its signal is noisy{where}. Use a screened, twisted pair, away from the power cables.",
        where=f" ({phase_names(phases)})" if phases else "",
    )
    return Finding(part, "noise", text, phases)


class Inputs(Steps):
    """Only the technician knows the true level and temperature."""

    def run(self) -> None:
        plant = self.plant
        rows: list[dict[str, float]] = []
        plant.wait(_NOISE_S)
        plant.wait(_NOISE_S, lambda: rows.append(self._shares()))
        series = {name: [row[name] for row in rows] for name in rows[0]}
        self._at_rest = {name: fmean(values) for name, values in series.items()}
        if not isinstance(plant, DevicesPlant):
            self._note_converter_noise()
        still = [name for name, values in series.items() if min(values) == max(values)]
        if faulty := plant.faulty_sensors(still):
            self._note_out_of_range(faulty)
            return
        for name, values in series.items():
            self._note_noise(name, values)
        self._compare_with_the_truth()

    def _shares(self) -> dict[str, float]:
        """Each sensor's reading, as a share of its span."""
        fitted = {name: SENSORS[name] for name in self.plant.sensors if name in SENSORS}
        return {name: getattr(self.plant.reading, each.field) / each.span for name, each in fitted.items()}

    def _note_converter_noise(self) -> None:
        """At rest, an rms reading is all noise."""
        references = self.references
        gains = sensing_for(self.plant.site)["gains"]
        means = self.plant.measure(_NOISE_S)
        for part, first, values in (
            (references.of("voltage_sensing", "voltage_transformer"), 0, means.voltage),
            (references.generator_transformers, 2, means.current),
        ):
            counts = [value / abs(gains[3 * phase + first]) for phase, value in enumerate(values)]
            noisy = tuple(phase for phase, each in enumerate(counts, 1) if each > _MOST_NOISE_COUNTS)
            measured = _("{counts} counts", counts=number(max(counts), 1))
            self.record.add(part, _("noise"), [_noisy(part, noisy)] if noisy else [], measured)

    def _note_out_of_range(self, names: list[str]) -> None:
        text = _("Its signal is outside its range. Check its supply, and that + and - are not swapped.")
        for part in map(self.references.sensor, names):
            self.record.add(part, _("signal in range"), [Finding(part, "no_signal", text)])

    def _note_noise(self, name: str, values: list[float]) -> None:
        part = self.references.sensor(name)
        steps = [after - before for before, after in pairwise(values)]
        noise = pstdev(steps or [0.0]) / sqrt(2)  # a steady drift is no noise
        findings = [_noisy(part)] if noise > _MOST_SENSOR_NOISE else []
        self.record.add(part, _("noise"), findings, f"{number(100 * noise, 2)}%")

    def _text_of(self, name: str) -> str:
        return _(SENSORS[name].text, value=number(100 * self._at_rest[name]))

    def _compare_with_the_truth(self) -> None:
        """Two wrong readings are taken for swapped wires. The valve's is wrong unless it says shut."""
        answers = {}
        for name, share in self._at_rest.items():
            if name != "opening":
                part = self.references.sensor(name)
                text = _(
                    "{part} reads: {reading}. Is that about right?", part=part, reading=self._text_of(name)
                )
                answers[name] = self.confirm(Task.JUDGE_SENSOR, text, part, share)
        wrong = [name for name, answer in answers.items() if answer == NO]
        if len(wrong) == 1 and self._at_rest.get("opening", 0.0) > MOVED:
            wrong.append("opening")
        for name, answer in answers.items():
            part = self.references.sensor(name)
            if not answer:
                self.record.skip(part, _("reading"), _("no answer was given"))
                continue
            text = _("It reads wrongly. Check its input, its range and its direction against the site file.")
            finding = self._swapped(wrong) if len(wrong) == 2 else Finding(part, "signal_range", text)
            self.record.add(part, _("reading"), [finding] if name in wrong else [], self._text_of(name))

    def _swapped(self, names: list[str]) -> Finding:
        return swapped_sensors(*sorted(map(self.references.sensor, names)))

    def moved_instead(self) -> Finding | None:
        """Once the valve should be open, and its own sensor does not say so."""
        for name, share in self._shares().items():
            if name != "opening" and abs(share - self._at_rest[name]) > _FOLLOWS_VALVE:
                return self._swapped([name, "opening"])
        return None
