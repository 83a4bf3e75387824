"""Tells from measured powers how a set of current transformers is wired.

An input that gets the current of a resistive load on another phase reads its power times the cosine of the
angle between the two phases: -1/2 on three phases, and -1 on split phase.
"""

from math import cos, pi
from typing import NamedTuple

from hydroelc.commission.record import Finding, phase_names
from hydroelc.commission.references import References
from hydroelc.language import _, number

TOLERANCE = 0.2  # of a ratio; heaters and the estimate of the load are good to about a tenth
DEAD = 0.005  # of the true current; a meter whose ratio is not set may show a hundredth
_SOME = 0.25  # of a load; an input of another phase reads half of it
_LEAST_LOAD = 0.05  # below it, noise could pass for a current
_HALF = (0.33, 0.7)  # of the usual reading, for a transformer on another of three phases


class Input(NamedTuple):
    """It reads `gain` times the current of the phase `source`. Phases count from 0."""

    source: int
    gain: float


def angle_factor(phase: int, source: int, phases: int) -> float:
    return cos(2 * pi * (source - phase) / phases)


def from_one_phase(powers: list[float], load: float, source: int) -> tuple[int, Input]:
    """The input that sees a `load` on the phase `source` alone, and how."""
    phases = len(powers)
    phase = max(range(phases), key=lambda each: abs(powers[each]))
    share = powers[phase] / load
    if phases == 3 and abs(share - 1) < TOLERANCE:  # the load itself was put on that phase
        source = phase
    return phase, Input(source, share / angle_factor(phase, source, phases))


def from_all_phases(shares: list[float], sizes: list[float] | None = None) -> list[Input]:
    """With an even load. `shares` are the powers over the true one, and `sizes` likewise the currents."""
    phases = len(shares)
    largest = max(map(abs, shares))
    if phases < 3 or largest < DEAD:
        return [Input(phase, share) for phase, share in enumerate(shares)]
    usual = largest if abs(largest - 1) < TOLERANCE or min(shares) < 0 < max(shares) else 1.0
    halves = [
        phase
        for phase, (share, size) in enumerate(zip(shares, sizes or [usual] * phases, strict=True))
        if _HALF[0] * size < abs(share) < _HALF[1] * size
    ]
    sources = list(range(phases))
    if len(halves) == 2:
        sources[halves[0]], sources[halves[1]] = halves[1], halves[0]
    elif len(halves) == 3 and (sizes or max(shares) < 0):
        sources = [1, 2, 0]
    return [
        Input(source, shares[phase] / angle_factor(phase, source, phases))
        for phase, source in enumerate(sources)
    ]


def findings_of(part: str, inputs: dict[int, Input], key: str) -> list[Finding]:
    """`key` is where the site file has their ratio."""
    findings = []
    live = {phase + 1: each for phase, each in sorted(inputs.items()) if abs(each.gain) > DEAD}
    if dead := tuple(phase + 1 for phase in sorted(inputs) if phase + 1 not in live):
        text = _(
            "The current transformer on {phases} gives no signal. "
            "Check its wires, and remove any short across it.",
            phases=phase_names(dead),
        )
        findings.append(Finding(part, "no_signal", text, dead))
    if swapped := tuple(phase for phase, each in live.items() if each.source + 1 != phase):
        text = _(
            "The current transformers of {phases} are swapped. Wire each to the input of its own phase.",
            phases=phase_names(swapped),
        )
        findings.append(Finding(part, "swapped", text, swapped))
    if backwards := tuple(sorted(each.source + 1 for each in live.values() if each.gain < 0)):
        text = _(
            "The current transformer on {phases} is reversed (fitted backwards). "
            "Exchange its wires S1 and S2.",
            phases=phase_names(backwards),
        )
        findings.append(Finding(part, "reversed", text, backwards))
    off = {each.source + 1: abs(each.gain) for each in live.values() if not is_near(abs(each.gain))}
    if off:
        text = _(
            "The current transformer on {phases} reads {times} times the true current. "
            "Its ratio is not the one that is set: correct {key}.",
            phases=phase_names(sorted(off)),
            times=number(sum(off.values()) / len(off), 2),
            key=key,
        )
        findings.append(Finding(part, "ratio", text, tuple(sorted(off))))
    return findings


def with_village_off(
    references: References, generator: list[float], village: list[float], load: float
) -> list[Finding]:
    """The lists have the most that each input read, while the ballast put `load` on each phase."""
    some = _SOME * max(load, _LEAST_LOAD)
    live = tuple(phase for phase, each in enumerate(village, 1) if each > some)
    dead = tuple(phase for phase, each in enumerate(generator, 1) if each < some)
    if not live:
        return []
    part = references.village_transformers
    if dead:
        text = _(
            "The sensors {one} and {other} are swapped. Wire each to its own input.",
            one=f"{part} ({phase_names(live)})",
            other=f"{references.generator_transformers} ({phase_names(dead)})",
        )
        return [Finding(part, "swapped", text, tuple(sorted({*live, *dead})))]
    text = _(
        "The current transformer on {phases} sees the ballast's current. "
        "Move it to the village's side of the point where the ballast is connected.",
        phases=phase_names(live),
    )
    return [Finding(part, "misplaced", text, live)]


def is_near(ratio: float) -> bool:
    return 1 / (1 + TOLERANCE) < ratio < 1 + TOLERANCE
