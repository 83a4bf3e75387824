"""The steps at low flow with the village off: each bank on each phase, and the generator's transformers."""

from dataclasses import replace
from statistics import fmean

from hydroelc.commission import board_ballast, devices_ballast, transformers
from hydroelc.commission.board_ballast import Exchange
from hydroelc.commission.devices import DevicesPlant
from hydroelc.commission.plant import Means, StepError
from hydroelc.commission.record import Finding
from hydroelc.commission.step import Steps
from hydroelc.commission.technician import NO, YES, Task
from hydroelc.commission.water import Water
from hydroelc.language import _, number

_MOST_ON_ONE_PHASE = 0.42  # per unit of a phase
_LOADED_DUTY = 0.7
_LOW_DUTY, _HIGH_DUTY = 0.25, 0.75  # of a bought regulator
_MOST_POWER = 0.4
_MEASURE_S = 1.5
_BURST_MEASURE_S = 4.0  # whole cycles, on or off, need a longer mean


class LowFlow(Steps):
    """One bank takes the load at a time, and only while it holds the speed."""

    meters_swapped = False

    def run(self, water: Water) -> None:
        """Raises `StepError` unless the ballast is sound."""
        self._water = water
        if isinstance(self.plant, DevicesPlant):
            self._try_regulators(self.plant)
        else:
            self._try_gates()
        self.plant.order(bank=0, phase=0)

    def _measure(self, bank: int, phase: int = 0) -> Means:
        self.plant.order(bank=bank, phase=phase)
        self.plant.wait(0.5 + 2 * self.settings.reset_s)
        means = self.plant.measure(_BURST_MEASURE_S if self.settings.drive == "burst" else _MEASURE_S)
        self._water.watch()
        return means

    def _note_bank(self, bank: int, findings: list[Finding], share: float) -> None:
        measured = _("{percent}% of the expected power", percent=number(100 * share))
        self.record.add(self.references.switch(bank), _("bank {bank}", bank=bank), findings, measured)

    def _power_for(self, bank: int) -> float:
        ratings = self.settings.bank_ratings
        if self.settings.drive == "stepped" and bank < len(ratings):
            return ratings[-1] + ratings[bank - 1] / 2
        return min(_LOADED_DUTY * ratings[bank - 1], _MOST_ON_ONE_PHASE) / self.settings.phases

    def _refuse_too_much_water(self, bank: int) -> None:
        """A sound bank that cannot hold the machine alone would pass for a dead one."""
        ratings = self.settings.bank_ratings
        trim = ratings[-1] if self.settings.drive == "stepped" and bank < len(ratings) else 0.0
        if self.plant.measure(0.5).ballast > ratings[bank - 1] + trim:
            text = _("The flow is too large to test one bank alone. Close the hand valve further.")
            raise StepError(Finding(self.references.driven_by("valve"), "flow", text))

    def _try_gates(self) -> None:
        settings = self.settings
        count = len(settings.bank_ratings)
        banks = [count, *range(1, count)] if settings.drive == "stepped" else list(range(1, count + 1))
        self._water.start(self._power_for(banks[0]))
        tried: dict[int, list[Means]] = {}
        try:
            for bank in banks:
                tried[bank] = self._try_bank(bank)
                if bank == banks[0]:
                    self._see_board_village_idle(tried[bank])
                    self._see_trim_transformer(bank, tried[bank])
        except StepError as error:
            if error.findings:  # a dead bank that was tried may be why the controller gave up
                self._judge_banks(tried)
            raise
        self._judge_banks(tried)
        self._judge_generator_currents(banks[0], tried[banks[0]])

    def _try_bank(self, bank: int) -> list[Means]:
        """One measurement for each phase, or a single one for a bank on a relay."""
        settings = self.settings
        self.technician.tell(_("Testing bank {bank}.", bank=bank))
        self.plant.order(bank=0, phase=0)
        self._water.set_power(self._power_for(bank))
        self._refuse_too_much_water(bank)
        has_gates = settings.drive != "stepped" or bank == len(settings.bank_ratings)
        phases = range(1, settings.phases + 1) if has_gates and settings.phases > 1 else [0]
        return [self._measure(bank, phase) for phase in phases]

    def _judge_banks(self, tried: dict[int, list[Means]]) -> None:
        swaps: dict[int, list[Finding]] = {bank: [] for bank in tried}
        for exchange in board_ballast.exchanged_banks(self.settings, tried):
            findings = self._name_exchange(exchange, len(exchange.phases) == len(tried[exchange.bank]))
            swaps[exchange.bank] += findings
            swaps[exchange.other] += findings
        for bank, rows in sorted(tried.items()):
            findings = swaps[bank] or board_ballast.judge_bank(self.references, self.settings, bank, rows)
            share = fmean(board_ballast.share_taken(self.settings, bank, row) for row in rows)
            self._note_bank(bank, findings, share)
        if self.record.findings:
            raise StepError

    def _name_exchange(self, exchange: Exchange, is_whole: bool) -> list[Finding]:
        """Two banks' gates and two banks' transformers read alike. Only a clamp tells them apart."""
        gates = board_ballast.swapped_banks(self.references, exchange, is_whole)
        if not is_whole:
            return [gates]
        sensors = board_ballast.swapped_bank_transformers(self.references, exchange.bank, exchange.other)
        self.plant.order(bank=0, phase=0)
        self._water.set_power(self._power_for(exchange.bank))
        self._measure(exchange.bank)
        heater = self.references.of_bank(exchange.bank)["heater"]
        text = _("Put the clamp on one wire of the heater {heater}. Does it carry current?", heater=heater)
        answer = self.confirm(Task.FIND_HEATER_CURRENT, text, heater)
        return {YES: [sensors], NO: [gates]}.get(answer, [gates, sensors])

    def _see_trim_transformer(self, trim: int, rows: list[Means]) -> None:
        """The banks on relays can be judged only beside it."""
        if self.settings.drive != "stepped":
            return
        if bank := board_ballast.relay_taken_for_trim(self.settings, rows):
            self._note_bank(trim, [board_ballast.swapped_bank_transformers(self.references, bank, trim)], 0.0)
            raise StepError

    def _see_board_village_idle(self, rows: list[Means]) -> None:
        phases = range(self.settings.phases)
        self._see_village_idle(
            generator=[max(row.current[phase] for row in rows) for phase in phases],
            village=[max(abs(row.consumer_power[phase]) for row in rows) for phase in phases],
            load=len(rows) * fmean(row.ballast for row in rows),
        )

    def _see_village_idle(self, generator: list[float], village: list[float], load: float) -> None:
        findings = transformers.with_village_off(self.references, generator, village, load)
        self.record.add(self.references.village_transformers, _("no current with the village off"), findings)
        if findings:
            raise StepError

    def _judge_generator_currents(self, bank: int, rows: list[Means]) -> None:
        """A board uses only their size, so their direction does not matter."""
        part = self.references.generator_transformers
        check = _("phase and ratio")
        if self.plant.site.generator.connection == "c2c":
            self.record.skip(part, check, _("a C-2C machine's current cannot be predicted"))
            return
        inputs = board_ballast.generator_inputs(self.settings, bank, rows)
        findings = transformers.findings_of(part, inputs, "board.calibration.generator_peak_a")
        self.record.add(part, check, findings, gains_text(inputs))

    def _try_regulators(self, plant: DevicesPlant) -> None:
        settings = self.settings
        references = self.references
        rating = min(settings.bank_ratings)
        rows: dict[int, list[Means]] = {bank: [] for bank in range(1, len(settings.bank_ratings) + 1)}
        self._water.start(min(_HIGH_DUTY * rating, _MOST_POWER))
        for name in plant.plan.meters:
            self.record.add(references.devices[name], _("answers"), measured=name)
        for duty in (_HIGH_DUTY, _LOW_DUTY):
            plant.order(bank=0)
            self._water.set_power(min(rating, _MOST_POWER / _HIGH_DUTY) * duty)
            for bank, measurements in rows.items():
                self.technician.tell(_("Testing bank {bank}.", bank=bank))
                measurements.insert(0, self._measure(bank))
        high = [measurements[-1] for measurements in rows.values()]
        self.meters_swapped = devices_ballast.meters_are_swapped(high)
        self._note_meters(plant)
        if not self.meters_swapped:
            generator, village = (
                list(map(abs, each)) for each in (high[0].generator_power, high[0].consumer_power)
            )
            self._see_village_idle(generator, village, max(*generator, *village))
        verdicts = devices_ballast.judge_banks(references, settings, rows)
        for bank, findings in verdicts.items():
            row = rows[bank][-1]
            power = devices_ballast.size_of(
                row.consumer_power if self.meters_swapped else row.generator_power
            )
            self._note_bank(bank, findings, power / max(row.asked, 1e-3))
        if any(verdicts.values()):
            raise StepError
        inputs = devices_ballast.generator_inputs(settings, high, self.meters_swapped)
        part = references.generator_transformers
        findings = transformers.findings_of(part, inputs, ratio_key(plant, plant.plan.generator))
        doubt = _(
            "If the ratio is right, measure the heaters, and check the range of the regulators' signal."
        )
        findings = [
            replace(each, problem=f"{each.problem} {doubt}") if each.kind == "ratio" else each
            for each in findings
        ]
        self.record.add(part, _("direction, phase and ratio"), findings, gains_text(inputs))

    def _note_meters(self, plant: DevicesPlant) -> None:
        generator, consumers = (self.references.devices[name] for name in plant.plan.meters)
        text = _(
            "The meters {one} and {other} are swapped. Exchange their addresses, or stage.generator and "
            "stage.consumers in the site file. If those are right, their transformers are swapped.",
            one=generator,
            other=consumers,
        )
        findings = [Finding(generator, "swapped", text)] if self.meters_swapped else []
        self.record.add(generator, _("which meter is which"), findings)


def ratio_key(plant: DevicesPlant, meter: str) -> str:
    return _(
        "the ratio in the meter {part}, or stage.device.{name}.ratio",
        part=plant.references.devices[meter],
        name=meter,
    )


def gains_text(inputs: dict[int, transformers.Input]) -> str:
    return "; ".join(f"L{phase + 1}: {number(each.gain, 2)}" for phase, each in sorted(inputs.items()))
