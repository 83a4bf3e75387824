"""Runs simulated snapshots through the real telemetry chain, as fast as it will go."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

from firmware_py.host.telemetry.access import Access
from firmware_py.host.telemetry.clock import SimulatedClock
from firmware_py.host.telemetry.publisher import SendRates
from firmware_py.host.telemetry.service import Telemetry
from firmware_py.host.telemetry.snapshot import Snapshot
from hydroelc.collector.receiver import Collector
from hydroelc.demo.broker import embedded_broker
from hydroelc.service.uplink import options_of
from hydroelc.site import Site

DATABASE_FILE = "telemetry.sqlite"
_PATIENCE_S = 60.0
_PACE = SendRates(reconnect_s=(0.1, 1.0), repeat_s=(3.0, 3.0))


@contextmanager
def collecting(collector: Collector) -> Iterator[Collector]:
    """Run a collector in a thread, from when it has subscribed."""
    stop = threading.Event()
    thread = threading.Thread(target=collector.run, args=(stop,), name="collector", daemon=True)
    thread.start()
    try:
        if not collector.subscribed.wait(_PATIENCE_S):
            raise TimeoutError("the collector could not subscribe")
        yield collector
    finally:
        stop.set()
        thread.join()


def _drain(waiting: Callable[[], int]) -> None:
    least = waiting()
    since = time.monotonic()
    while left := waiting():
        if left < least:
            least = left
            since = time.monotonic()
        elif time.monotonic() - since > _PATIENCE_S:
            raise TimeoutError(f"{left} messages did not reach the collector")
        time.sleep(0.05)


def replay(
    site: Site, folder: Path, start: datetime, snapshots: Iterable[tuple[float, Snapshot | None]]
) -> Path:
    """Recorder, spool, publisher, embedded broker, collector. Returns the SQLite file once all is stored.

    `snapshots` gives rising seconds since `start`, at any spacing, each with the controller's snapshot; the
    first only sets the counters' zero, so a whole day runs from 0 to 86,400. A `start` without a zone is the
    site's local time. The file is `folder`/telemetry.sqlite, and one left by an earlier run is replaced.
    """
    database = folder / DATABASE_FILE
    folder.mkdir(parents=True, exist_ok=True)
    for suffix in ("", "-wal", "-shm"):
        Path(f"{database}{suffix}").unlink(missing_ok=True)
    clock = SimulatedClock(start.replace(tzinfo=start.tzinfo or ZoneInfo(site.timezone)).timestamp())
    options = replace(options_of(site), live_s=3600, pace=_PACE, durable=False)
    with (
        embedded_broker() as address,
        collecting(Collector(Access(*address), str(database), v5=False)),
        TemporaryDirectory() as state,
        Telemetry(options, Path(state), Access(*address), clock) as telemetry,
    ):
        _drain(lambda: not telemetry.connected)
        for clock.elapsed_s, snapshot in snapshots:
            telemetry.update(snapshot)
        telemetry.flush()
        _drain(lambda: telemetry.waiting)
    return database
