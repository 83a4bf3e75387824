"""Sends one service its alerts. A message that it refuses holds up no other."""

import logging
from collections import deque

from hydroelc.alerts.messages import STORM_S, Message, alone, due_messages
from hydroelc.alerts.outbox import Outbox
from hydroelc.alerts.services import Service
from hydroelc.collector.store import Store

_MOST_TRIED_ALONE = 3  # of a joined message that was refused; more would only load a service that is down
_UNSTORED_RETRY_S = 60.0
_log = logging.getLogger(__name__)


class Sender:
    """In a `shared` database it claims each message first, so that no other collector sends it."""

    def __init__(self, service: Service, shared: bool) -> None:
        self._service = service
        self._shared = shared
        self._due: deque[Message] = deque()
        self._sent: Message | None = None  # and not yet noted as sent
        self._is_failing = False
        self._unstored_tried_s = float("-inf")
        self.unstored: list[str] = []
        """Alerts about the collector itself, which may have no database."""

    def _send(self, text: str, short_text: str | None = None) -> bool:
        is_taken = self._service.send(text, short_text)
        if not is_taken and not self._is_failing:
            _log.warning("%s: did not take an alert; trying again", self._service.label)
        self._is_failing = not is_taken
        return is_taken

    def deliver_unstored(self, now_s: float) -> None:
        if 0 <= now_s - self._unstored_tried_s < _UNSTORED_RETRY_S:
            return
        texts = list(self.unstored)
        done = 0
        for count, text in enumerate(texts, 1):
            if self._send(text):
                del self.unstored[: count - done]  # it outdates any that were refused
                done = count
            elif count == len(texts):
                self._unstored_tried_s = now_s

    def deliver(self, store: Store, now_s: float) -> bool:
        """Try one message, and return False if none is due. Raises `StoreError`."""
        outbox = Outbox(store.db, self._service.key)
        if not self._sent:
            if not self._due and (waiting := outbox.waiting()):
                self._due.extend(due_messages(waiting, outbox.recent(now_s, STORM_S), now_s))
            if not self._due:
                return False
            message = self._due.popleft()
            if self._shared and not outbox.claim(message.rows, now_s):
                self._due.clear()
                return False
            if not self._send(message.text, message.short_text):
                outbox.note_refused(message.rows, now_s)
                self._try_alone(message, now_s)
                return True
            self._sent = message
        outbox.note_sent(self._sent.rows, now_s)
        self._sent = None
        return True

    def _try_alone(self, refused: Message, now_s: float) -> None:
        """The service may object to just one of the alerts in it."""
        if len(refused.rows) > 1:
            rows = [row._replace(tried_s=now_s) for row in refused.rows[:_MOST_TRIED_ALONE]]
            self._due.extendleft(map(alone, reversed(rows)))
