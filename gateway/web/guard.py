"""Who may read, and who may steer: the checks of Host and Origin, and the two tokens."""

import base64
import hmac
import ipaddress
import socket
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

from gateway.model.errors import InputError, Remark
from gateway.model.settings import HttpSettings
from gateway.secret import SecretError, read_secret
from gateway.web.messages import Reply, Request, refusal

SHORTEST_TOKEN = 16
_MAKE_ONE = "make one with: python3 -c 'import secrets; print(secrets.token_urlsafe())'"
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="motegate", charset="UTF-8"'}


class Guard:
    """Raises InputError for settings that would show the field to a whole network."""

    def __init__(self, settings: HttpSettings, site_file: str = "") -> None:
        host = host_of(settings.listen)
        self._token = _read_token("token", settings.token_file, settings.token_env, site_file)
        self._steer_token = _read_token(
            "steer_token", settings.steer_token_file, settings.steer_token_env, site_file
        )
        if self._token is not None and self._token == self._steer_token:
            text = f"the token for steering must differ from the one for viewing; {_MAKE_ONE}"
            raise InputError(Remark(site_file, "http", text))
        self._names = {"localhost", host, *map(host_of, settings.hosts)}
        if _is_loopback(host):
            return
        if self._token is None:
            cure = f"{settings.listen} is beyond loopback, so add `token_file` or `token_env`"
            raise InputError(Remark(site_file, "http.listen", f"{cure}; {_MAKE_ONE}"))
        own = host_of(socket.gethostname())
        self._names |= {own, f"{own.partition('.')[0]}.local"}

    @property
    def allows_steering(self) -> bool:
        return self._steer_token is not None

    def refuse(self, request: Request) -> Reply | None:
        """The refusal that the request earns, if any."""
        # Against DNS rebinding: a foreign page can point its own name at this address. A Host that
        # is an IP address cannot come about that way, so any is accepted.
        host = host_of(request.headers.get("host", ""))
        if not host or not (host in self._names or _address(host)):
            return refusal(HTTPStatus.FORBIDDEN, "unknown host name; add it to [http] hosts")
        offered = _offered(request.headers.get("authorization", ""))
        if self._token is not None and not hmac.compare_digest(offered, self._token):
            cure = "give the token as the password, with any user name, or as a bearer token"
            # An open page shows its own notice that the token has changed, so it gets no challenge,
            # which would make the browser prompt.
            is_page = offered and request.headers.get("x-requested-with") == "motegate"
            return refusal(HTTPStatus.UNAUTHORIZED, cure, {} if is_page else _CHALLENGE)
        return None

    def why_not_steer(self, request: Request) -> str | None:
        """Why a request that `refuse` has let through may not steer, or None if it may.

        The token has a header of its own, as a browser would add a remembered password to any
        page's request.
        """
        if self._steer_token is None:
            return "steering from the page is off; add `steer_token_file` to [http]"
        if _is_from_elsewhere(request):
            return "only the gateway's own page may steer, and this came from another origin"
        offered = request.headers.get("x-steer-token", "").encode("latin-1")
        if not hmac.compare_digest(offered, self._steer_token):
            return "that is not the token for steering" if offered else "steering needs its token"
        return None


def _is_from_elsewhere(request: Request) -> bool:
    """Whether a page of another origin sent the request.

    `Sec-Fetch-Site` is right even behind a proxy, but browsers leave it out over plain HTTP, and
    then `Origin` decides. A program sends neither.
    """
    headers = request.headers
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] != "same-origin"
    own = (f"{scheme}://{headers.get('host', '')}".lower() for scheme in ("http", "https"))
    return "origin" in headers and headers["origin"].lower() not in own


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


def _read_token(name: str, file: Path | None, env: str | None, site_file: str) -> bytes | None:
    key = f"http.{name}_{'file' if file else 'env'}"
    try:
        token = read_secret(name, file, env)
    except SecretError as error:
        cure = _MAKE_ONE if error.is_missing else "let the gateway's user read it"
        raise InputError(Remark(site_file, key, f"{error}; {cure}")) from None
    if token is None:
        return None
    token = token.strip()
    if len(token) < SHORTEST_TOKEN or len(token.splitlines()) > 1:
        where = file or f"${env}"
        text = f"{where} must hold one line of at least {SHORTEST_TOKEN} characters; {_MAKE_ONE}"
        raise InputError(Remark(site_file, key, text))
    return token
