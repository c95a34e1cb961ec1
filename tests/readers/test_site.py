import dataclasses

import pytest

from gateway.analysis.site_files import write_site
from gateway.model.battery import CHEMISTRIES, named_curve
from gateway.model.errors import InputError
from gateway.model.problem import Problem
from gateway.readers.site import read_site
from tests.readers.sites import HARDWARE, read
from tests.support import run


def test_all_mistakes_are_reported_at_once_with_status_2(tmp_path):
    (tmp_path / "t.csv").write_text("id,x,y\ngate,east,0\n")
    (tmp_path / "site.toml").write_text(
        'targets = "t.csv"\nnodes = "node.csv"\n[schedule]\ncheckin_s = 5\nscheduler = "gats"\n'
        "[hardware.default]\ndraw_ma = [4, 1]\n"
    )
    done = run("motegate", "check", tmp_path / "site.toml")
    assert (done.returncode, done.stdout) == (2, "")
    for words in (
        "site.toml: schedule.checkin_s: unknown key; did you mean `check_in_s`?",
        "did you mean `ga-ts`?",
        "hardware.default.capacity_mah: missing",
        "hardware.default.draw_ma: [4, 1] falls",
        "t.csv: line 2: x is 'east'",
        "node.csv: no such file",
    ):
        assert words in done.stderr


@pytest.mark.parametrize(
    ("top", "tables", "words"),
    [
        ("name = orchard", HARDWARE, "line 3: Invalid value; put text in double quotes"),
        ('state_dir = "C:\\state"', HARDWARE, "write paths with /"),
        ("", HARDWARE.replace("[10, 20]", "[10]"), "range_m: has 1 levels, and draw_ma 2"),
        ("", HARDWARE + '[serial]\nport = "x"', "double brackets"),
        ("", HARDWARE + '[[serial]]\nport = "{prot}"', "which need a node file"),
        ("", HARDWARE + '[mqtt]\nurl = "mqtt://me:secret@host"', "take the login out"),
        ("", HARDWARE + '[mqtt]\nurl = "mqtt://host"\nca_file = "ca"', "has no TLS"),
        ("schedule = 5", HARDWARE, "must be a table"),
        ("position_error_m = -1", HARDWARE, "position_error_m: -1 will not do"),
        ("", HARDWARE + "report_mas = inf", "give a number of at most"),
    ],
)
def test_a_mistake_names_its_place_and_cure(tmp_path, top, tables, words):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, top=top, tables=tables)
    assert words in str(refusal.value)
    assert "secret" not in str(refusal.value)


def test_defaults_follow_the_keys_that_they_depend_on(tmp_path):
    schedule = read(
        tmp_path, tables=HARDWARE + "[schedule]\ncheck_in_s = 2\nround_s = 4"
    ).site.schedule
    assert (schedule.sleep_check_in_s, schedule.lease_s, schedule.budget_s) == (2, 120, 2)


def test_braces_give_a_port_to_each_node_that_has_one(tmp_path):
    nodes = "id,x,y,Host\na,0,0,m3-1\nb,1,1,\n"
    site = read(
        tmp_path, nodes, tables=HARDWARE + '[[serial]]\nport = "socket://{host}:20000"'
    ).site
    assert [(port.node, port.port) for port in site.serial] == [("a", "socket://m3-1:20000")]


def test_a_coverage_table_replaces_the_geometry(tmp_path):
    (tmp_path / "c.csv").write_text("Node;Target;Level\na;gate;2\nb;well;1\n")
    tables = HARDWARE.replace("range_m = [10, 20]\n", "")
    site = read(
        tmp_path, "id\na\nb\n", "name\ngate\nwell\n", top='coverage = "c.csv"', tables=tables
    ).site
    assert [column.tolist() for column in Problem.of(site).pairs] == [[0, 1], [0, 1], [2, 1]]
    (tmp_path / "c.csv").write_text("node,target,level\na,gat,1\nb,well,3\n")
    with pytest.raises(
        InputError, match=r"line 2: no target is named 'gat'; did you mean `gate`\?\n.*line 3"
    ):
        read_site(tmp_path / "site.toml")


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [("id\na\nb 3\n", "line 3: id is 'b 3', which the wire"), ("a\nb3\n", "the header `id`")],
)
def test_a_list_of_ids_that_cannot_be_used_is_told_why(tmp_path, nodes, cause):
    (tmp_path / "c.csv").write_text("node,target,level\na,gate,1\n")
    with pytest.raises(InputError, match=cause):
        read(tmp_path, nodes, top='coverage = "c.csv"')


@pytest.mark.parametrize(("z", "level"), [("", 1), ("0.01", 2)])
def test_distance_has_three_dimensions_only_when_both_have_a_height(tmp_path, z, level):
    site = read(tmp_path, f"id,x,y,z\na,6,8,{z}\n", "id,x,y,z\ngate,0,0,0\n").site
    assert Problem.of(site).pairs.level.tolist() == [level]


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_listed_curve_is_trusted_as_far_as_the_chemistry_that_it_is_like(tmp_path, chemistry):
    named = named_curve(chemistry)
    points = [[2 * named.mv_at(pct) + pct / 4, pct] for pct in (0, 1, 4, 10, 20, 50, 80, 95, 100)]
    tables = f"{HARDWARE}battery = {points}\n"
    site = read(tmp_path, "id,x,y\na,0,0\n", "id,x,y\ngate,0,0\n", tables=tables).site
    assert site.hardware["default"].battery.spread == named.spread


def test_a_site_that_the_rig_writes_reads_back_the_same(tmp_path):
    tables = HARDWARE + 'battery = "li-socl2"\n[[serial]]\nport = "socket://{id}:1"\n[http]\n'
    site = read(
        tmp_path,
        "id,lat,lon,pct\n007,51.5,-0.12,0.5\nb,51.5,-0.121,9\n",
        'id,lat,lon\n"=a, ""b""",51.5,-0.12\n',
        tables=tables,
    ).site
    (tmp_path / "copy").mkdir()
    copy = read_site(write_site(site, tmp_path / "copy")).site
    assert dataclasses.replace(copy, path=site.path, state_dir=site.state_dir) == site
