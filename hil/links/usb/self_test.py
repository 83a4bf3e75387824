"""Tests what the lockstep run leaves out: the chip's own scan, crossing capture, interrupts and gates.

Each expected value comes from the square waves and the jumper, and none from the firmware's arithmetic.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from firmware_py.board import store
from firmware_py.board.layout import CHANNELS, COUNTS, JUMPER_BIT, JUMPER_COUNTS_OFF, PWM_HZ
from firmware_py.core.signals import ticks_between
from hil.links.usb.pico import Pico, live_plant
from hil.setup.firmware_files import compiled
from plant_model.errors import InputError

SHARE = 0.3  # of a half cycle, or of a chopper's period, for which each bank is fired
_GATE_OFF_US = 50
_CHOPPER_OFF_US = 6
_CAPTURE_OFF_US = 50
_HALF_CYCLE_OFF_US = 5
_LONGEST_INTERRUPT_US = 800  # an interrupt comes this long before its crossing
_LEAST_FREE_BYTES = 32 << 10
_LEAST_EDGES_OF_A_PLANT = 2

Trace = list[list[int]]  # a time in microseconds, and the pins' levels from then on


def _edges(trace: Trace, pin: int) -> list[tuple[int, int]]:
    """The time of each, from the start of the trace, and the level after it."""
    return [
        (ticks_between(at_us, trace[0][0]), levels >> pin & 1)
        for (_, before), (at_us, levels) in pairwise(trace)
        if (before ^ levels) >> pin & 1
    ]


@dataclass(frozen=True)
class Judge:
    """Each method gives one sentence for each fault in what the probes found."""

    wiring: dict[str, Any]
    frequency_hz: float

    @property
    def _half_cycle_us(self) -> float:
        return 5e5 / round(self.frequency_hz)

    def jumper_faults(self, low_counts: int, high_counts: int) -> Iterator[str]:
        pins = self.wiring["pins"]
        jumper = f"GP{pins['multiplexer'] + JUMPER_BIT} to GP{pins['adc']}"
        if not (_reads(0, [low_counts]) and _reads(1, [high_counts])):
            yield f"the converter does not see the jumper. On a bare Pico, join {jumper} with a wire"

    def faults(self, found: dict[str, Any]) -> Iterator[str]:
        wrong = [each for each in range(CHANNELS) if not _reads(each >> JUMPER_BIT, found["scan"][each])]
        if wrong:
            yield f"the converter's scan misreads input {wrong[0]}. Check that the jumper is tight"
        crossing_faults = list(self._crossing_faults(found["crossings"], found["captured"]))
        yield from crossing_faults
        if not crossing_faults:  # the gates are timed from the crossings
            yield from self._gate_faults(found["gates"])
        if found["feeds"] < 2:
            yield "a phase's interrupt does not come"
        if found["interrupt_us"] > _LONGEST_INTERRUPT_US:
            yield f"an interrupt takes {found['interrupt_us']} us, and may take {_LONGEST_INTERRUPT_US}"
        if found["free_bytes"] < _LEAST_FREE_BYTES:
            yield f"{found['free_bytes'] >> 10} kB of heap is free, and {_LEAST_FREE_BYTES >> 10} must be"

    def _crossing_faults(self, trace: Trace, captured_us: list[int]) -> Iterator[str]:
        pins = self.wiring["pins"]["crossings"]
        for pin in pins:
            if not self._is_square_wave([at_us for at_us, _ in _edges(trace, pin)]):
                yield f"GP{pin} does not follow its square wave. Remove whatever is wired to it"
                return
        captured = [ticks_between(at_us, trace[0][0]) for at_us in captured_us]
        edges = [at_us for at_us, _ in _edges(trace, pins[0])]
        nearest = [min(captured, key=lambda each: abs(each - at_us)) for at_us in edges]
        on_time = abs(nearest[0] - edges[0]) <= _CAPTURE_OFF_US
        if not (on_time and self._is_square_wave(nearest)):
            yield f"the crossings on GP{pins[0]} are not timed rightly"

    def _is_square_wave(self, edges_us: list[int]) -> bool:
        errors_us = [abs(later - sooner - self._half_cycle_us) for sooner, later in pairwise(edges_us)]
        return len(errors_us) >= 2 and max(errors_us) <= _HALF_CYCLE_OFF_US

    def _gate_faults(self, traces: list[Trace]) -> Iterator[str]:
        most_us = _CHOPPER_OFF_US if self.wiring["chopped"] else _GATE_OFF_US
        for leg, first in enumerate(self.wiring["pins"]["gates"]):
            for bank in range(len(traces)):
                pin = first + bank
                error_us = self._gate_error_us(traces[bank], leg, pin)
                others = traces[:bank] + traces[bank + 1 :]
                if error_us is None:
                    yield f"the gate on GP{pin} does not fire and let go in each period"
                elif error_us > most_us:
                    yield f"the gate on GP{pin} is {error_us:.0f} us off its time, and may be {most_us}"
                elif any(not levels >> pin & 1 for trace in others for _, levels in trace):
                    yield f"the gate on GP{pin} fires with another bank"

    def gate_error_us(self, traces: list[Trace]) -> float:
        """The worst of all gates."""
        return max(
            self._gate_error_us(trace, leg, first + bank) or 0.0
            for leg, first in enumerate(self.wiring["pins"]["gates"])
            for bank, trace in enumerate(traces)
        )

    def _gate_error_us(self, trace: Trace, leg: int, pin: int) -> float | None:
        """None unless it gives one pulse in each period. Low fires."""
        gate = _edges(trace, pin)
        if self.wiring["chopped"]:
            return _chopper_error_us(gate)
        lag_us = self.wiring["crossing_lag_us"]
        crossings_us = [at_us - lag_us for at_us, _ in _edges(trace, self.wiring["pins"]["crossings"][leg])]
        errors_us = []
        for start_us, end_us in pairwise(crossings_us):
            pulse = [edge for edge in gate if start_us <= edge[0] < end_us]
            if [level for _, level in pulse] != [0, 1]:
                return None
            errors_us.append(abs(end_us - pulse[0][0] - SHARE * self._half_cycle_us))
        return max(errors_us, default=None)


def _chopper_error_us(gate: list[tuple[int, int]]) -> float | None:
    errors_us = []
    for (start_us, level), (end_us, _) in pairwise(gate):
        share = 1 - SHARE if level else SHARE
        errors_us.append(abs(end_us - start_us - share * 1e6 / PWM_HZ))
    return max(errors_us) if len(errors_us) >= 2 else None


def _reads(level: int, counts: list[int]) -> bool:
    """All of them are near 0 V for level 0, or near 3.3 V for level 1."""
    return all(abs(each - level * COUNTS) < JUMPER_COUNTS_OFF for each in counts)


def _probe(pico: Pico, *arguments: object) -> Any:
    printed = pico.run(f"import probes; probes.report(probes.{', '.join(map(str, arguments))})")
    return json.loads(printed.splitlines()[-1])


def _stop_for(pico: Pico, faults: Iterator[str]) -> None:
    if sentences := list(faults):
        raise InputError(f"{pico.port}: the self-test failed: {'; '.join(sentences)}")


def self_test(pico: Pico, files: dict[str, bytes]) -> dict[str, Any]:
    """Returns the chip's figures, or raises `InputError`. The firmware starts only if the jumper is seen."""
    settings = store.unseal(files[store.SETTINGS])
    assert settings
    wiring = settings["wiring"]
    for name in ("valve", "deflector"):  # the test must never ask for water, and may need their PWM
        wiring["pins"].pop(name, None)
    probes = compiled(Path(__file__).with_name("probes.py").read_bytes(), "probes.py")
    pico.power_up(files | {store.SETTINGS: store.seal(settings), "probes.mpy": probes})

    if refusal := pico.run("import main; print(main._refusal())").strip():
        raise InputError(f"{pico.port}: {refusal}")
    if _probe(pico, "edges_from_outside") >= _LEAST_EDGES_OF_A_PLANT:
        raise live_plant(pico.port)
    judge = Judge(wiring, settings["core"]["frequency_hz"])
    _stop_for(pico, judge.jumper_faults(*_probe(pico, "jumper")))
    found = _probe(pico, "firmware", SHARE)
    _stop_for(pico, judge.faults(found))
    return {
        "board": found["board"],
        "micropython": ".".join(map(str, found["micropython"])),
        "clock_mhz": round(found["clock_hz"] / 1e6),
        "reaction_us": found["interrupt_us"],
        "gate_error_us": round(judge.gate_error_us(found["gates"])),
        "free_heap_kb": found["free_bytes"] // 1024,
    }
