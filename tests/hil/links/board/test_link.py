"""The board's own files under MicroPython, against the plant."""

import os
import select
import shutil
import subprocess
import tty
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymodbus.client import ModbusSerialClient

from firmware_py.board import layout
from firmware_py.core import registers, signals
from firmware_py.core.protection import code_of
from harness.bench import SITES, between, causes, run, scenario, site_named, steps
from hil.grading.verdict import judge
from hil.links.board.process import BoardStoppedError
from hil.setup.board_table import BoardTable
from hil.setup.panel.terminals import as_drawn
from tests.board import needs_micropython, on_the_bench, read_request, words_in
from tests.modbus_bus import framed

pytestmark = needs_micropython

STEADY = scenario(600, load_pu=0.6)
PICO = "andriantsemboka"


def same_as_direct(site, story, within_hz=0.05):
    direct, board = run(site, story), run(site, story, "board")
    for extreme in (np.max, np.min):
        gap = extreme(board.rows["frequency"]) - extreme(direct.rows["frequency"])
        assert abs(gap) * direct.site.generator.frequency_hz < within_hz
    expected, got = judge(direct), judge(board)
    assert (got["grade"], got["passed"]) == (expected["grade"], expected["passed"])
    assert causes(got["trips"]) == causes(expected["trips"])
    return board, got


def ask(stage, board, request):
    board.process.sent, board.received = b"", request
    give_up_s = stage.time_s + 0.1
    while not board.process.sent and stage.time_s < give_up_s:
        stage.run_to(stage.time_s + 0.01)
    return board.process.sent


def read(stage, board, block):
    return block.decode(words_in(ask(stage, board, read_request(block.address, block.words))))


def number(board, expression):
    return int(board.process.run(f"answer = str({expression}).encode()"))


@pytest.mark.parametrize("name", SITES)
def test_it_gives_the_grades_of_the_direct_link(name):
    small_step = scenario(9, (1, {"load_pu": 0.6}), load_pu=0.8)  # for a ballast of a quarter of the output
    story = small_step if name == "la_antigua" else steps(gap_s=3)
    assert same_as_direct(name, story)[1]["passed"]


def test_bursts_work_with_the_interrupts_under_a_locked_heap():
    site = site_named("nyamusenyi").changed("ballast", drive="burst")
    with on_the_bench(site, scenario(3, (1, {"load_pu": 0.2}), load_pu=0.8)) as (stage, board):
        stage.run_to(3)
        assert not stage.log.trips + stage.log.alarms
        assert between(stage.plant.rows(), 2, 3)["ballast_power"].mean() == pytest.approx(0.8, abs=0.04)
        with pytest.raises(BoardStoppedError, match="MemoryError"):  # so the lock is a real one
            board.process.run("chip._interrupts.append(lambda _: [0.0] * 9)")
            stage.run_to(4)


@pytest.mark.parametrize(
    "fault", ["ballast_open", "sense_lost", "sense_frozen", "feeder_short", "sense_noisy"]
)
def test_a_fault_ends_as_on_the_direct_link(fault):
    load_pu = 0.1 if fault == "ballast_open" else 0.5  # half the load would hold the set
    story = scenario(3.5, (0.5, {"fault": fault}), load_pu=load_pu)
    direct, board = run("nyamusenyi", story).log, run("nyamusenyi", story, "board").log
    assert bool(direct.trips) == (fault != "sense_noisy")
    assert board.trips == [(pytest.approx(at_s, abs=0.04), cause) for at_s, cause in direct.trips]
    assert [(cause, len(words)) for cause, words in board.records] == [
        (cause, len(words)) for cause, words in direct.records
    ]


def test_it_starts_and_stops_by_modbus_with_no_sensor_on_the_water():
    site = site_named(PICO).model_copy(update={"board": BoardTable(sensors=[])})
    rows = run(site, scenario(16, (11, {"command": "stop"}), load_pu=0.6, start="standstill"), "board").rows
    assert between(rows, 10, 11)["frequency"] == pytest.approx(1, abs=0.01)
    assert between(rows, 10, 11)["feeders"].min() == 7
    assert (rows[-1]["state"], rows[-1]["feeders"]) == (signals.STOPPED, 0)
    assert rows[-1]["opening"] < 0.02


def test_a_supervisor_too_slow_for_every_half_cycle_still_regulates_and_meters():
    with on_the_bench("nyamusenyi", steps(gap_s=2)) as (stage, board):
        board.process.run("chip.late = 1")
        before = read(stage, board, registers.TOTALS)["generated_wh"]
        stage.run_to(5)
        assert number(board, "loop.skipped") > 240
        assert not stage.log.trips + stage.log.alarms
        unanswered_s = 1.2 * 0.01  # the fast path does not wait for the supervisor
        floor = 0.9 * unanswered_s / (2 * stage.site.inertia_constant_s)
        assert abs(stage.plant.rows()["frequency"] - 1).max() < floor
        made_wh = stage.site.design_power_w * 5 / 3600
        assert read(stage, board, registers.TOTALS)["generated_wh"] - before == pytest.approx(made_wh, abs=3)


def test_the_watchdog_is_not_fed_once_one_phases_interrupt_has_stopped():
    with on_the_bench("nyamusenyi", STEADY) as (stage, board):
        board.process.run("chip._interrupts.pop()")
        stage.run_to(0.5)
        assert number(board, "chip.unfed") > 45


@pytest.mark.parametrize("name", ["akaki", "nyamusenyi"])
def test_the_longest_flash_stall_passes_unnoticed(name):
    with on_the_bench(name, STEADY) as (stage, board):
        board.process.run("chip.stall = 40")
        stage.run_to(0.39)
        assert number(board, "chip.unfed") > 35
        stage.run_to(2)
        assert number(board, "chip.unfed") == 1
        assert not stage.log.trips + stage.log.alarms
        assert abs(stage.plant.rows()["frequency"] - 1).max() < 0.01


def test_a_single_bank_is_judged_against_the_gates_it_really_had_through_stalls():
    """The bank is idle and fired by turns, and the supervisor sees only every second half cycle."""
    flips = [(0.1 + 0.01 * n, {"load_pu": 0.75 + 0.4 * (n % 2)}) for n in range(190)]
    site = site_named(PICO).changed("ballast", banks=1)
    with on_the_bench(site, scenario(2, *flips, load_pu=0.945)) as (stage, board):
        board.process.run("chip.late = 1")
        for hundredths in range(10, 200):
            if hundredths % 20 == 0:
                board.process.run(f"chip.stall = {hundredths // 20}")
            stage.run_to(hundredths / 100)
            assert number(board, "station.reading.banks_dead | station.reading.banks_stuck") == 0
        assert not stage.log.trips


def test_a_trip_and_the_counters_outlive_a_power_cut_until_a_reset():
    def power_cut():
        board.power_cut()
        board.power_up()
        stage.run_to(stage.time_s + 0.1)

    with on_the_bench("nyamusenyi", STEADY) as (stage, board):
        stage.run_to(1)
        ask(stage, board, framed([1, 6, 0, registers.CONTROL.address_of("trip"), 0, code_of("ballast_hot")]))
        generated_wh = read(stage, board, registers.TOTALS)["generated_wh"]
        stage.run_to(3.3)
        power_cut()
        live = read(stage, board, registers.LIVE)
        assert (live["state"], live["cause"], board.process.reply.coils) == (
            signals.TRIPPED,
            code_of("ballast_hot"),
            1 << layout.TRIP_BIT,
        )
        assert read(stage, board, registers.TOTALS)["generated_wh"] >= generated_wh > 15
        board.command(signals.RESET)
        stage.run_to(6.5)
        power_cut()
        assert board.process.reply.state == signals.STOPPED


@pytest.mark.parametrize(("name", "dead_s"), [(PICO, 0.1), ("nyamusenyi", 5), ("akaki", 5)])
def test_a_dead_board_leaves_the_plant_safe_and_a_restart_brings_the_lights_back(name, dead_s):
    with on_the_bench(name, STEADY) as (stage, board):
        board.power_cut()
        stage.run_to(dead_s)
        dead = stage.plant.rows()
        assert dead["speed"].max() < 1.3
        assert dead[-1]["feeders"] == 0
        assert dead[-1]["opening"] < dead[0]["opening"]
        board.power_up()
        while not board.process.reply.coils & 1 and stage.time_s < 30:
            stage.run_to(stage.time_s + 0.5)
        assert board.process.reply.state == signals.RUNNING
        assert not stage.log.trips


def test_garbage_is_collected_only_when_planned_even_through_a_trip_and_a_busy_line():
    story = scenario(
        5, (1, {"load_pu": 0.2, "phase_shares": (3, 1, 1)}), (2, {"fault": "ballast_open"}), load_pu=0.7
    )
    with on_the_bench("temecha", story) as (stage, board):
        board.process.run("import gc; gc.disable()")  # an unplanned need is now a MemoryError
        sizes = []
        while stage.time_s < 5:
            sizes += [len(ask(stage, board, read_request(*span))) for span in ((1000, 125), (0, 22))]
        assert {*sizes} - {0} == {255, 49}
        assert sizes.count(0) <= 1, "the trip's save may cost one request"
        assert len(stage.log.records) == 1
        assert 10 < number(board, "loop.collections") < number(board, "loop.steps")


def test_it_takes_over_from_a_master_that_falls_silent():
    with on_the_bench("nyamusenyi", STEADY) as (stage, board):
        outputs = read(stage, board, registers.STATUS) | {"lease_ms": 100, "total_load": 0, "trip": 0}
        words = registers.CONTROL.encode(outputs)
        write = framed(bytes([1, 16, 0, 0, 0, len(words), 2 * len(words)]) + np.array(words, ">u2").tobytes())
        assert ask(stage, board, write) == framed(write[:6])
        assert read(stage, board, registers.LIVE)["flags"] == registers.HOST_REGULATES
        stage.run_to(1)
        assert read(stage, board, registers.LIVE)["flags"] == registers.BOARD_REGULATES
        assert [cause for _, cause in stage.log.alarms] == ["link_lost"]
        assert abs(stage.plant.rows()["frequency"] - 1).max() < 0.005


def test_random_bytes_neither_stop_the_regulation_nor_deafen_the_slave():
    random = np.random.default_rng(5)
    with on_the_bench(PICO, STEADY) as (stage, board):
        for size in random.integers(1, 500, 40):
            for _ in range(2):
                board.received = (
                    random.choice([0, 1, 3, 4, 16, random.integers(256)], size).astype("u1").tobytes()
                )
                stage.run_to(stage.time_s + 0.01)
            stage.run_to(stage.time_s + 0.02)
            assert read(stage, board, registers.LIVE)["state"] == signals.RUNNING
        assert abs(stage.plant.rows()["frequency"] - 1).max() < 0.005


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")
def test_it_answers_pymodbus_and_mbpoll():
    def masters(device):
        with ModbusSerialClient(device, baudrate=115_200, timeout=30, retries=0) as client:
            assert client.read_input_registers(5).registers[0] == pytest.approx(5000, abs=20)
            assert client.read_input_registers(50).exception_code == 2
            assert client.write_register(1, 10_001).exception_code == 3
            assert client.read_coils(0).exception_code == 1
        command = [
            "mbpoll",
            "-m",
            "rtu",
            "-P",
            "none",
            "-0",
            "-1",
            "-o",
            "10",
            "-t",
            "3",
            "-r",
            "302",
            device,
        ]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    far, near = os.openpty()
    tty.setraw(near)
    with on_the_bench(PICO, STEADY) as (stage, board), ThreadPoolExecutor() as pool:
        asking = pool.submit(masters, os.ttyname(near))
        while not asking.done():
            if select.select([far], [], [], 0.02)[0]:
                os.write(far, ask(stage, board, os.read(far, 256)))
    os.close(far)
    os.close(near)
    assert "[302]: 230" in " ".join(asking.result().split())


def test_a_crash_makes_the_plant_safe_leaves_a_note_keeps_the_trip_and_restarts():
    with on_the_bench(PICO, STEADY) as (stage, board):
        board.process.run("station.controller.trip(5); station.half_cycle = lambda *_: 1 // 0")
        with pytest.raises(BoardStoppedError, match=r"(?s)chip: stopped.*ZeroDivisionError.*chip: restarted"):
            stage.run_to(1)
        assert "loop.py" in (board.folder / "crash.txt").read_text()
        board.power_up()
        assert (board.process.reply.state, board.process.reply.cause) == (signals.TRIPPED, 5)


def test_ctrl_c_makes_the_plant_safe_saves_and_does_not_restart():
    with on_the_bench("nyamusenyi", STEADY) as (stage, board):
        with pytest.raises(BoardStoppedError, match=r"chip: stopped\nhydroelc: stopped[^\n]*\n$"):
            board.process.run("raise KeyboardInterrupt")
        board.power_up()
        assert read(stage, board, registers.TOTALS)["generated_wh"] > 10


def test_edited_settings_give_way_to_the_last_good_ones_and_without_those_it_does_not_start():
    with on_the_bench(PICO, scenario(1, load_pu=0.5, start="standstill")) as (_, board):
        board.process.close()
        settings = board.folder / "settings.json"
        settings.write_text(settings.read_text().replace('"retries": -1', '"retries": 9'))
        board.power_up()
        assert number(board, "station.settings.retries") == -1
        assert "using the last good settings" in board.process.close()
        (board.folder / "settings.good.json").unlink()
        with pytest.raises(BoardStoppedError, match="not started: there are no whole settings"):
            board.power_up()


def test_it_tells_its_uptime_and_counts_its_starts_and_a_damaged_count_stops_nothing():
    def after_power_cut():
        board.power_cut()
        board.power_up()
        stage.run_to(stage.time_s + 2.1)
        return read(stage, board, registers.BOARD)

    with on_the_bench(PICO, STEADY) as (stage, board):
        second = after_power_cut()
        assert (second["boots"], second["uptime_s"]) == (2, 2)
        (board.folder / "boots.json").write_text("rot")
        assert after_power_cut()["boots"] == 1
        assert board.process.reply.state not in (signals.STOPPED, signals.TRIPPED)


def test_it_reads_the_safety_chain_and_the_battery_of_the_panel():
    with on_the_bench(as_drawn(site_named(PICO)), STEADY) as (stage, board):
        half_cycle = board.half_cycle

        def with_an_open_chain(sample):
            sample.chain_open, sample.battery_v = True, 25.3
            return half_cycle(sample)

        assert number(board, "int(station.reading.chain_open)") == 0
        board.half_cycle = with_an_open_chain
        stage.run_to(0.1)
        assert number(board, "int(station.reading.chain_open)") == 1
        assert number(board, "round(10 * station.reading.battery_v)") == 253


@pytest.mark.parametrize("phase", [1, 3])
def test_a_dead_comparator_raises_its_alarm_and_nothing_else(phase):
    log = run(
        "nyamusenyi", scenario(1.5, (0.1, {"fault": "crossing_lost", "phase": phase}), load_pu=0.5), "board"
    ).log
    assert (log.trips, [cause for _, cause in log.alarms]) == ([], ["crossing_lost"])
