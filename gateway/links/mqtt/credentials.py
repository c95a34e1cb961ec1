"""The broker's password and TLS settings, read at each attempt so that renewals take effect."""

import hashlib
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from gateway.links.connection import LinkError
from gateway.model.errors import reason
from gateway.model.settings import MqttSettings
from gateway.secret import SecretError, read_secret


@dataclass(frozen=True)
class Credentials:
    """Two are equal if they were read from the same bytes."""

    digest: bytes = field(repr=False)
    password: bytes | None = field(repr=False, compare=False)
    tls: ssl.SSLContext | None = field(compare=False)


def read_credentials(settings: MqttSettings) -> Credentials:
    """Raises LinkError. It blocks, as the system's authorities are slow to load."""
    password = _read_password(settings)
    # Before they are loaded, so that a file that changes in between is seen to differ next time.
    files = (settings.ca_file, settings.cert_file, settings.key_file)
    digest = hashlib.sha256(repr((password, *map(_contents, files))).encode()).digest()
    return Credentials(digest, password, _tls_context(settings))


def _contents(path: Path | None) -> bytes | None:
    try:
        return path.read_bytes() if path else None
    except OSError:
        return None  # loading it says what is wrong


def _read_password(settings: MqttSettings) -> bytes | None:
    """From `password_file`, less its line end, or from `password_env`. Raises LinkError."""
    try:
        password = read_secret("password", settings.password_file, settings.password_env)
    except SecretError as error:
        raise LinkError(str(error)) from None
    return password.rstrip(b"\r\n") if password and settings.password_file else password


def _tls_context(settings: MqttSettings) -> ssl.SSLContext | None:
    """None for `mqtt://`. With a `ca_file`, only that is trusted. Raises LinkError."""
    if not settings.url.lower().startswith("mqtts:"):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise LinkError(f"cannot use ca_file {settings.ca_file}: {_unusable(error)}") from None
    # Python 3.13 turned this on, and it refuses most private authorities made with openssl.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if not settings.verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, _refuse_to_prompt)
        except OSError as error:
            raise LinkError(
                f"cannot use cert_file {settings.cert_file} and its key: {_unusable(error)}"
            ) from None
    return context


def explain_tls(error: BaseException) -> str:
    """Why a TLS connection failed, with the cure."""
    if isinstance(error, ssl.SSLCertVerificationError):
        why = error.verify_message.rstrip(".")
        if "mismatch" in why:
            cure = "put the name that it was made for in `url`"
        elif "expired" in why or "not yet valid" in why:
            cure = "check this machine's clock, then the certificate's dates"
        else:
            cure = "name its authority's certificate in `ca_file`"
        return f"the broker's certificate is refused ({why}); {cure}"
    if isinstance(error, ssl.SSLError) and error.reason:
        why = error.reason.lower().replace("_", " ")
        if "certificate" in why or "unknown ca" in why:
            return f"the broker wants a certificate that it trusts ({why}); check `cert_file`"
        return f"TLS failed ({why}); is this the broker's TLS port?"
    return "the broker hung up or fell silent in the TLS handshake; is this its TLS port?"


def _unusable(error: OSError) -> str:
    return "not PEM, or not a matching pair" if isinstance(error, ssl.SSLError) else reason(error)


def _refuse_to_prompt() -> bytes:
    raise LinkError("key_file is encrypted; store it without a passphrase, readable only by us")
