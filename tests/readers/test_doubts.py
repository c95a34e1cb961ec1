"""Heights that cannot be compared, and columns that are not read."""

import numpy as np
import pytest

from tests.readers.maps import advice, csv, read_text
from tests.readers.sites import HARDWARE, read

LORA = HARDWARE + HARDWARE.replace("default", "lora")


def gpx(seed, count, height, more=""):
    rng = np.random.default_rng(seed)
    points = (
        f'<wpt lat="{47 + y / 111170}" lon="{8 + x / 76056}"><name>p{k}</name>'
        f"<ele>{400 + height(x, y, rng)}</ele>{more}</wpt>"
        for k, (x, y) in enumerate(rng.uniform(0, 100, (count, 2)))
    )
    return f"<gpx>{''.join(points)}</gpx>"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("height", "warns"),
    [
        (lambda x, y, rng: rng.normal(0, 10), True),
        (lambda x, y, rng: rng.uniform(-10, 10), True),
        (lambda x, y, rng: rng.normal(0, 0.5), False),
        (lambda x, y, rng: 0.6 * x + 5 * np.sin(y / 20), False),
    ],
    ids=["noise", "even noise", "flat", "a steep hillside"],
)
def test_a_receivers_noise_is_told_from_a_slope(tmp_path, seed, height, warns):
    warnings = read(tmp_path, gpx(seed, 40, height), gpx(seed + 9, 10, height)).warnings
    assert ["receiver's noise" in str(warning) for warning in warnings] == [True] * warns


def test_heights_from_two_zeros_draw_a_warning_and_either_advice_settles_it(tmp_path):
    nodes, targets = csv([(0, 0, 412), (9, 0, 413)], "id,x,y,ele"), csv([(4, 0, 1)], "id,x,y,z")
    (warning,) = read(tmp_path, nodes, targets).warnings
    assert "411 m above their targets" in str(warning)
    flat, for_nodes, for_targets = advice(warning)
    top = 'nodes = {{ file = "nodes"{} }}\ntargets = {{ file = "targets", {} }}'
    reading = read_text(tmp_path, top.format("", flat))
    assert (reading.warnings, reading.site.targets[0].position.z) == ((), None)
    assert read_text(tmp_path, top.format(f", {for_nodes}", for_targets)).warnings == ()


def test_a_zero_for_no_height_draws_a_warning(tmp_path):
    nodes, targets = ([(k, 0, z) for k, z in enumerate(zs)] for zs in ([401] * 3, [400, 400, 0]))
    (warning,) = read(tmp_path, csv(nodes, "id,x,y,z"), csv(targets, "id,x,y,z")).warnings
    assert "another zero" in str(warning)


def test_nodes_on_a_ceiling_draw_no_warning(tmp_path):
    assert not read(tmp_path, "id,x,y,z\na,0,0,8\n", "id,x,y,z\nt,8,0,0\n").warnings


@pytest.mark.parametrize(
    ("what", "column", "cell"),
    [
        ("nodes", "model", "lora"),
        ("nodes", "Hardware type", "x1"),
        ("nodes", "Sensing range (m)", "30"),
        ("nodes", "batery", "50"),
        ("nodes", "Height AGL", "2"),
        ("targets", "priorty", "1"),
        ("targets", "Watchers needed", "2"),
        ("targets", "k", "2"),
    ],
)
def test_a_column_that_looks_meant_is_named_and_can_be_silenced(tmp_path, what, column, cell):
    files = dict.fromkeys(("nodes", "targets"), "id,x,y\na,0,0\n")
    files[what] = f"id,x,y,{column}\na,0,0,{cell}\n"
    (warning,) = read(tmp_path, **files, tables=LORA).warnings
    assert f"`{column}` is not read" in str(warning)
    keys = {key: f'{key} = "{key}"' for key in files}
    keys[what] = f'{what} = {{ file = "{what}", {advice(warning)[-1]} }}'
    assert read_text(tmp_path, "\n".join(keys.values()), LORA).warnings == ()


def test_a_hemisphere_in_a_column_of_its_own_is_named(tmp_path):
    text = "id,lat,N/S,lon,E/W,side\na,33.9001,S,70.6001,W,S\n"
    named = {str(each).split("`")[1] for each in read(tmp_path, text, text).warnings}
    assert named == {"N/S", "E/W"}
    signed = text.replace("33", "-33").replace("70", "-70")
    assert read(tmp_path, signed, signed).warnings == ()


def test_other_columns_are_only_listed(tmp_path):
    text = "id,x,y,Tree height,weight,type,water,prior use,Date range\na,0,0,9,1,oak,2,hay,May\n"
    reading = read(tmp_path, text, text)
    assert reading.warnings == ()
    assert any("also has `Tree height`, `weight`" in str(note) for note in reading.notes)


def test_a_waypoints_type_can_name_its_hardware(tmp_path):
    text = gpx(0, 2, lambda *_: 0, "<type>lora</type>")
    (warning,) = read(tmp_path, text, text, tables=LORA).warnings
    site = read(tmp_path, text, text, keys=advice(warning)[0], tables=LORA).site
    assert [node.hw for node in site.nodes] == ["lora", "lora"]
