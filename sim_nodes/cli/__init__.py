"""The `motesim` command."""

from gateway.cli.program import Program

main = Program(
    "motesim",
    "sim_nodes.cli.commands",
    "Simulate motes: try a site, a gateway or a firmware without a field.",
)
