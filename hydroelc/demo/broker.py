"""An MQTT broker inside this process, for the demo. It queues nothing for absent clients."""

import asyncio
import logging
import socket
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from amqtt.broker import Broker

_HOST = "127.0.0.1"
_WAIT_S = 30


async def _start(port: int) -> Broker:
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{_HOST}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    with warnings.catch_warnings(action="ignore"):
        broker = Broker(config)
        await broker.start()
    return broker


async def _stop(broker: Broker) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(broker.shutdown(), 2)
    tasks = asyncio.all_tasks() - {asyncio.current_task()}
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker() -> Iterator[tuple[str, int]]:
    """Yields the host and port of an MQTT 3.1.1 broker on 127.0.0.1."""
    for name in ("amqtt", "transitions"):  # they log every ordinary disconnection
        logging.getLogger(name).setLevel(logging.CRITICAL)
    loop = asyncio.new_event_loop()
    port = free_port()
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        broker = asyncio.run_coroutine_threadsafe(_start(port), loop).result(_WAIT_S)
        try:
            yield _HOST, port
        finally:
            asyncio.run_coroutine_threadsafe(_stop(broker), loop).result(_WAIT_S)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
