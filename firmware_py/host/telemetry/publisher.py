"""Sends the spool and the live values by MQTT, from a thread of its own.

A broker acknowledges a message before it is safe: killed, it forgets its queues. So a message leaves the
spool only on a collector's receipt. While none answers, just one is repeated, ever more rarely.
"""

import asyncio
import hashlib
import json
import logging
import random
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import aiomqtt

from firmware_py.host.telemetry import refusals
from firmware_py.host.telemetry.access import Access
from firmware_py.host.telemetry.discovery import BIRTH_TOPIC
from firmware_py.host.telemetry.spool import Outgoing, Spool
from firmware_py.host.telemetry.topics import encode, topic

_BATCH = 200  # well inside the 1,000 that Mosquitto queues for a subscriber by default
_TIMEOUT_S = 60.0
_BATCH_PAUSE_S = 1.0
_MOST_RECEIPT_BYTES = 100_000
_STEADY_S = 60.0  # a connection that lasted this long starts the backoff afresh
_DISCOVERY_EVERY_S = 10.0
_RECEIPT_S = 2.0  # after this long without one, the broker is asked whether it refuses our messages
_PROBE_WAITS_S = (60.0, 3600.0)  # the first and the longest; each costs a connection
_WILL_KEEPALIVES = 2  # a broker gives up a dead connection after 1.5
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SendRates:
    """How often the link is used when there is nothing new to send."""

    keepalive_s: int = 60
    reconnect_s: tuple[float, float] = (1.0, 120.0)
    """The first and the longest wait."""
    repeat_s: tuple[float, float] = (15.0, 3600.0)
    """The first and the longest wait for a receipt."""


@dataclass(frozen=True)
class Greeting:
    """What a site says of itself at each connection."""

    site: str
    source: str
    design: Mapping[str, Any] | None = None
    discovery: tuple[str, str] | None = None
    """Home Assistant's topic and payload."""


class Sender:
    """The connection to the broker, in one event loop. Other threads may read its public attributes."""

    def __init__(self, greeting: Greeting, access: Access, spool: Spool, pace: SendRates) -> None:
        self._greeting = greeting
        self._site = greeting.site
        self._access = access
        self._spool = spool
        self._pace = pace
        # The same after a restart, so that the broker ends the old connection before the new one greets.
        # Two sites given one name differ in their source, and do not push each other off.
        own = hashlib.sha256(f"{greeting.source} {greeting.site}".encode()).hexdigest()
        self._identifier = f"hydroelc{own[:14]}"
        self.connected = False
        self.refusal: str | None = None
        """One of the words in `refusals`."""
        self.error = ""
        """Why the last connection failed, in the library's words."""
        self.confirmed = 0
        self.name_shared = False
        """Whether the last receipt for our messages said that another site has our name."""
        self._live: str | None = None
        self._closing = False
        self._discovery_due = False
        self._discovered_at = float("-inf")
        self._answered = False
        self._awaited: set[str] = set()
        self._socket_error: OSError | None = None
        self._work = asyncio.Event()
        self._receipt = asyncio.Event()

    def wake(self, live: str | None = None, closing: bool = False) -> None:
        """Say that the spool has news, or hand over live values, which replace any not yet sent."""
        self._live = live or self._live
        self._closing = closing or self._closing
        self._work.set()

    async def run(self) -> None:
        """Connect, and connect again, until told to close."""
        first_s, longest_s = self._pace.reconnect_s
        wait_s = first_s
        while not self._closing:
            began = time.monotonic()
            self._socket_error = None
            try:
                await self._session()
                return
            except Exception as error:  # whatever went wrong, the spool must still be sent
                cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
                self._note_failure(self._socket_error or cause)
            if self.connected and time.monotonic() - began > _STEADY_S:
                wait_s = first_s
            self.connected = False
            await asyncio.sleep(wait_s * random.uniform(0.5, 1.0))
            wait_s = min(2 * wait_s, longest_s)

    def _note_failure(self, cause: BaseException) -> None:
        if str(cause) != self.error:
            _log.warning("broker %s: %s; trying again", self._access, cause)
        self.error = str(cause)
        self.refusal = None if self.connected else refusals.refusal_in(cause)

    def _note_socket_error(self, error: OSError) -> None:
        if not self.connected and refusals.refusal_in(error):
            self._socket_error = error
            self._note_failure(error)

    async def _say_online(self, client: aiomqtt.Client, after_s: float = 0.0) -> None:
        await asyncio.sleep(after_s)
        online = encode({"online": True, "source": self._greeting.source})
        await client.publish(topic(self._site, "status"), online, qos=1, retain=True)

    async def _session(self) -> None:
        access = self._access
        status = topic(self._site, "status")
        offline = encode({"online": False, "source": self._greeting.source})
        client = aiomqtt.Client(
            access.host,
            access.port,
            username=access.username,
            password=access.password,
            tls_context=access.tls,
            identifier=self._identifier,
            will=aiomqtt.Will(status, offline, qos=1, retain=True),
            logger=refusals.SocketErrors(self._note_socket_error),
            keepalive=self._pace.keepalive_s,
            timeout=_TIMEOUT_S,
            max_inflight_messages=20,
            max_queued_incoming_messages=10 * _BATCH,
        )
        client.pending_calls_threshold = 2 * _BATCH
        async with client, asyncio.TaskGroup() as tasks:
            listening = tasks.create_task(self._listen(client))
            await client.subscribe(topic(self._site, "receipt"))
            if self._greeting.discovery:
                await client.subscribe(BIRTH_TOPIC)
                self._discovery_due = True
                self._discovered_at = float("-inf")
            if self._greeting.design:
                design = encode({**self._greeting.design, "source": self._greeting.source})
                await client.publish(topic(self._site, "design"), design, qos=1, retain=True)
            await self._say_online(client)
            self.connected = True
            self.refusal = None
            self.error = ""
            helpers = [
                tasks.create_task(self._repeat(client)),
                tasks.create_task(self._watch_for_refusal()),
                # A dead connection under another identifier, as before an upgrade, leaves its will late.
                tasks.create_task(self._say_online(client, _WILL_KEEPALIVES * self._pace.keepalive_s)),
            ]
            await self._send_news(client)
            for helper in helpers:
                helper.cancel()
            await client.publish(status, offline, qos=1, retain=True)
            listening.cancel()

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            if message.topic.value == BIRTH_TOPIC:
                if message.payload == b"online" and not message.retain:
                    self._discovery_due = True
                self._work.set()
                continue
            ids, name_shared = _read_receipt(message.payload)
            if ids:
                if count := self._spool.confirm(ids):
                    self._answered = True
                    self.name_shared = name_shared
                    self.confirmed += count
                self._awaited.difference_update(ids)
                if not self._awaited:
                    self._receipt.set()

    async def _send_news(self, client: aiomqtt.Client) -> None:
        while True:
            self._work.clear()
            closing = self._closing
            discovery = self._greeting.discovery if self._discovery_due else None
            if discovery and time.monotonic() - self._discovered_at > _DISCOVERY_EVERY_S:
                self._discovery_due = False
                await client.publish(*discovery, qos=1, retain=True)
                # The first after connecting does not count, since Home Assistant may start just then.
                is_first = self._discovered_at < 0
                self._discovered_at = time.monotonic()
                if is_first:
                    self._discovered_at -= _DISCOVERY_EVERY_S
            live = self._live
            self._live = None
            if live:
                await client.publish(topic(self._site, "telemetry"), live)
            if batch := self._spool.unsent(_BATCH):
                await self._send(client, batch, wait_s=_BATCH_PAUSE_S if len(batch) == _BATCH else 0)
            elif closing:
                return
            else:
                await self._work.wait()

    async def _send(self, client: aiomqtt.Client, batch: Sequence[Outgoing], wait_s: float) -> None:
        """Publish, and wait a while for the receipts, so that a backlog does not swamp the broker."""
        if wait_s:
            self._awaited = {each.id for each in batch}
            self._receipt.clear()
        async with asyncio.TaskGroup() as tasks:
            for each in batch:
                tasks.create_task(client.publish(topic(self._site, each.kind), each.payload, qos=1))
        self._spool.note_sent(each.id for each in batch)
        if wait_s:
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._receipt.wait()

    async def _repeat(self, client: aiomqtt.Client) -> None:
        """Send again whatever stays unconfirmed for a whole wait."""
        first_s, longest_s = self._pace.repeat_s
        wait_s, waited_s = first_s, 0.0
        while True:
            watched = {each.id for each in self._spool.unconfirmed(_BATCH)}
            self._answered = False
            await asyncio.sleep(first_s)
            overdue = [each for each in self._spool.unconfirmed(_BATCH) if each.id in watched]
            waited_s = waited_s + first_s if overdue else 0.0
            if overdue and not self._answered and waited_s >= wait_s:
                await self._send(client, [random.choice(overdue[:10])], first_s)
                wait_s = min(2 * wait_s, longest_s)
                waited_s = 0.0
            while self._answered:
                wait_s = first_s
                self._answered = False
                if overdue:
                    await self._send(client, overdue, first_s)
                    more = len(overdue) == _BATCH
                    overdue = self._spool.unconfirmed(_BATCH, after=overdue[-1].seq) if more else []

    async def _watch_for_refusal(self) -> None:
        """An access list drops messages in silence, which looks just like a site without a collector."""
        wait_s, longest_s = _PROBE_WAITS_S
        due_s = 0.0
        oldest: list[Outgoing] = []
        while True:
            before = oldest
            oldest = self._spool.unconfirmed(1)
            if not oldest or (self.refusal and oldest != before and not self._spool.overflowed):
                self.refusal = None
            elif oldest == before and time.monotonic() >= due_s:
                name = topic(self._site, oldest[0].kind)
                refused = await asyncio.to_thread(
                    refusals.refuses_to_publish, self._access, name, oldest[0].payload
                )
                if refused and not self.refusal:
                    _log.warning("broker %s: does not let this user write %s", self._access, name)
                self.refusal = refusals.PUBLISH if refused else None
                due_s = time.monotonic() + wait_s
                wait_s = min(4 * wait_s, longest_s)
            await asyncio.sleep(_RECEIPT_S)


class Publisher:
    """Runs a `Sender` in a thread of its own."""

    def __init__(self, sender: Sender) -> None:
        self.sender = sender
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(sender.run())
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)
        self._thread.start()

    def wake(self, live: str | None = None) -> None:
        self._loop.call_soon_threadsafe(self.sender.wake, live)

    def close(self, wait_s: float) -> None:
        """Send what is ready, for at most `wait_s`, and go offline."""
        self._loop.call_soon_threadsafe(self.sender.wake, None, True)
        self._thread.join(wait_s if self.sender.connected else 0)
        self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(1.0)
        if not self._thread.is_alive():
            self._loop.close()

    def _run(self) -> None:
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)
        if left := asyncio.all_tasks(self._loop):
            for task in left:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(left))


def _read_receipt(payload: Any) -> tuple[list[str], bool]:
    """Its ids, and whether it says that two sites share the name."""
    try:
        fields = json.loads(payload) if len(payload) <= _MOST_RECEIPT_BYTES else {}
        ids = fields["ids"] if isinstance(fields["ids"], list) else []
    except (ValueError, KeyError, TypeError, RecursionError):
        return [], False
    valid_ids = [name for name in ids if isinstance(name, str) and name.isascii()]
    return valid_ids, fields.get("name_shared") is True
