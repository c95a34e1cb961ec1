"""The two failures that a person is shown, with no traceback."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Remark:
    """Something to tell a person about their input: where it is, what it is, and the cure."""

    file: str
    place: str
    text: str

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.text) if part)


class InputError(ValueError):
    """Bad input, with every mistake that was found. A command exits with status 2."""

    def __init__(self, *mistakes: Remark) -> None:
        super().__init__(*mistakes)
        self.mistakes = mistakes

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


class RunError(RuntimeError):
    """A failure while running, in words for an operator. A command exits with status 1."""


def refusal(*reasons: str) -> InputError:
    """For a mistake that is in no file, such as a request that cannot be carried out."""
    return InputError(*(Remark("", "", text) for text in reasons))


def reason(error: BaseException) -> str:
    """An error in a few words, without its number."""
    # An SSLError is an OSError whose number is not the system's.
    if type(error).__module__ != "ssl" and isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return str(error) or type(error).__name__
