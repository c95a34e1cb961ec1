"""`motegate ports`."""

import click

from gateway.cli import options
from gateway.cli.output import print_json, print_table, say
from gateway.links.serial.access import group_of
from gateway.links.serial.listing import list_ports


@click.command("ports", epilog="Example: motegate ports")
@options.json_option
def command(as_json: bool) -> None:
    """List the serial ports, each by a name that survives a reboot and a replug."""
    ports = list_ports()
    if as_json:
        print_json({"ports": [port._asdict() for port in ports]})
    elif ports:
        rows = [
            (
                p.port,
                p.device,
                p.description,
                "yes" if p.usable else f"no: join {group_of(p.device)}",
            )
            for p in ports
        ]
        print_table(("port", "device", "what", "may open"), rows)
    else:
        say("No serial ports. Plug the board in with a cable that carries data, and see `dmesg`.")
