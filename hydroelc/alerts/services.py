"""The services that alerts go to, as Apprise URLs. A URL holds a secret, so it is never shown or stored."""

import hashlib
import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

import apprise

from hydroelc.alerts import sms
from hydroelc.text_files import read_text
from plant_model.errors import InputError

MOST_SERVICES = 20
_TITLE = "hydroelc"
_MOST_BYTES = 100_000
# Apprise waits 4 s. A slower service would take the message, and then be sent it again.
_ANSWER_S = 30.0
_COMMENT = re.compile(r"(^|\s)#.*")  # within a URL, # may begin a channel's name
_SECOND_URL = re.compile(r"""[\s,;]["']?\w+://""")
_LIBRARIES = ("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib")  # their logs quote URLs


@dataclass(frozen=True)
class Service:
    """One line of the file."""

    label: str
    key: str
    """A digest of the URL, under which its messages wait in the database."""
    most_letters: int
    """In one message, as far as Apprise knows. It cannot know what is behind a webhook."""
    _sender: apprise.Apprise = field(repr=False)
    _parts_taken: set[tuple[str, str]] = field(default_factory=set, repr=False)
    """Of each text that was taken only in part, so that the next try repeats nothing."""

    def send(self, text: str, short_text: str | None = None) -> bool:
        """Blocks until the service answers. Where the text is too long or is refused, it goes as SMS."""
        parts = sms.parts(short_text or text, min(self.most_letters, sms.LETTERS))
        is_begun = (text, parts[0]) in self._parts_taken
        has_room = self.most_letters > max(sms.LETTERS, len(f"{_TITLE}\r\n{text}"))
        if has_room and not is_begun:
            if self._notify(text, _TITLE):
                return True
            if parts == [text]:
                return False
        for part in parts:
            # Apprise would put a title before the text of an SMS.
            if (text, part) not in self._parts_taken and not self._notify(part, ""):
                return False
            self._parts_taken.add((text, part))
        self._parts_taken.difference_update((text, part) for part in parts)
        return True

    def _notify(self, body: str, title: str) -> bool:
        return bool(self._sender.notify(body, title=title, body_format=apprise.NotifyFormat.TEXT))


def _silence_libraries() -> None:
    for name in _LIBRARIES:
        logger = logging.getLogger(name)
        logger.handlers = [logging.NullHandler()]
        logger.propagate = False


def read_services(path: Path) -> list[Service]:
    """One URL a line. Empty lines and comments are skipped. Raises `InputError`."""
    _silence_libraries()
    # With a timeout of its own, Apprise sends from a pool of threads that keeps the process from ending.
    asset = apprise.AppriseAsset(service_timeout=0)
    services: dict[str, Service] = {}
    for number, line in enumerate(read_text(path, _MOST_BYTES).splitlines(), 1):
        url = _COMMENT.sub("", line).strip()
        url = url[1:-1] if url[:1] in ("'", '"') and url[0] == url[-1] else url
        if not url:
            continue
        if _SECOND_URL.search(url):
            raise InputError(f"{path}, line {number}: has two URLs; write each on its own line")
        if len(services) == MOST_SERVICES:
            raise InputError(f"{path}: has more than the limit of {MOST_SERVICES} URLs")
        if not (plugin := apprise.Apprise.instantiate(url, asset)):
            raise InputError(
                f"{path}, line {number}: is not a URL that Apprise knows, such as tgram://TOKEN/CHAT "
                "or jsons://HOST/PATH for a webhook"
            )
        if "rto=" not in url:
            plugin.socket_read_timeout = _ANSWER_S
        key = hashlib.sha256(url.encode()).hexdigest()[:16]
        label = f"{path.name}, line {number} ({plugin.service_name})"
        services.setdefault(key, Service(label, key, plugin.body_maxlen, apprise.Apprise(plugin, asset)))
    if not services:
        raise InputError(f"{path}: holds no URL; write one Apprise URL on each line")
    return list(services.values())
