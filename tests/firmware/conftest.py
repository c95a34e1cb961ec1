import pytest

from tests.firmware.c_library import Library
from tests.support import program


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    return Library(program("gcc", "gcc"), tmp_path_factory.mktemp("library"))
