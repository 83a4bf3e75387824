"""One connection to the broker, which leaves messages in a list and unacknowledged.

It uses paho directly, because aiomqtt acknowledges a message before it hands it over.
"""

import select
import socket
import ssl
import time
from typing import Any, cast

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from firmware_py.host.telemetry.access import Access
from firmware_py.host.telemetry.refusals import SocketErrors, refusal_in
from firmware_py.host.telemetry.topics import ROOT
from hydroelc.collector import primary
from hydroelc.collector.intake import Received
from hydroelc.collector.payloads import DURABLE_KINDS, MAX_PAYLOAD_BYTES, RETAINED_KINDS

_MOST_IN_BATCH = 2000
_MOST_UNACKNOWLEDGED = 65_535
_SESSION_S = 30 * 86_400
_KEEPALIVE_S = 20  # a broker that falls silent is given up after twice this
_POLL_S = 0.1
_ANSWER_S = 20.0


class BrokerError(ConnectionError):
    """The connection is over."""

    def __init__(self, text: str, refusal: str | None = None, try_other_version: bool = False) -> None:
        super().__init__(text)
        self.refusal = refusal
        self.try_other_version = try_other_version


class Connection:
    """Raises OSError if the broker cannot be reached. A member of a `share` group keeps no session."""

    def __init__(self, access: Access, client_id: str, share: str | None, v5: bool) -> None:
        self._share = share
        self._began_s = time.monotonic()
        self._inbox: list[mqtt.MQTTMessage] = []
        self._failure: BrokerError | None = None
        self._accepted = False
        self.subscribed = False
        self.publish_refused = False
        self._client = client = mqtt.Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if v5 else bool(share),
            protocol=mqtt.MQTTv5 if v5 else mqtt.MQTTv311,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        if access.username:
            client.username_pw_set(access.username, access.password)
        if access.tls:
            client.tls_set_context(access.tls)
        client.enable_logger(SocketErrors(self._on_socket_error))
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = lambda _client, _data, message: self._inbox.append(message)
        client.on_publish = self._on_publish
        # With this callback set, paho queues packets until `loop_write`, and so a batch's go out together.
        client.on_socket_register_write = lambda *_: None
        options: dict[str, Any] = {}
        if v5:
            # MQTT 3.1.1 brokers let about 20 messages go unacknowledged, which means a commit every 20.
            properties = Properties(PacketTypes.CONNECT)
            properties.ReceiveMaximum = _MOST_UNACKNOWLEDGED
            properties.SessionExpiryInterval = 0 if share else _SESSION_S
            options = {"clean_start": bool(share), "properties": properties}
        client.connect(access.host, access.port, _KEEPALIVE_S, **options)
        self._link = cast("socket.socket", client.socket())
        self._link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _on_socket_error(self, error: OSError) -> None:
        if not self._accepted and (refusal := refusal_in(error)):
            self._failure = BrokerError(str(error), refusal)

    def _on_connect(self, client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            text = f"refused the connection: {reason}"
            self._failure = BrokerError(text, refusal_in(reason), "protocol" in text)
            return
        self._accepted = True
        group = f"$share/{self._share}/" if self._share else ""
        topics = [(f"{group}{ROOT}/+/{kind}", 1) for kind in DURABLE_KINDS]
        # A shared subscription is sent no retained messages.
        topics += [(f"{ROOT}/+/{kind}", 1) for kind in RETAINED_KINDS]
        client.subscribe([(primary.TOPIC, 1), *topics, (f"{group}{ROOT}/+/telemetry", 0)])

    def _on_subscribe(self, _client: Any, _data: Any, _mid: int, reasons: Any, _properties: Any) -> None:
        # An access list from before there was a claim does not name its topic.
        if any(reason.is_failure for reason in reasons[1:]):
            self._failure = BrokerError(f"refused a subscription under {ROOT}/; check its access list")
        else:
            self.subscribed = True

    def _on_publish(self, _client: Any, _data: Any, _mid: int, reason: Any, _properties: Any) -> None:
        self.publish_refused |= reason.is_failure

    def receive(self) -> list[Received]:
        """Write what is queued, and read until the broker pauses. Raises `BrokerError`."""
        if self._failure:
            raise self._failure
        self._inbox = []
        if not self._exchange() and not self._failure:
            # An older broker may hang up on MQTT 5 without a word.
            self._failure = BrokerError("the connection was lost", try_other_version=not self._accepted)
        elif not self._accepted and time.monotonic() - self._began_s > _ANSWER_S:
            self._failure = BrokerError("does not answer as an MQTT broker")
        # A payload is cut off just past the limit, which is enough to refuse it.
        return [
            Received(m.topic, bytes(m.payload[: MAX_PAYLOAD_BYTES + 1]), bool(m.retain)) for m in self._inbox
        ]

    def _exchange(self) -> bool:
        client, link, wait_s = self._client, self._link, _POLL_S
        if client.loop_misc() or (client.want_write() and client.loop_write()):
            return False
        while len(self._inbox) < _MOST_IN_BATCH:
            decrypted = isinstance(link, ssl.SSLSocket) and link.pending()
            if not decrypted and not select.select([link], [], [], wait_s)[0]:
                break
            try:
                if client.loop_read() or client.socket() is None:
                    return False
            except Exception as error:  # paho raises many kinds for a packet that is not MQTT
                self._failure = BrokerError(f"broke the protocol: {error!r}", None, not self._accepted)
                return False
            wait_s = 0.0
        return True

    def acknowledge(self) -> None:
        """All that the last `receive` gave."""
        for message in self._inbox:
            self._client.ack(message.mid, message.qos)

    def publish(self, topic: str, payload: str, qos: int = 0, retain: bool = False) -> None:
        self._client.publish(topic, payload, qos, retain)

    def close(self) -> None:
        if not self._failure:
            self._client.disconnect()
            self._client.loop_write()
        self._link.close()
