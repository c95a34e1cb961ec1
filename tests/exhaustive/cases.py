"""What is searched. SHORT runs in `make test`, and FULL by `python -m tests.exhaustive`.

Each further event in a budget multiplies the states by ten or more. So no case has everything:
each spends its budget on a few kinds, and a script brings it to where they matter. A case with a
`depth` has too many states to finish, and is cut off there.
"""

from gateway.model.route import Route
from tests.exhaustive.fields import CROSSED, MIXED_NEEDS, PAIR, SPLIT, TRIO, TWO_OF_THREE
from tests.exhaustive.search import Case
from tests.exhaustive.world import Budget

# b has taken over, and a's lowering is in the air, with an old report that says that it senses.
HALF_DONE = "report a, plan 1, take b, hear b"
# Then the plan turned twice, so a lowering, a raise and a lowering are all on their way to a.
DITHERED = f"{HALF_DONE}, plan 0, plan 1"
# b is raised, and the gateway has yet to hear that it obeyed.
BEGUN = "plan 1, take b"
# a has reset, the gateway has confirmed it again, and b's raise is in the air.
AFTER_A_RESET = "reset a, hear a, take a, hear a"

EVERYTHING = Budget(plans=2, reports=1, resets=1, lapses=1, waits=2, restarts=1, steers=1)

SPARING = Route("link", answer="changes")
ONLY_ANSWERS = Route("link", unasked=False)

THERE_AND_BACK = Case("there and back", PAIR, Budget(plans=2, reports=1))
RESET_KNOWN = Case("plans after a reset", PAIR, Budget(plans=2), AFTER_A_RESET)
RESTARTED = Case("a restart, half done", PAIR, Budget(plans=1), f"{HALF_DONE}, restart", depth=9)
OLD_COMMANDS = Case(
    "old commands outlive a restart",
    PAIR,
    Budget(plans=1),
    f"{DITHERED}, restart wiped, hear a, hear b",
    depth=7,
    rising=False,
)

SHORT = (
    THERE_AND_BACK,
    RESET_KNOWN,
    RESTARTED,
    OLD_COMMANDS,
    Case("a reset in a handover", PAIR, Budget(plans=1, resets=1)),
    Case("a lease runs out", PAIR, Budget(plans=1, lapses=1)),
    Case("a silence", PAIR, Budget(plans=1, waits=1), f"{BEGUN}, wait", depth=6),
    Case("an operator", PAIR, Budget(plans=1, steers=2)),
    Case("crossed levels", CROSSED, Budget(plans=2)),
    Case("three nodes", TRIO, Budget(plans=2)),
    Case("one hands over to two", SPLIT, Budget(plans=2)),
    Case("two watchers", TWO_OF_THREE, Budget(plans=2)),
)

FULL = (
    *SHORT,
    Case("four plans", PAIR, Budget(plans=4)),
    Case("three plans and a report", PAIR, Budget(plans=3, reports=1)),
    Case(
        "only changes are sent", PAIR, Budget(plans=1, reports=1, waits=1), route=SPARING, depth=11
    ),
    Case(
        "only answers are sent",
        PAIR,
        Budget(plans=2, reports=2, resets=1),
        route=ONLY_ANSWERS,
        depth=10,
    ),
    Case("a reset, there and back", PAIR, Budget(plans=2, resets=1)),
    Case("a lapse, there and back", PAIR, Budget(plans=2, lapses=1), rising=False),
    Case("two resets", PAIR, Budget(plans=1, resets=2)),
    Case("a reset and a lapse", PAIR, Budget(plans=1, resets=1, lapses=1), rising=False, depth=14),
    Case("a restart at any time", PAIR, Budget(plans=1, restarts=1), HALF_DONE),
    Case(
        "the same, with falling leaps", PAIR, Budget(plans=1, restarts=1), HALF_DONE, rising=False
    ),
    Case("a restart among old commands", PAIR, Budget(plans=1, restarts=1), DITHERED, depth=9),
    Case("a restart and a reset", PAIR, Budget(plans=1, resets=1, restarts=1), BEGUN, depth=10),
    Case("two restarts", PAIR, Budget(plans=1, restarts=2), BEGUN, rising=False, depth=11),
    Case("a silence at any time", PAIR, Budget(plans=1, waits=2), BEGUN, depth=12),
    Case("a silence hides a reset", PAIR, Budget(plans=1, resets=1, waits=2), BEGUN, depth=9),
    Case("an operator and a reset", PAIR, Budget(plans=1, resets=1, steers=2), depth=12),
    Case("crossed levels, three plans", CROSSED, Budget(plans=3)),
    Case("crossed levels and a reset", CROSSED, Budget(plans=2, resets=1)),
    Case("crossed levels and a restart", CROSSED, Budget(plans=1, restarts=1), BEGUN),
    Case("three nodes, three plans", TRIO, Budget(plans=3)),
    Case("three nodes and a reset", TRIO, Budget(plans=2, resets=1), depth=12),
    Case("three nodes and a restart", TRIO, Budget(plans=1, restarts=1), BEGUN, depth=15),
    Case("one to two, three plans", SPLIT, Budget(plans=3), depth=12),
    Case("two watchers, three plans", TWO_OF_THREE, Budget(plans=3)),
    Case("two watchers and a reset", TWO_OF_THREE, Budget(plans=2, resets=1), depth=12),
    Case("two watchers and a lapse", TWO_OF_THREE, Budget(plans=1, lapses=1)),
    Case(
        "two watchers and a restart",
        TWO_OF_THREE,
        Budget(plans=1, restarts=1),
        "plan 1, take c",
        depth=13,
    ),
    Case("two watchers and an operator", TWO_OF_THREE, Budget(plans=1, steers=2), depth=10),
    Case("two watchers and one", MIXED_NEEDS, Budget(plans=2)),
    Case("one of everything", PAIR, EVERYTHING, HALF_DONE, depth=4),
)
