"""The `motegate` command."""

from gateway.cli.program import Program

main = Program(
    "motegate",
    "gateway.cli.commands",
    "Keep every target of a sensor field covered for as long as its batteries allow.",
)
