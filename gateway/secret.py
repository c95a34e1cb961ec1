"""Reading a secret from the file or the environment variable that a site names for it."""

import os
from pathlib import Path

_MAX_BYTES = 65_535  # the longest password that MQTT carries


class SecretError(Exception):
    """Why a secret cannot be read, in words for an operator.

    People put the secret itself where the name of its file or variable belongs. So the message
    never has a variable's name, and has a file's name only if there is such a file.
    """

    def __init__(self, why: str, *, is_missing: bool) -> None:
        super().__init__(why)
        self.is_missing = is_missing


def read_secret(key: str, file: Path | None, variable: str | None) -> bytes | None:
    """The bytes as they are, or None if neither is named. Raises SecretError.

    `key` is what the site's two keys begin with: `password` for `password_file` and `password_env`.
    """
    if file:
        try:
            with file.open("rb") as opened:
                return opened.read(_MAX_BYTES)
        except OSError as error:
            raise _unreadable(f"{key}_file", file, error) from None
    if not variable:
        return None
    if variable not in os.environ:
        why = f"the environment variable that {key}_env names is not set"
        raise SecretError(why, is_missing=True)
    return os.fsencode(os.environ[variable])


def _unreadable(key: str, file: Path, error: OSError) -> SecretError:
    if os.path.lexists(file):
        return SecretError(f"cannot read {key} {file}: {error.strerror}", is_missing=False)
    folder = next((each for each in file.parents if os.path.lexists(each)), "")
    if isinstance(error, PermissionError):
        return SecretError(f"cannot look for {key} in {folder}: {error.strerror}", is_missing=False)
    return SecretError(f"the file that {key} names is not in {folder}", is_missing=True)
