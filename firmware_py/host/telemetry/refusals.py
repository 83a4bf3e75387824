"""Tells a broker that refuses us from one that is away."""

import logging
import secrets
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from firmware_py.host.telemetry.access import Access

LOGIN = "broker_login"
CERTIFICATE = "broker_certificate"
PUBLISH = "broker_refuses"
WORDS = (LOGIN, CERTIFICATE, PUBLISH)
# MQTT 5 reason codes, to which paho also maps those of 3.1.1.
_BAD_LOGIN, _NOT_AUTHORISED = 0x86, 0x87
_PROBE_S = 10.0
_CONNECTION_CUT = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError)


def refusal_in(failure: object) -> str | None:
    """LOGIN or CERTIFICATE for an exception or a reason code that means one."""
    reason = getattr(failure, "rc", failure)
    if getattr(reason, "value", None) in (_BAD_LOGIN, _NOT_AUTHORISED):
        return LOGIN
    for error in (failure, getattr(failure, "__context__", None)):
        if isinstance(error, ssl.SSLError) and not isinstance(error, _CONNECTION_CUT):
            return CERTIFICATE
    return None


class SocketErrors(logging.Logger):
    """Hands on the errors that paho only logs. TLS 1.3 refuses a client's certificate after the handshake."""

    def __init__(self, take: Callable[[OSError], None]) -> None:
        super().__init__("paho", logging.ERROR)
        self._take = take

    def handle(self, record: logging.LogRecord) -> None:
        for error in record.args or ():
            if isinstance(error, OSError):
                self._take(error)


def refuses_to_publish(access: Access, topic: str, payload: str) -> bool | None:
    """Send one message over MQTT 5, which gives a reason where 3.1.1 gives none. None if not known."""
    reasons: list[Any] = []
    client = mqtt.Client(CallbackAPIVersion.VERSION2, f"hydroelc{secrets.token_hex(7)}", protocol=mqtt.MQTTv5)
    if access.username:
        client.username_pw_set(access.username, access.password)
    if access.tls:
        client.tls_set_context(access.tls)
    client.on_publish = lambda _client, _data, _number, reason, _properties: reasons.append(reason)
    deadline_s = time.monotonic() + _PROBE_S
    with suppress(Exception):  # paho raises many kinds for a broker without MQTT 5
        client.connect(access.host, access.port)
        while not client.is_connected() and time.monotonic() < deadline_s and not client.loop(0.2):
            pass
        if client.is_connected():
            client.publish(topic, payload, qos=1)
            while not reasons and time.monotonic() < deadline_s and not client.loop(0.2):
                pass
        client.disconnect()
    return reasons[0].is_failure if reasons else None
