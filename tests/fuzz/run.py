"""python -m tests.fuzz.run seed CORPUS, or: PROPERTY CORPUS [libFuzzer's options]."""

import functools
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["firmware_proto", "cobs"]):
    from tests.firmware.c_library import Library
    from tests.fuzz import properties


def seed(corpus):
    corpus.mkdir(parents=True, exist_ok=True)
    found = [path.read_bytes() for path in Path(__file__).with_name("found").glob("*")]
    for number, sample in enumerate(properties.SEEDS + found):
        (corpus / f"seed-{number}").write_bytes(sample)


def fuzz(name, arguments):
    check = getattr(properties, name)
    if name == "agreement":
        with tempfile.TemporaryDirectory() as folder:
            check = functools.partial(check, Library("cc", folder))
    atheris.Setup([sys.argv[0], *arguments], check)
    atheris.Fuzz()


if __name__ == "__main__":
    if sys.argv[1] == "seed":
        seed(Path(sys.argv[2]))
    else:
        fuzz(sys.argv[1], sys.argv[2:])
