"""`python -m gateway` is `motegate`."""

from gateway.cli import main

main(prog_name="motegate")
