"""The self-test's verdict, on what the probes would find on a sound chip and on broken ones."""

import pytest

from harness.bench import site_named
from hil.links.usb.self_test import Judge
from hil.setup.firmware_files import board_files
from hil.setup.settings import settings_for

WRAP = 1 << 30
START_US = WRAP - 15_000  # the chip's clock wraps within each trace
LOW, HIGH = [9, 40], [4050, 4095]


def trace(pins):
    """Each pin's value is a period, a time at which it goes low, and how long it stays low."""
    changes = []
    for at_us in range(0, 32_000, 4):
        levels = sum(((at_us - at) % period >= low) << pin for pin, (period, at, low) in pins.items())
        if not changes or levels != changes[-1][1]:
            changes.append([(START_US + at_us) % WRAP, levels])
    return changes


CROSSING = {21: (20_000, 1000, 10_000)}  # 350 us after the wave's own, at 650 us
OFF = (10_000, 0, 0)
FIRED = (10_000, 7650, 2400)  # for the last 30% of each half cycle, and let go 0.6 ms before its end
SOUND = {
    "scan": [LOW] * 8 + [HIGH] * 8,
    "crossings": trace(CROSSING),
    "captured": [(START_US + 1012 + 10_000 * edge) % WRAP for edge in range(-5, 6)],
    "gates": [trace(CROSSING | {2: FIRED, 3: OFF}), trace(CROSSING | {2: OFF, 3: FIRED})],
    "feeds": 10,
    "interrupt_us": 250,
    "free_bytes": 64_000,
}


def judge(chopped=False):
    pins = {"multiplexer": 17, "adc": 26, "crossings": [21], "gates": [2]}
    return Judge({"pins": pins, "chopped": chopped, "crossing_lag_us": 350}, 50.0)


def faults(chopped=False, **changes):
    return list(judge(chopped).faults(SOUND | changes))


def first_bank(gate, other=OFF):
    return {"gates": [trace(CROSSING | {2: gate, 3: other}), SOUND["gates"][1]]}


def test_a_sound_chip_has_no_fault():
    assert faults() == []


@pytest.mark.parametrize(
    ("counts", "seen"),
    [((20, 4090), True), ((2048, 2048), False), ((2048, 4095), False), ((0, 0), False), ((4090, 20), False)],
)
def test_only_both_ends_of_the_scale_count_as_the_jumper(counts, seen):
    assert (list(judge().jumper_faults(*counts)) == []) == seen


BROKEN = {
    "dead converter": ({"scan": [[0, 0]] * 16}, "misreads input 8"),
    "loose jumper": ({"scan": [LOW] * 8 + [[2000, 4095]] * 8}, "misreads input 8"),
    "lost conversion": ({"scan": [LOW] * 7 + [HIGH] * 8 + [LOW]}, "misreads input 7"),
    "pin held low": ({"crossings": trace({})}, "GP21 does not follow"),
    "no capture": ({"captured": [0] * 128}, "not timed rightly"),
    "late capture": ({"captured": [at_us + 100 for at_us in SOUND["captured"]]}, "not timed rightly"),
    "one edge lost": ({"captured": SOUND["captured"][:6] + SOUND["captured"][7:]}, "not timed rightly"),
    "dead gate": (first_bank(OFF), "GP2 does not fire and let go"),
    "gate held over the crossing": (first_bank((10_000, 7650, 3100)), "GP2 does not fire and let go"),
    "half wave": (first_bank((20_000, 7650, 2400)), "GP2 does not fire and let go"),
    "late gate": (first_bank((10_000, 7750, 2300)), "GP2 is 102 us off"),
    "gates joined": (first_bank(FIRED, FIRED), "GP3 fires with another bank"),
    "no interrupt": ({"feeds": 1}, "interrupt does not come"),
    "slow": ({"interrupt_us": 801}, "takes 801 us"),
    "small heap": ({"free_bytes": 20 << 10}, "20 kB of heap"),
}


@pytest.mark.parametrize(("changes", "message"), BROKEN.values(), ids=BROKEN)
def test_each_fault_is_named_alone(changes, message):
    (fault,) = faults(**changes)
    assert message in fault


@pytest.mark.parametrize(("low_us", "count"), [(97, 0), (110, 1), (226, 1), (0, 1)])
def test_a_chopper_is_low_for_30_per_cent_of_each_323_us(low_us, count):
    assert len(faults(chopped=True, gates=[trace({2: (323, 0, low_us)})])) == count


def test_no_install_carries_the_self_test():
    site = site_named("akaki")
    assert not [name for name, data in board_files(site, settings_for(site)).items() if b"probes" in data]
