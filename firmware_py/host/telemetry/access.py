"""How to reach a broker. The password comes from a file or the environment, never from an argument."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

USERNAME_VARIABLE = "HYDROELC_MQTT_USERNAME"
PASSWORD_VARIABLE = "HYDROELC_MQTT_PASSWORD"
TLS_PORT = 8883


@dataclass(frozen=True)
class Access:
    """A broker's address, login and TLS settings."""

    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def access_to(
    address: tuple[str, int],
    *,
    tls: bool | None = None,
    ca_file: Path | None = None,
    cert_file: Path | None = None,
    username: str | None = None,
    password_file: Path | None = None,
) -> Access:
    """Read the certificates and the password now. Raises ValueError with a message for the user."""
    host, port = address
    try:
        host.encode("idna")
    except UnicodeError:
        raise ValueError(f"{host[:80]!r} is not a host name; check the broker's address") from None
    if not port:
        raise ValueError("the broker's port cannot be 0; it is usually 1883, or 8883 with TLS")
    username = username or os.environ.get(USERNAME_VARIABLE) or None
    password = os.environ.get(PASSWORD_VARIABLE) or None
    if password_file:
        password = read_password(password_file)
    if password and not username:
        raise ValueError(f"the broker's password needs a user name; give one, or set {USERNAME_VARIABLE}")
    if tls is None:
        tls = port == TLS_PORT or bool(ca_file or cert_file)
    return Access(host, port, username, password, _tls_context(ca_file, cert_file) if tls else None)


def read_password(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(4096)
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return data.decode(encoding).splitlines()[0]
    except OSError as error:
        raise ValueError(f"{path}: the password cannot be read: {error.strerror}") from None
    except (UnicodeError, IndexError):
        raise ValueError(f"{path}: should hold the password on its first line, in UTF-8") from None


def _tls_context(ca_file: Path | None, cert_file: Path | None) -> ssl.SSLContext:
    path = ca_file
    try:
        context = ssl.create_default_context(cafile=ca_file)
        if ca_file:
            # Python 3.13 refuses an authority without keyUsage, as Mosquitto's own recipe makes it. The
            # chain, the dates and the host name are still verified.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if cert_file:
            path = cert_file
            context.load_cert_chain(cert_file, password="")  # a service has nobody to ask for a pass phrase
    except OSError as error:
        raise ValueError(f"{path}: is not a usable PEM certificate file: {error.strerror}") from None
    return context
