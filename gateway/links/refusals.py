"""Why the gateway refuses a message that it can decode, or never tries to."""

from firmware_proto.messages import ID_RULE, REPORT_MAX_BYTES, BadMessage, Report, is_id

# By the cause under which a drop is counted. The codec words its own causes.
REASONS = {
    "retained": "the broker had retained it, so it is not fresh; publish without retain",
    "size": f"over {REPORT_MAX_BYTES} bytes",
    "frame": "a broken frame: cut short, or its checksum is wrong; do baud and framing agree?",
    "command": "a command, where reports go",
    "sender_rate": "this sender reports too often",
    "link_rate": "too many reports from unknown nodes on this link",
    "stale": "not newer than the last report of its boot",
    "level": "no hardware has so many levels",
    "unlisted": "not in the node file, and the site accepts only listed nodes",
    "hw": "the site has no such hardware table",
    "device": "the site lists this id as a stock device, which is on another link",
    "roster_full": "the roster is full",
    "unsent": "the port did not take a command in time",
}


def refusal_for(cause: str) -> BadMessage:
    return BadMessage(cause, REASONS.get(cause, cause))


def sender(named: str | None, report: Report) -> str:
    """The report's node. `named` is what its topic or port calls it. Raises BadMessage."""
    if named is None:
        if report.id is None:
            raise BadMessage("id", "no `id`, and the port names no node")
        return str(report.id)
    if report.id is None:
        if not is_id(named):
            raise BadMessage("id", f"the topic must end in an id: {ID_RULE}")
    elif str(report.id) != named:
        raise BadMessage("id", f"`id` is {report.id}, but the topic or port is another node's")
    return named
