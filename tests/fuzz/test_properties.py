"""What the fuzzers check holds for their seeds, and for all that they have ever found."""

from pathlib import Path

import pytest

from tests.fuzz import properties

FOUND = [path.read_bytes() for path in sorted(Path(__file__).with_name("found").glob("*"))]


@pytest.mark.parametrize("check", [properties.decoder, properties.framers])
def test_a_property_holds(check):
    assert properties.SEEDS
    for sample in properties.SEEDS + FOUND:
        check(sample)
