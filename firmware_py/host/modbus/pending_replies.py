"""Which replies a device on a serial line may still send.

An RTU reply does not say which request it answers. But a device answers in order and at most
once, so a reply settles the oldest request that it fits, and every request before that one. A
reply is trusted only if the request just sent is the only one that it can fit. No clock is involved,
so it does not matter how late a reply is.
"""

from collections import Counter

from firmware_py.core.modbus import EXCEPTION_FLAG


class PendingReplies:
    """One device's unanswered requests, each known by the head of its reply."""

    def __init__(self) -> None:
        # Oldest first. Forgetting the order inside a group errs on the safe side, and keeps the
        # list small through an outage of any length.
        self._groups: list[Counter[bytes]] = []

    def heads(self) -> set[bytes]:
        return {head for group in self._groups for head in group}

    def owes(self, head: bytes) -> bool:
        return any(head in group for group in self._groups)

    def up_to(self, head: bytes) -> set[bytes]:
        """The heads whose arrival would not prove that no `head` is still on its way."""
        last = max(index for index, group in enumerate(self._groups) if head in group)
        return {each for group in self._groups[: last + 1] for each in group}

    def add(self, head: bytes) -> None:
        self._groups.append(Counter((head,)))

    def add_marker(self, marker: bytes, after: bytes) -> None:
        """Note a request that was sent only to learn that no reply `after` is still on its way."""
        if after in self._groups[-1]:
            self.add(marker)
        else:
            self._groups[-1][marker] += 1

    def settle(self, head: bytes) -> None:
        """A reply has come. An exception's head is its first byte, and fits any request of its function."""
        for index, group in enumerate(self._groups):
            if head[0] & EXCEPTION_FLAG:
                fits = [each for each in group if each[0] | EXCEPTION_FLAG == head[0]]
            else:
                fits = [head] if head in group else []
            if not fits:
                continue
            if len(fits) == 1:
                group -= Counter(fits)
            settled = index if group else index + 1
            del self._groups[:settled]
            return
