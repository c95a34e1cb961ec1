"""Who may read: the Host header's check, and the token."""

import base64
import hmac
import ipaddress
import os
import socket
from http import HTTPStatus
from urllib.parse import urlsplit

from gateway.model.errors import InputError, Remark
from gateway.model.settings import HttpSettings
from gateway.web.messages import Reply, Request, refusal

SHORTEST_TOKEN = 16
_MAKE_ONE = "make one with: python3 -c 'import secrets; print(secrets.token_urlsafe())'"


class Guard:
    """Raises InputError for settings that would show the field to a whole network."""

    def __init__(self, settings: HttpSettings, site_file: str = "") -> None:
        host = host_of(settings.listen)
        self._token = _read_token(settings, site_file)
        self._names = {"localhost", host, *map(host_of, settings.hosts)}
        if _is_loopback(host):
            return
        if self._token is None:
            cure = f"{settings.listen} is beyond loopback, so add `token_file` or `token_env`"
            raise InputError(Remark(site_file, "http.listen", f"{cure}; {_MAKE_ONE}"))
        own = host_of(socket.gethostname())
        self._names |= {own, f"{own.partition('.')[0]}.local"}

    def refuse(self, request: Request) -> Reply | None:
        """The refusal that the request earns, if any."""
        # A foreign page can point its own name at this address, but it cannot pose as a number.
        host = host_of(request.headers.get("host", ""))
        if not host or not (host in self._names or _address(host)):
            return refusal(HTTPStatus.FORBIDDEN, "unknown host name; add it to [http] hosts")
        offered = _offered(request.headers.get("authorization", ""))
        if self._token is not None and not hmac.compare_digest(offered, self._token):
            return refusal(
                HTTPStatus.UNAUTHORIZED,
                "give the token as the password, with any user name, or as a bearer token",
                {"WWW-Authenticate": 'Basic realm="motegate", charset="UTF-8"'},
            )
        return None


def host_of(authority: str) -> str:
    """The host in `HOST[:PORT]`, in lower case; empty if there is none."""
    if set(authority) & set("@/?#\\"):
        return ""
    try:
        return (urlsplit(f"//{authority}").hostname or "").removesuffix(".")
    except ValueError:
        return ""


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def _offered(authorization: str) -> bytes:
    scheme, _, value = authorization.partition(" ")
    match scheme.lower():
        case "bearer":
            return value.strip().encode("latin-1")
        case "basic":
            try:
                return base64.b64decode(value).partition(b":")[2]
            except ValueError:
                pass
    return b""


def _read_token(settings: HttpSettings, site_file: str) -> bytes | None:
    if settings.token_file is not None:
        key, where = "http.token_file", str(settings.token_file)
        try:
            token = settings.token_file.read_bytes()
        except OSError as error:
            text = f"cannot read {where}: {error.strerror}; let the gateway's user read it"
            raise InputError(Remark(site_file, key, text)) from None
    elif settings.token_env is not None:
        key, where = "http.token_env", f"${settings.token_env}"
        token = os.fsencode(os.environ.get(settings.token_env, ""))
    else:
        return None
    token = token.strip()
    if len(token) < SHORTEST_TOKEN or len(token.splitlines()) > 1:
        text = f"{where} must hold one line of at least {SHORTEST_TOKEN} characters; {_MAKE_ONE}"
        raise InputError(Remark(site_file, key, text))
    return token
