"""A trace as a person reads it."""

from tests.exhaustive.world import WAIT_CHECK_INS


def trace(world, state, moves, breach):
    """The last move is the breach. Each mote's commands are numbered from 1, as they appear."""
    numbers = {id: {0: 0} for id in world.ids}

    def number(holder):
        its = numbers[holder.id]
        return f"#{its.setdefault(holder.cmd, len(its))}"

    for mote in state.motes:
        number(world.motes.rules[mote])
    lines = [f"The field is settled, with {_levels(world.levels(state))}."]
    for k, move in enumerate(moves, start=1):
        lines.append(f"{k:2}. {_move(world, move, number)}.")
        if k < len(moves):
            before, state = state, world.after(state, move)
            old = {command for command, _ in before.commands}
            new = {command for command, _ in state.commands} - old
            for command in sorted(new, key=lambda command: (command.id, command.cmd)):
                lines.append(f"      The gateway sends {command.id} {_command(command, number)}.")
    return "\n".join([*lines, str(breach)])


def _levels(levels):
    return " and ".join(f"{id} at level {level}" for id, level in levels.items())


def _command(command, number):
    order = "a probe" if command.level is None else f"level {command.level}"
    return f"{number(command)} for boot {command.boot}: {order}"


def _move(world, move, number):
    match move:
        case "hear", report:
            says = f"level {report.level}, echoing {number(report)}"
            return (
                f"The gateway hears {report.id}'s report {report.n} of boot {report.boot}: {says}"
            )
        case "take", command, _:
            return f"{command.id} takes {_command(command, number)}, and reports"
        case "plan", k:
            return f"The planner answers with {_levels(world.field.covers[k])}"
        case "report", k:
            return f"{world.ids[k]} reports"
        case "reset", k:
            return f"{world.ids[k]} resets to level 0, and reports"
        case "lapse", k:
            return f"{world.ids[k]}'s lease runs out, and it reports"
        case "hold", k:
            return f"An operator holds {world.ids[k]} at level 0"
        case "restart", keeps_state:
            return f"The gateway restarts, {'with its state' if keeps_state else 'wiped'}"
        case ("reload",):
            return "The site is reloaded"
        case ("wait",):
            return f"{WAIT_CHECK_INS} check-ins pass"
    raise ValueError(move)
