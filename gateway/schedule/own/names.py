"""The names of a researcher's scheduler. Finding one runs none of its code."""

import importlib
import importlib.util
import os
import pkgutil
import symtable
import sys
from collections.abc import Collection
from importlib.machinery import ModuleSpec
from pathlib import Path

from gateway.model.words import suggestion

_FUNCTION = "schedule"  # of a file that is named alone


def is_own(name: str) -> bool:
    return ":" in name or name.endswith(".py")


def resolved(name: str, folder: Path, built_in: Collection[str]) -> str:
    """The name in a form that holds in any folder. Raises ValueError, with the cure.

    A module that lies in `folder`, and is not installed, gets that folder before its name.
    """
    if name in built_in:
        return name
    if not is_own(name):
        own = "for your own, give `module:function` or `file.py`"
        known = _meant(name, folder) or suggestion(name, built_in)
        raise ValueError(f"{name!r} is unknown; {known if '?' in known else f'{known}; {own}'}")
    place, function = _parts(name)
    if not function.isidentifier():
        raise ValueError(f"{name!r} will not do; give `module:function` or `file.py:function`")
    if place.endswith(".py"):
        path = folder.absolute() / place.replace("\\", "/")
        _check_defines(path, function)
        return f"{path}:{function}" if name != place else str(path)
    home, module = os.path.split(place)
    if home or not (spec := _spec(module, None)):
        home = str(folder.absolute() / home)
        if not (spec := _spec(module, [home])):
            raise ValueError(f"there is no module `{module}`, installed or in {home}")
    if spec.origin and spec.origin.endswith(".py"):
        _check_defines(Path(spec.origin), function)
    return f"{Path(home, module)}:{function}"


def load(name: str) -> object:
    """What a resolved name stands for. This runs its module, which may import its neighbours."""
    place, function = _parts(name)
    home, module = os.path.split(place)
    if home:
        sys.path.insert(0, home)
    if not module.endswith(".py"):
        return getattr(importlib.import_module(module), function)
    stem = module.removesuffix(".py")
    spec = importlib.util.spec_from_file_location(
        f"_{stem}" if stem in sys.modules else stem, place
    )
    assert spec
    sys.modules[spec.name] = loaded = importlib.util.module_from_spec(spec)
    # Cached bytecode can miss an edit, as it goes by the file's size and its time in seconds.
    exec(compile(Path(place).read_bytes(), place, "exec"), vars(loaded))
    return getattr(loaded, function)


def _meant(name: str, folder: Path) -> str:
    """The cure for a file's name without its `.py`, or for a dot in place of the colon."""
    stem, _, function = name.rpartition(".")
    if os.access(folder / f"{name}.py", os.R_OK):
        return f"did you mean `{name}.py`?"
    if stem and os.access(folder / f"{stem}.py", os.R_OK):
        return f"did you mean `{stem}.py:{function}`?"
    return ""


def _parts(name: str) -> tuple[str, str]:
    place, _, function = name.rpartition(":")
    return (name, _FUNCTION) if name.endswith(".py") else (place, function)


def _spec(module: str, folders: list[str] | None) -> ModuleSpec | None:
    """`find_spec` of a dotted name would import the packages above it."""
    spec = None
    for part in module.split("."):
        if not part.isidentifier() or part == "__main__":
            return None
        if folders is None:
            spec = importlib.util.find_spec(part)
        else:
            finders = filter(None, map(pkgutil.get_importer, folders))
            spec = next(filter(None, (finder.find_spec(part) for finder in finders)), None)
        if spec is None:
            return None
        folders = list(spec.submodule_search_locations or ())
    return spec


def _check_defines(path: Path, function: str) -> None:
    try:
        source = importlib.util.decode_source(path.read_bytes())
        symbols = symtable.symtable(source, str(path), "exec").get_symbols()
    except OSError as error:
        raise ValueError(f"cannot read {path} ({error.strerror})") from None
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"{path} is not valid Python: {error}") from None
    names = [each.get_name() for each in symbols if each.is_assigned() or each.is_imported()]
    if function not in names and "__getattr__" not in names and "import *" not in source:
        cure = suggestion(function, names, f"add `def {function}(instance)`, or name another")
        raise ValueError(f"{path} has no function `{function}`; {cure}")
