"""`check` repeats no secret, under whichever key of the site file it is put."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.cli.commands.check import command
from gateway.model.errors import InputError
from gateway.readers.site import read_site

SECRET = "hunter2xyzzy"
SURFACE = Path(__file__).parents[1] / "release/surface.txt"
KEYS = [
    line.removeprefix("key site.").replace("NAME", "default").split(".")
    for line in SURFACE.read_text().splitlines()
    if line.startswith("key site.") and "=" not in line
]
BROKER = {"url": "mqtt://127.0.0.1:1", "username": "gw"}
SOUND_TABLES = {
    "targets": {"file": "places.csv"},
    "nodes": {"file": "places.csv"},
    "hardware": {"default": {"range_m": [9], "draw_ma": [1], "capacity_mah": 9}},
    "mqtt": BROKER,
    "serial": {"port": "tty"},
    "lorawan": BROKER | {"server": "chirpstack", "application": "app"},
    "devices": BROKER | {"preset": "tasmota", "hw": "default", "level": "POWER", "values": [0, 1]},
}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def put(table, keys, value):
    first, *rest = keys
    inner = table[first] if isinstance(table.get(first), dict) else {}
    return table | {first: put(inner, rest, value) if rest else value}


def site_with(folder, keys, value):
    names = ("targets", "nodes", "hardware", keys[0])
    site = put({name: SOUND_TABLES[name] for name in names if name in SOUND_TABLES}, keys, value)
    if keys[0] in ("serial", "lorawan", "devices"):
        site[keys[0]] = [site[keys[0]]]
    (folder / "places.csv").write_text("id,x,y\na,0,0\n")
    (folder / "site.toml").write_text("".join(f"{k} = {toml(v)}\n" for k, v in site.items()))
    return folder / "site.toml"


@pytest.mark.parametrize(
    "value",
    [
        f"ntfys://{SECRET}",
        [f"mailto://me:{SECRET}@example.org"],
        {f"ntfys://{SECRET}": 1},
        {"password": SECRET},
        [[SECRET]],
    ],
)
@pytest.mark.parametrize("only", ["alerts", pytest.param("", marks=pytest.mark.slow, id="all")])
def test_no_key_repeats_a_url_or_a_value_of_the_wrong_type(tmp_path, value, only):
    tried, refused, repeated = [keys for keys in KEYS if keys[0].startswith(only)], 0, []
    for keys in tried:
        try:
            said = str(read_site(site_with(tmp_path, keys, value)).warnings)
        except InputError as error:
            said, refused = str(error), refused + 1
        if SECRET in said:
            repeated.append(said)
    assert repeated == []
    assert refused > len(tried) / 2


@pytest.mark.parametrize("password", [SECRET, f"{SECRET}/{SECRET}", SECRET * 30, 80417723])
def test_a_password_in_place_of_its_file_or_variable_is_not_repeated(tmp_path, password):
    stems = ("password", "token", "steer_token", "secret", "url")
    places = [k for k in KEYS if k[-1].rpartition("_")[0] in stems and k[0] != "alerts"]
    assert len(places) == 12
    for keys in (*places, ["mqtt", "url"], ["http", "listen"], ["signing", "unsigned"]):
        site = site_with(tmp_path, keys, password)
        done = CliRunner().invoke(command, [str(site), "--connect"])
        said = f"{done.output}{done.exception}"
        assert done.exit_code
        assert (keys[-1] in said, str(password) in said) == (True, False), said
