"""The example site, which `motegate init` writes and `motesim demo` runs."""

from pathlib import Path

EXAMPLE_SITE = Path(__file__).with_name("site.toml")
EXAMPLE_FILES = (EXAMPLE_SITE, *map(EXAMPLE_SITE.with_name, ("nodes.csv", "targets.csv")))
