"""The `motegate_rig` fixture. pytest finds it wherever motegate is installed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import pytest

import sim_nodes


@pytest.fixture
def motegate_rig(
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator[Callable[..., "sim_nodes.Rig"]]:
    """A function with the arguments of `sim_nodes.Rig`. Its rigs run until the test ends.

    Each gateway's log is printed then, so that pytest shows it with a failure.
    """
    with ExitStack() as stack:

        def start(site: Any, **options: Any) -> "sim_nodes.Rig":
            rig = sim_nodes.Rig(site, **{"folder": tmp_path_factory.mktemp("rig"), **options})
            stack.callback(lambda: print(rig.log()))
            return stack.enter_context(rig)

        yield start
