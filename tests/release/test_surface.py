import click
import pytest

from gateway.cli import main as motegate
from sim_nodes.cli import main as motesim
from tests.release.surface import RECORD, surface


def test_nothing_public_is_removed_or_renamed_and_what_is_added_is_recorded():
    recorded, current = set(RECORD.read_text().splitlines()), set(surface())
    assert sorted(recorded - current) == [], "programs rely on these"
    assert sorted(current - recorded) == [], "record them: python -m tests.release.surface"


@pytest.mark.parametrize("program", [motegate, motesim], ids=lambda program: program.name)
def test_every_command_has_an_example_that_parses_and_help_for_each_option(program):
    context = click.Context(program)
    for name in program.list_commands(context):
        command = program.get_command(context, name)
        said, *words = command.epilog.partition(" > ")[0].split()
        assert (said, *words[:2]) == ("Example:", program.name, name)
        command.make_context(name, words[2:])
        assert all(param.help for param in command.params if isinstance(param, click.Option))
