"""Judges a board's ballast and its generator's transformers, from each bank fired on each phase.

The generator's currents show which input sees the loaded phase. The voltages show which phase that really
is: a load on one phase unbalances them, and from L1 to L2 to L3 that unbalance turns by a third each time.
If two gates have changed places it turns the other way. If two transformers have, it does not.
"""

from cmath import exp, pi
from itertools import combinations
from math import hypot, sin, sqrt
from statistics import fmean
from typing import NamedTuple

from firmware_py.core.firing import conduction
from firmware_py.core.settings import Settings
from firmware_py.core.signals import clamp
from firmware_py.core.trial import MOST_MOVED
from hydroelc.commission import transformers
from hydroelc.commission.plant import Means
from hydroelc.commission.record import Finding, phase_names, swapped_sensors
from hydroelc.commission.references import References
from hydroelc.commission.transformers import Input
from hydroelc.language import _, number

_NOTHING = 0.25  # of the power that was asked
_WEAK = 0.8
_STRAY = 0.15  # of a bank's full power
_LEAST_POWER = 0.01


class Exchange(NamedTuple):
    """Two banks that each answered for the other, on these of their phases."""

    bank: int
    other: int
    phases: tuple[int, ...]
    other_phases: tuple[int, ...]


def dead_bank(references: References, bank: int, phases: tuple[int, ...] = ()) -> Finding:
    text = _(
        "Bank {bank} takes too little power{where}. Check the fuse {fuse}, the heater {heater}, "
        "and the signal to {switch}.",
        bank=bank,
        where=f" ({phase_names(phases)})" if phases else "",
        **references.of_bank(bank),
    )
    return Finding(references.switch(bank), "bank_open", text, phases)


def stray_banks(references: References, settings: Settings, means: Means, fired: list[int]) -> list[Finding]:
    """Those that take power, though they are not among the `fired`."""
    findings = []
    square = fmean(means.voltage) ** 2
    for bank, (power, rating) in enumerate(zip(means.bank_power, settings.bank_ratings, strict=True), 1):
        if bank not in fired and power > max(_STRAY * rating * square, _LEAST_POWER):
            text = _(
                "Bank {bank} takes power while it is switched off. Look for a short in {switch}.",
                bank=bank,
                switch=references.switch(bank),
            )
            findings.append(Finding(references.switch(bank), "bank_short", text))
    return findings


def _loaded_inputs(rows: list[Means]) -> list[int]:
    """For each row, the generator's current that stands out. Each input is scaled by its own mean."""
    admittances = [[i / max(v, 0.1) for i, v in zip(row.current, row.voltage, strict=True)] for row in rows]
    scales = [max(fmean(column), 1e-6) for column in zip(*admittances, strict=True)]
    return [max(range(len(rows)), key=lambda phase: row[phase] / scales[phase]) for row in admittances]


def _turns_forward(rows: list[Means]) -> bool:
    phases = len(rows)
    if phases == 2:  # the loaded leg sags
        return rows[0].voltage[0] - rows[0].voltage[1] < rows[1].voltage[0] - rows[1].voltage[1]
    third = exp(2j * pi / 3)
    unbalances = [sum(voltage * third**phase for phase, voltage in enumerate(row.voltage)) for row in rows]
    forward = sum(unbalance * third**-phase for phase, unbalance in enumerate(unbalances))
    backward = sum(unbalance * third**phase for phase, unbalance in enumerate(unbalances))
    return abs(forward) > abs(backward)


def share_taken(settings: Settings, bank: int, row: Means) -> float:
    """Of the power that it should take. A bank on a relay is fully on."""
    on_relay = settings.drive == "stepped" and bank < len(settings.bank_ratings)
    expected = settings.bank_ratings[bank - 1] * fmean(row.voltage) ** 2 if on_relay else row.asked
    return row.bank_power[bank - 1] / max(expected, 1e-3)


def _fired(settings: Settings, bank: int) -> list[int]:
    """A bank on a relay has the last bank beside it."""
    return [bank, len(settings.bank_ratings)] if settings.drive == "stepped" else [bank]


def answering_bank(settings: Settings, bank: int, row: Means) -> int:
    """The one whose transformer showed the load that `bank` was given."""
    others = [each for each in range(1, len(row.bank_power) + 1) if each not in _fired(settings, bank)[1:]]
    other = max(others, key=lambda each: row.bank_power[each - 1], default=bank)
    power = row.bank_power[other - 1]
    took_it = power > _NOTHING * row.asked and row.bank_power[bank - 1] < _NOTHING * power
    return other if took_it else bank


def exchanged_banks(settings: Settings, tried: dict[int, list[Means]]) -> list[Exchange]:
    """`tried` has each bank's measurements."""

    def phases_taken(bank: int, by: int) -> tuple[int, ...]:
        rows = enumerate(tried[bank], 1)
        return tuple(phase for phase, row in rows if answering_bank(settings, bank, row) == by)

    pairs = combinations(sorted(tried), 2)
    found = [Exchange(one, other, phases_taken(one, other), phases_taken(other, one)) for one, other in pairs]
    return [each for each in found if each.phases and each.other_phases]


def swapped_banks(references: References, exchange: Exchange, is_whole: bool) -> Finding:
    """`is_whole` says that all phases have changed places, and not single gates."""
    one = references.switch(exchange.bank)
    other = references.switch(exchange.other)
    if is_whole:
        text = _("The gates of {one} and {other} are swapped. Exchange their wires.", one=one, other=other)
        return Finding(one, "swapped", text)
    text = _(
        "The gates of {one} and {other} are swapped. Exchange their wires.",
        one=f"{one} ({phase_names(exchange.phases)})",
        other=f"{other} ({phase_names(exchange.other_phases)})",
    )
    return Finding(one, "swapped", text, tuple(sorted({*exchange.phases, *exchange.other_phases})))


def swapped_bank_transformers(references: References, *banks: int) -> Finding:
    return swapped_sensors(*map(references.bank_transformer, banks))


def relay_taken_for_trim(settings: Settings, rows: list[Means]) -> int:
    """From the last bank's rows: the bank on a relay whose transformer showed its load, or 0.

    A relay's wire is unlike a gate's, so it is the transformers that are swapped.
    """
    last = len(settings.bank_ratings)
    bank = answering_bank(settings, last, rows[0])
    follows_gate = transformers.is_near(rows[0].bank_power[bank - 1] / max(rows[0].asked, 1e-3))
    return bank if bank != last and follows_gate else 0


def judge_bank(references: References, settings: Settings, bank: int, rows: list[Means]) -> list[Finding]:
    """`rows` has one measurement for each phase in turn, or a single one."""
    fired = _fired(settings, bank)
    taken = [row for row in rows if row.samples]
    if not taken:
        return [dead_bank(references, bank)]
    if strays := stray_banks(references, settings, taken[0], fired):
        return strays

    shares = [share_taken(settings, bank, row) for row in rows]
    weak = tuple(phase for phase, share in enumerate(shares, 1) if share < _WEAK * min(max(shares), 1.0))
    if max(shares) < _NOTHING:
        return [dead_bank(references, bank)]
    if weak:
        return [dead_bank(references, bank, weak)]
    if len(rows) > 1 and not _turns_forward(rows):
        return [_swapped_gates(references, bank, rows)]
    share = fmean(shares)
    if not transformers.is_near(share):
        text = _(
            "Bank {bank} reads {times} times its rated power. Measure the heater {heater}. "
            "If that is right, check the ratio of {transformer} and board.calibration.bank_peak_a.",
            bank=bank,
            times=number(share, 2),
            heater=references.of_bank(bank)["heater"],
            transformer=references.bank_transformer(bank),
        )
        return [Finding(references.bank_transformer(bank), "ratio", text)]
    return []


def _swapped_gates(references: References, bank: int, rows: list[Means]) -> Finding:
    moved = tuple(phase + 1 for phase, seen in enumerate(_loaded_inputs(rows)) if seen != phase)
    if not moved:  # gates and currents agree with each other, and not with the voltages
        text = _(
            "Two wires of the voltage sensing are swapped. Between each input and the busbar of its own "
            "phase, a voltmeter must read zero."
        )
        return Finding(references.sensing_fuse, "swapped", text)
    text = _(
        "The gates of {switch} on {phases} are swapped. Wire each gate to the output of its own phase.",
        switch=references.switch(bank),
        phases=phase_names(moved),
    )
    return Finding(references.switch(bank), "swapped", text, moved)


def _loaded_admittances(settings: Settings, bank: int, row: Means) -> tuple[float, float]:
    """The least and the most that the generator should see on the phase that takes the load first.

    A triac's current is not a sine. Its rms lies above its fundamental, by as much as the filter passes.
    """
    rating = settings.bank_ratings[bank - 1]
    mean = max(row.ballast / fmean(row.voltage) ** 2, 1e-3)
    load = min(settings.phases * mean, mean + min(rating, MOST_MOVED), max(rating, mean))
    if settings.drive not in ("phase_angle", "stepped") or load >= rating:
        return hypot(load, row.susceptance), hypot(load, row.susceptance)
    lagging = rating * sin(pi * conduction(load / rating)) ** 2 / pi
    harmonics_square = load * rating - load**2 - lagging**2
    fundamental = hypot(load, row.susceptance - lagging)
    return fundamental, sqrt(fundamental**2 + max(harmonics_square, 0.0))


def generator_inputs(settings: Settings, bank: int, rows: list[Means]) -> dict[int, Input]:
    """From a sound bank. Only the loaded phase counts, so that an input's noise plays no part."""
    inputs = {phase: Input(phase, 0.0) for phase in range(len(rows))}
    for source, (phase, row) in enumerate(zip(_loaded_inputs(rows), rows, strict=True)):
        measured = row.current[phase] / row.voltage[source]
        least, most = _loaded_admittances(settings, bank, row)
        if settings.drive == "burst":  # whole cycles at full current
            least = most = sqrt(least * max(least, settings.bank_ratings[bank - 1]))
        inputs[phase] = Input(source, measured / clamp(measured, least, most))
    return inputs
