"""The options that `motesim run` and `motesim motes` share, and the site as those change it."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from gateway.cli import options
from gateway.cli.site_access import load_field
from gateway.model.site import Site
from sim_nodes.conditions import FAULT_LIMITS, Conditions
from sim_nodes.field.scaling import lasting, scaled
from sim_nodes.mote.battery import Reports

_SHARE, _FACTOR = options.Number(0, 1), options.Number(0.01, 100)
_CONDITIONS: dict[str, dict[str, Any]] = {
    "loss": {"type": _SHARE, "metavar": "P", "help": "Share of messages lost, each way."},
    "delay": {"type": options.Number(0, 100), "help": "Longest usual delay, in check-ins."},
    "doubles": {"type": _SHARE, "metavar": "P", "help": "Share delivered again, late."},
    "sleepy": {"is_flag": True, "help": "Motes listen only just after they report."},
    "reports": {"type": click.Choice(get_args(Reports)), "help": "How motes tell of their charge."},
    "noise": {"type": options.Number(0, 20), "help": "Of those readings: 1 is a real gauge's."},
    "swing_c": {"type": options.Number(0, 50), "help": "Daily swing of the temperature, in °C."},
    "drain": {
        "type": (_FACTOR, _FACTOR),
        "metavar": "LOW HIGH",
        "help": "True draw over the table's.",
    },
    "skew": {"type": options.Number(0, 0.9), "help": "The share by which a clock may be slow."},
    "uplink_bytes": {
        "type": click.IntRange(11, 242),
        "metavar": "N",
        "help": "The most that a LoRaWAN uplink holds.",
    },
    "gps_acc": {"is_flag": True, "help": "Motes report a bound on their GPS noise, as acc_m."},
    **{
        key: {"type": options.Number(0, FAULT_LIMITS[key]), "metavar": metavar, "help": text}
        for key, metavar, text in (
            ("gps_noise_m", "M", "Standard deviation of a fix, on each axis."),
            ("gps_drift_check_ins", "N", "Check-ins for which an error of the GPS lasts."),
            ("stray_fixes", "P", "Share of fixes that are far out."),
            ("stray_m", "M", "How far out those are."),
            ("compass_noise_deg", "DEG", "Standard deviation of a directional mote's heading."),
            ("sun_ma", "MA", "Mean harvest of each mote's solar panel."),
            ("adc_error", "P", "Largest share by which a mote's voltages are out."),
            ("stuck_gauges", "P", "Share of motes whose reading never changes."),
            ("failed_sensors", "P", "Share of motes that cannot sense."),
            ("brownouts", "P", "Share of motes that reset whenever they sense."),
            ("shared_ids", "P", "Share of motes whose id a second board has too."),
        )
    },
}


def mote_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `conditions`, `scale`, `life_s`, `scenario_file`, `seed` and `as_json`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        if given["adc_error"] and given["reports"] != "mv":
            raise click.UsageError("--adc-error changes only voltages; add --reports mv")
        command(conditions=Conditions(**{key: given.pop(key) for key in _CONDITIONS}), **given)

    decorated: Callable[..., None] = gathered
    for option in reversed(
        (
            click.option("--scale", type=options.POSITIVE, help="Multiply every battery by this."),
            click.option(
                "--life",
                "life_s",
                type=options.Duration(),
                help="Scale the batteries to this bound.",
            ),
            click.option(
                "--scenario", "scenario_file", type=options.FILE, help="Faults and expectations."
            ),
            *(
                click.option(f"--{key.replace('_', '-')}", default=getattr(Conditions, key), **keys)
                for key, keys in _CONDITIONS.items()
            ),
            options.seed_option,
            options.json_option,
        )
    ):
        decorated = option(decorated)
    return decorated


def simulated_site(
    site_file: Path,
    scheduler: str | None,
    conditions: Conditions,
    scale: float | None,
    life_s: float | None,
) -> Site:
    site = load_field(site_file, scheduler)
    if scale and life_s:
        raise click.UsageError("give --scale or --life, not both")
    tables = [site.hardware_of(node) for node in site.nodes]
    if conditions.reports == "mv" and not all(t.battery or t.supply == "mains" for t in tables):
        raise click.UsageError(
            "--reports mv needs a `battery` in each of the site's hardware tables"
        )
    return lasting(site, life_s) if life_s else scaled(site, scale or 1)
