"""A node file that gives each battery's voltage."""

import pytest

from gateway import InputError
from gateway.readers.site import read_site
from tests.readers.sites import HARDWARE, read

TWO_CELLS = HARDWARE + 'battery = "alkaline-2s"\n'


def charges(reading):
    return [node.pct for node in reading.site.nodes]


@pytest.mark.parametrize("name", ["mv", "Battery (mV)", "battery_mv", "Vbat mV"])
@pytest.mark.parametrize("cell", ["2500", "2500 mV", "2,500", "2500,0"])
def test_a_voltage_becomes_a_charge_by_the_batterys_curve(tmp_path, name, cell):
    reading = read(tmp_path, f"id;x;y;{name}\na;0;0;{cell}\nb;1;0;3200\n", tables=TWO_CELLS)
    assert (charges(reading), reading.warnings) == ([50, 100], ())


@pytest.mark.parametrize(
    ("cell", "battery", "cause"),
    [
        ("2500", "", "has no `battery`"),
        ("2500", 'battery = "alkaline"', "far from the 1000 to 1580 mV"),
        ("2.5", 'battery = "alkaline-2s"', "check the unit"),
        ("", 'battery = "alkaline-2s"', "no voltage"),
        ("2500", 'battery = "alkaline-2s"\ncharge = "count"', "give a column `pct`"),
    ],
)
def test_a_voltage_that_tells_nothing_is_one_warning(tmp_path, cell, battery, cause):
    nodes = f"id,x,y,mv\na,0,0,{cell}\nb,1,0,{cell}\n"
    reading = read(tmp_path, nodes, tables=HARDWARE + battery)
    (warning,) = map(str, reading.warnings)
    assert cause in warning
    assert "2 nodes taken to be full" in warning
    assert charges(reading) == [100, 100]


@pytest.mark.parametrize(
    ("columns", "keys", "pct"),
    [
        ("mv,pct", "", 80),
        ("mv,other", 'pct = ""', 100),
        ("mv,other", 'mv = ""', 100),
        ("Moisture (mV),other", "", 100),
        ("supply,other", 'mv = "supply"', 50),
    ],
)
def test_only_a_batterys_voltage_is_read_and_a_percentage_wins(tmp_path, columns, keys, pct):
    reading = read(tmp_path, f"id,x,y,{columns}\na,0,0,2500,80\n", keys=keys, tables=TWO_CELLS)
    assert (charges(reading), reading.warnings) == ([pct], ())


def test_millivolts_taken_for_percent_are_one_mistake_with_a_cure_that_works(tmp_path):
    nodes, cure = "id,x,y,Battery\na,0,0,2500\nb,1,0,2600\n", 'pct = "", mv = "Battery"'
    with pytest.raises(InputError) as refusal:
        read(tmp_path, nodes, tables=TWO_CELLS)
    (mistake,) = refusal.value.mistakes
    assert cure in str(mistake)
    assert charges(read(tmp_path, nodes, keys=cure, tables=TWO_CELLS)) == [50, 70]


def test_a_column_that_has_another_role_is_no_voltage(tmp_path):
    (tmp_path / "n").write_text("mv,x,y\n2500,0,0\n")
    (tmp_path / "t").write_text("id,x,y\ngate,1,1\n")
    path = tmp_path / "site.toml"
    path.write_text(f'targets = "t"\nnodes = {{ file = "n", id = "mv" }}\n{TWO_CELLS}')
    assert charges(read_site(path)) == [100]
