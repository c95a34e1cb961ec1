"""Each node's key, derived from the site's secret, and the check of a report's tag."""

import hmac

from firmware_proto.messages import BadMessage
from firmware_proto.signing import KEY_BYTES, Signer, is_signed, sign, unverified
from gateway.model.errors import InputError, Remark
from gateway.model.signing import SigningSettings
from gateway.model.site import MAX_NODES, Site
from gateway.secret import SecretError, read_secret

SHORTEST_SECRET = 32
_MAKE_ONE = "make one with `(umask 077; openssl rand -hex 32 > FILE)`"


class Keyring:
    def __init__(self, settings: SigningSettings, secret: bytes) -> None:
        self.settings, self._secret = settings, secret
        # Only for nodes whose key has been used rightly, so that forged ids take no room.
        self._signers: dict[str, Signer] = {}

    def key(self, node: str) -> bytes:
        return self._derive(node, self.settings.key_number(node))

    def sign(self, node: str, message: bytes) -> bytes:
        signer = self._signers.get(node) or self._keep(node, Signer(self.key(node)))
        return signer.sign(message)

    def check(self, node: str, payload: bytes) -> int:
        """The number of the key that signed it, or 0 if none did or had to. Raises BadMessage."""
        if not (is_signed(payload) or self.settings.must_sign(node)):
            return 0
        number, known = self.settings.key_number(node), self._signers.get(node)
        signer = known or Signer(self.key(node))
        try:
            signer.verify(payload)
        except BadMessage:
            if number > 1 and sign(self._derive(node, number - 1), unverified(payload)) == payload:
                raise BadMessage("tag", "it is signed with a key that has been withdrawn") from None
            raise
        if not known:
            self._keep(node, signer)
        return number

    def _keep(self, node: str, signer: Signer) -> Signer:
        if len(self._signers) < MAX_NODES:  # any further node's is set up for each message
            self._signers[node] = signer
        return signer

    def _derive(self, node: str, number: int) -> bytes:
        label = f"motegate/{number}/{node}"
        return hmac.digest(self._secret, label.encode(), "sha256")[:KEY_BYTES]


def read_keyring(site: Site) -> Keyring | None:
    """With the secret as it is now, if the site signs. Raises InputError."""
    if not (settings := site.signing):
        return None
    key = "signing.secret_file" if settings.secret_file else "signing.secret_env"
    try:
        secret = (read_secret("secret", settings.secret_file, settings.secret_env) or b"").strip()
    except SecretError as error:
        cure = _MAKE_ONE if error.is_missing else "let this user read it"
        raise InputError(Remark(str(site.path), key, f"{error}; {cure}")) from None
    if len(secret) < SHORTEST_SECRET or not (secret.isascii() and secret.decode().isprintable()):
        where = settings.secret_file or f"${settings.secret_env}"
        text = f"{where} must hold one line of {SHORTEST_SECRET} or more ASCII characters"
        raise InputError(Remark(str(site.path), key, f"{text}; {_MAKE_ONE}"))
    return Keyring(settings, secret)
