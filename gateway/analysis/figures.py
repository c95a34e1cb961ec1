"""Making and saving a figure. matplotlib is an extra."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gateway.model.errors import InputError, Remark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a $
    "svg.fonttype": "none",
    "svg.hashsalt": "motegate",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
}


def check_figure(path: Path) -> None:
    """Raise InputError now, and not after a long search, if the figure cannot be made."""
    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(Remark(str(path), "", "name a file that ends in .png or .svg"))
    if find_spec("matplotlib") is None:
        raise InputError(
            Remark("", "", "plots need matplotlib; run `pip install 'motegate[plot]'`")
        )


@contextmanager
def figure(path: Path, width_in: float, height_in: float) -> Iterator["Figure"]:
    """A figure that is saved at the end of the block."""
    check_figure(path)
    import warnings

    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        made = Figure((width_in, height_in), dpi=110, layout="constrained")
        yield made
        made.savefig(path, metadata={"Date": None} if path.suffix.lower() == ".svg" else None)
