"""The example sites, which `motegate init` writes. `motesim demo` runs the plain one."""

from pathlib import Path

EXAMPLE_SITE = Path(__file__).with_name("site.toml")
EXAMPLES = ("plain", "watchers", "date", "cameras", "paddock", "supplies", "devices")


def example_files(name: str) -> list[Path]:
    """The site file first."""
    folder = EXAMPLE_SITE.parent / ("" if name == EXAMPLES[0] else name)
    others = (path for path in folder.iterdir() if path.suffix in (".csv", ".geojson"))
    return [folder / "site.toml", *sorted(others)]
