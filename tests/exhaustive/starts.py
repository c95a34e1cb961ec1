"""Where searches start: a settled field, taken some way on by a script."""

from tests.exhaustive.world import Budget

_SETTLING = 8  # exchanges with each mote, which is more than a start and a handover take


def settled(world):
    """Every mote is confirmed and on the first cover, and the air is empty."""
    state = world.first()
    for _ in range(2):
        for _ in range(_SETTLING):
            for k, id in enumerate(world.ids):
                state = world.report(state, k)
                state = world.after(state, _move(world, state, "hear", id))
                if any(command.id == id for command, _ in state.commands):
                    state = world.after(state, _move(world, state, "take", id))
        state = world.plan(state, 0)
    assert world.levels(state) == world.field.covers[0]
    assert not state.commands
    return state._replace(reports=frozenset(), budget=Budget())


def play(world, state, script):
    """The moves of a script such as `plan 1, take b, hear b`, and the state that they lead to.

    `take` and `hear` deliver the newest message to or from a mote, and `hear-old` the report
    before that.
    """
    moves = []
    for step in filter(None, script.split(", ")):
        moves.append(_move(world, state, *step.split()))
        state = world.after(state, moves[-1])
    return moves, state


def _move(world, state, name, word=None):
    if name == "hear":
        return name, max(report for report in state.reports if report.id == word)
    if name == "hear-old":
        return "hear", sorted(report for report in state.reports if report.id == word)[-2]
    if name == "take":
        its = [each for each in state.commands if each[0].id == word]
        return name, *max(its, key=lambda each: (each[0].cmd, -len(each[1])))
    if name == "plan":
        return name, int(word)
    if name == "restart":
        return name, word != "wiped"
    return (name,) if word is None else (name, world.ids.index(word))
