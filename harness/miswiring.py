"""Every way to reverse one wire of a site, or to swap two like wires, and what should then be named.

A scenario has faults for some of them. The others are made here, between the model and its controller.
"""

from cmath import exp, pi
from copy import copy
from itertools import combinations, product
from math import sqrt
from typing import NamedTuple

from firmware_py.core.firing import power_share
from harness.commissioning import fault, rewired, with_faults
from hil.setup.wiring import sensing_for
from hil.stage.firmware import Core
from hil.stage.gate_wiring import conduction
from hydroelc.commission.references import References
from hydroelc.commission.rehearsal import Model
from plant_model.parts import MAX_BANKS

FIELDS = {"opening": ("opening", 1.0), "level": ("level", 1.0), "tank": ("tank_c", 100.0)}
FEEDERS, STEPS, EXCITATION, VALVE, DEFLECTOR = range(3 * MAX_BANKS, 3 * MAX_BANKS + 5)


class Mistake(NamedTuple):
    """`build` makes the model. Each finding must be of this `kind`, and on one of the `parts`."""

    name: str
    build: object
    kind: str
    parts: tuple
    phases: tuple = ()

    def is_named_by(self, findings):
        """Together they must also name every part and every phase, and no other phase."""
        words = " ".join(f"{each.part} {each.problem}" for each in findings)
        phases = {phase for each in findings for phase in each.phases}
        on_the_parts = all(each.kind == self.kind and each.part in self.parts for each in findings)
        return on_the_parts and all(part in words for part in self.parts) and phases == set(self.phases)


def exchange(values, one, other):
    values[one], values[other] = values[other], values[one]


class Wires(Core):
    """Stands between a board's core and the plant. Phases and banks count from 0."""

    def __init__(self, model, swap, one, other):
        super().__init__(model.stage.station, model.stage.firmware.missing)
        self.site = model.site
        self.plant = model.stage.plant
        self.swap = swap
        self.pair = (one, other)
        self.tripping = False

    def half_cycle(self, sample):
        sample = copy(sample)
        for name in ("voltage", "current", "consumer_power", "bank_power"):
            setattr(sample, name, list(getattr(sample, name)))
        if spoil := getattr(self, f"sense_{self.swap}", None):
            spoil(sample, *self.pair)
        super().half_cycle(sample)
        return self.drive()[: 3 * MAX_BANKS]

    def drive(self):
        values = super().drive()
        self.tripping = self.station.outputs.trip_water
        if spoil := getattr(self, f"drive_{self.swap}", None):
            spoil(values, *self.pair)
        return values

    def turn(self, source, phase):
        return exp(2j * pi * (source - phase) / self.site.generator.legs)

    def late(self, gate, timer, phase):
        """What a triac makes of a gate that another phase times."""
        if self.site.ballast.drive == "pwm":
            return gate
        lag = 2 * (timer - phase) / self.site.generator.legs % 1
        return conduction(gate, [lag - 1, lag])

    def drive_gates(self, values, one, other):
        asked = list(values)
        for (bank, phase), (from_bank, timer) in ((one, other), (other, one)):
            values[3 * bank + phase] = self.late(asked[3 * from_bank + timer], timer, phase)

    def sense_voltages(self, sample, one, other):
        exchange(sample.voltage, one, other)
        for phase, source in ((one, other), (other, one)):
            sample.consumer_power[phase] *= self.turn(source, phase).real

    def drive_voltages(self, values, one, other):
        for bank, (phase, timer) in product(gated_banks(self.site), ((one, other), (other, one))):
            values[3 * bank + phase] = self.late(values[3 * bank + phase], timer, phase)

    def sense_bank_transformers(self, sample, one, other):
        exchange(sample.bank_power, one, other)

    def sense_transformers(self, sample, generator, village):
        """The generator's transformer of one phase, and the village's of another or the same."""
        ratings = self.station.settings.bank_ratings
        gates = self.plant.drive["gates"][: len(ratings), generator]
        shares = gates if self.site.ballast.drive == "pwm" else map(power_share, gates)
        volts = sample.voltage[generator]
        ballast = sum(rating * share for rating, share in zip(ratings, shares, strict=True))
        power = sample.consumer_power[generator] + volts**2 * ballast
        leading = sqrt(max((volts * sample.current[generator]) ** 2 - power**2, 0.0))
        true = complex(power, -leading if self.station.settings.induction else 0.0)
        sample.current[generator] = abs(sample.consumer_power[village]) / max(volts, 0.5)
        sample.consumer_power[village] = (true * self.turn(generator, village)).real

    def sense_sensors(self, sample, one, other):
        (first, first_span), (second, second_span) = FIELDS[one], FIELDS[other]
        shares = getattr(sample, first) / first_span, getattr(sample, second) / second_span
        setattr(sample, first, shares[1] * first_span)
        setattr(sample, second, shares[0] * second_span)

    def sense_loop(self, sample, name, _):
        """A reversed current loop carries nothing, which a board marks as no number."""
        setattr(sample, FIELDS[name][0], float("nan"))

    def drive_outputs(self, values, one, other):
        """A bank's relay is energised to switch it off, and so is the field's."""
        signals = {"excitation": 1 - values[EXCITATION], "trip": self.tripping}
        signals |= {"valve": values[VALVE], "deflector": 1 - values[DEFLECTOR]}
        masks = {"feeder": FEEDERS, "capacitor": STEPS}
        for (kind, place), bit in product(masks.items(), range(6)):
            signals[f"{kind}_{bit + 1}"] = int(values[place]) >> bit & 1
        for bank in relay_banks(self.site):
            signals[f"ballast_{bank + 1}"] = 1 - round(values[3 * bank])
        exchange(signals, one, other)
        values[EXCITATION] = 1 - signals["excitation"]
        values[VALVE] = signals["valve"]
        values[DEFLECTOR] = 1 - signals["deflector"]
        self.tripping = signals["trip"]
        for kind, place in masks.items():
            values[place] = sum(int(signals[f"{kind}_{bit + 1}"]) << bit for bit in range(6))
        for bank in relay_banks(self.site):
            values[3 * bank : 3 * bank + 3] = [1 - signals[f"ballast_{bank + 1}"]] * 3


class MiswiredBoard(Model):
    def __init__(self, site, swap, one, other=None):
        super().__init__(site)
        self.stage.firmware = Wires(self, swap, one, other)

    def outputs(self):
        return super().outputs() | {"trip": float(self.stage.firmware.tripping)}


def crossed_meters(site, generator, village):
    """One transformer of each bought meter is wired to the other meter."""
    model = Model(site)
    factor = exp(2j * pi * (generator - village) / site.generator.legs).real

    def rewire(meter, at_generator):
        measure = meter.measure

        def measure_crossed(now_s, true, crossings_s):
            sample = copy(true)
            sample.current = list(true.current)
            sample.consumer_power = list(true.consumer_power)
            ballast = sum(true.bank_power)
            if at_generator:
                sample.current[generator] = abs(true.consumer_power[village])
                sample.consumer_power[generator] = factor * true.consumer_power[village] - ballast
            else:
                sample.consumer_power[village] = factor * (true.consumer_power[generator] + ballast)
            measure(now_s, sample, crossings_s)

        meter.measure = measure_crossed

    rewire(model.cabinet.modules[site.stage.generator], True)
    rewire(model.cabinet.modules[site.stage.consumers], False)
    return model


def relay_banks(site):
    return range(len(site.ballast.bank_list) - 1 if site.ballast.drive == "stepped" else 0)


def gated_banks(site):
    return range(len(relay_banks(site)), len(site.ballast.bank_list))


def counted(*phases):
    return tuple(sorted({phase + 1 for phase in phases}))


def of_transformers(site, references):
    """A board uses only the size of the generator's current, so a reversal there changes nothing."""
    phases = range(site.generator.legs)
    parts = {"generator": references.generator_transformers, "consumers": references.village_transformers}

    def with_fault(name, ct, kind, struck, **where):
        def build():
            return Model(site, with_faults(fault(name, ct=ct, **where)))

        return Mistake(f"{name} {ct} {counted(*struck)}", build, kind, (parts[ct],), counted(*struck))

    for ct in parts:
        kinds = {"ct_ratio": "ratio"}
        if site.stage or ct == "consumers":
            kinds["ct_reversed"] = "reversed"
        for name, kind in kinds.items():
            yield with_fault(name, ct, kind, phases)
            if len(phases) > 1:
                yield from (with_fault(name, ct, kind, [phase], phase=phase + 1) for phase in phases)
        for one, other in combinations(phases, 2):
            first = one if other == one + 1 else other  # the fault takes the next phase as the second
            yield with_fault("ct_swapped", ct, "swapped", [one, other], phase=first + 1)
    for pair in product(phases, phases):

        def build(pair=pair):
            return crossed_meters(site, *pair) if site.stage else MiswiredBoard(site, "transformers", *pair)

        yield Mistake(f"transformers crossed {pair}", build, "swapped", tuple(parts.values()), counted(*pair))


def of_board(site, references):
    phases = range(site.generator.legs)
    settings = Model(site).stage.station.settings

    def mistake(swap, pair, parts, struck=(), kind="swapped"):
        name = f"{swap} {pair}"
        return Mistake(name, lambda: MiswiredBoard(site, swap, *pair), kind, tuple(parts), counted(*struck))

    for pair in combinations(product(gated_banks(site), phases), 2):
        struck = [phase for _bank, phase in pair] if len(phases) > 1 else []
        yield mistake("gates", pair, [references.switch(bank + 1) for bank, _phase in pair], struck)
    for pair in combinations(phases, 2):
        yield mistake("voltages", pair, [references.sensing_fuse])
    for pair in combinations(range(len(settings.bank_ratings)), 2):
        yield mistake("bank_transformers", pair, [references.bank_transformer(bank + 1) for bank in pair])
    sensors = [name for name in sensing_for(site)["sensors"] if name in FIELDS]
    for pair in combinations(sensors, 2):
        yield mistake("sensors", pair, map(references.sensor, pair))
    for name in sensors:
        yield mistake("loop", [name], [references.sensor(name)], kind="no_signal")
    relays = [f"feeder_{feeder + 1}" for feeder in range(settings.feeders)]
    relays += [f"capacitor_{step + 1}" for step in range(settings.capacitor_most_steps.bit_length())]
    relays += [f"ballast_{bank + 1}" for bank in relay_banks(site)]
    relays += ["excitation"] * bool(settings.induction or settings.field_breaker)
    relays += ["trip"] * site.board.panel.trip
    pairs = list(combinations(relays, 2))
    if settings.deflector and settings.actuator != "none":
        pairs.append(("valve", "deflector"))
    for pair in pairs:
        yield mistake("outputs", pair, map(references.driven_by, pair))


def with_signals_swapped(site, one, other):
    """The keys are those of a stage's plan, such as `feeder_2`."""
    table = site.stage.model_dump(include={"ballast", "feeders", "valve", "deflector", "excitation", "trip"})
    table |= site.stage.model_dump(include={"dead_man", "opening", "level", "tank"})
    lists = {"ballast": list(table["ballast"]), "feeder": list(table["feeders"])}

    def place(key):
        kind, _, number = key.rpartition("_")
        return (lists[kind], int(number) - 1) if kind in lists else (table, key)

    (first, at), (second, to) = place(one), place(other)
    first[at], second[to] = second[to], first[at]
    return rewired(site, **table | {"ballast": tuple(lists["ballast"]), "feeders": tuple(lists["feeder"])})


def with_devices(site, **changes):
    """For each device by its name, its keys as it was really set."""
    devices = site.stage.device
    changed = {name: devices[name].model_copy(update=keys) for name, keys in changes.items()}
    return rewired(site, device=devices | changed)


def of_devices(site, references):
    plan = Model(site).cabinet.plan

    def mistake(name, built, kind, parts):
        return Mistake(name, lambda: Model(built), kind, tuple(parts))

    outputs = {**plan.outputs, "dead_man": plan.dead_man}
    for pair in combinations(outputs, 2):
        if plan.is_relay(outputs[pair[0]]) == plan.is_relay(outputs[pair[1]]):
            parts = map(references.driven_by, pair)
            yield mistake(f"outputs {pair}", with_signals_swapped(site, *pair), "swapped", parts)
    for pair in combinations([name for name in plan.sensors if name in FIELDS], 2):
        parts = map(references.sensor, pair)
        yield mistake(f"sensors {pair}", with_signals_swapped(site, *pair), "swapped", parts)
    transformers = (references.generator_transformers, references.village_transformers)
    for name, part in zip(plan.meters, transformers, strict=True):
        built = with_devices(site, **{name: {"ratio": 20.0}})  # it shows the secondary's current
        unset = mistake(f"ratio of {name} not set", built, "ratio", [part])
        yield unset._replace(phases=counted(*range(site.generator.legs)))
    for name in plan.nodes:
        built = with_devices(site, **{name: {"unit": 14}})
        yield mistake(f"address of {name}", built, "wrong_address", [references.devices[name]])
    for one, other in combinations(plan.nodes, 2):
        units = {one: {"unit": plan.nodes[other].unit}, other: {"unit": plan.nodes[one].unit}}
        modules = [name for name in (one, other) if name not in plan.meters]  # a meter is silent at rest
        parts = [references.devices[name] for name in modules or (one, other)]
        kind = "wrong_address" if modules else "swapped"
        yield mistake(f"addresses of {one} and {other}", with_devices(site, **units), kind, parts)


def mistakes_at(site):
    references = References(site)
    yield from of_transformers(site, references)
    yield from (of_devices if site.stage else of_board)(site, references)
