import json
import platform
import subprocess
import zipfile

import pytest

from tests.deploy.roots import RELEASED, Root, bundle, checkout

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]
INSTALL = "/tmp/motegate-*/install.sh"

# Stands in for systemd, which cannot run in a scratch root. A release that holds `doomed` fails
# once it has started.
SYSTEMCTL = """#!/bin/sh
release=/opt/motegate/current
case "$*" in
"restart motegate")
    rm -f /run/running
    while-running true && ! grep -q doomed $release/motegate.service &&
        readlink $release >/run/running ;;
*mosquitto) echo "$1" >/run/asked-of-mosquitto ;;
show*) echo 42 ;;
stop*) rm -f /run/running ;;
*is-active*) [ -e /run/running ] ;;
esac
"""

# Starts the real gateway, runs a script beside it, and stops it: proot waits for every process.
WHILE_RUNNING = """#!/bin/sh -e
site=/etc/motegate/site.toml
PYTHONPATH=/run motegate run $site >&2 &
until motegate status $site --json 2>/dev/null | grep -q nodes; do kill -0 $!; done
trap 'kill $!; wait' EXIT
eval "$1"
"""

# proot does not know the system call behind `effective_ids`, and would ask about the host's files.
SITECUSTOMIZE = "import os; os.access = lambda path, mode, real=os.access, **_: real(path, mode)"


def boot(root):
    """Give it a service, and a site whose only link is a port that is not plugged in."""
    (root.path / "run/systemd/system").mkdir(parents=True)
    (root.path / "run/sitecustomize.py").write_text(SITECUSTOMIZE)
    for name, script in ("systemctl", SYSTEMCTL), ("while-running", WHILE_RUNNING):
        (root.path / "usr/bin" / name).write_text(script)
        (root.path / "usr/bin" / name).chmod(0o755)
    site = root.path / "etc/motegate/site.toml"
    head = site.read_text().partition("[mqtt]")[0].replace("# nodes =", "nodes =")
    site.write_text(head + '[[serial]]\nport = "/run/sink"\n# mine\n')
    site.with_name("nodes.csv").write_text("id,x,y\na,0,0\nb,10,0\n")


def test_the_bundle_installs_on_arm64_with_no_network_and_plans_a_field(tmp_path):
    root = Root(tmp_path, "arm64")
    root.unpack(bundle(tmp_path, "aarch64"))
    assert "Installed motegate" in root.must(INSTALL)
    root.must("/opt/motegate/current/bin/python -c 'import apprise, shapely, xstatic.pkg.leaflet'")
    planned = root.must(
        "uname -m; motegate init s >/dev/null; motegate plan s/site.toml --iterations 3 --json"
    )
    machine, plan = planned.splitlines()[-2:]
    assert (machine, json.loads(plan)["lifetime_h"] > 0.95 * json.loads(plan)["bound_h"]) == (
        "aarch64",
        True,
    )


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return bundle(tmp_path_factory.mktemp("bundle"), platform.machine(), extras="xlsx")


@pytest.fixture
def root(tmp_path, archive):
    root = Root(
        tmp_path, subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    )
    root.unpack(archive)
    return root


def test_extras_are_added_kept_over_an_upgrade_and_taken_away(root):
    def has_xlsx():
        return not root.run("/opt/motegate/current/bin/python -c 'import openpyxl'").returncode

    refused = root.run(f"{INSTALL} --with xslx")
    assert (refused.returncode, "choose from: alerts xlsx" in refused.stdout) == (1, True)
    assert "with the extras alerts,xlsx" in root.must(f"{INSTALL} --with all")
    assert "Building" in root.must(f"echo '# newer' >>$(echo /tmp/motegate-*/site.toml); {INSTALL}")
    assert has_xlsx()
    root.must(f"{INSTALL} --without xlsx")
    assert not has_xlsx()


def test_a_library_that_numpy_lacks_is_named(root):
    (wheel,) = root.path.glob("tmp/motegate-*/wheels/numpy*")
    whole = wheel.rename(root.path / "whole.zip")
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(wheel, "w") as new:
        for name in old.namelist():
            if "openblas" not in name:
                new.writestr(name, old.read(name))
    failed = root.run(INSTALL)
    assert (failed.returncode, "apt install libopenblas0" in failed.stdout) == (1, True)


def test_it_joins_plugdev_says_what_the_broker_now_refuses_and_mends_the_broker(root):
    root.must(
        "useradd --system --user-group mosquitto; mkdir -p /etc/mosquitto/conf.d; "
        "printf '#!/bin/sh\\ncat\\n' >/usr/bin/mosquitto_passwd; chmod +x /usr/bin/mosquitto_passwd"
    )
    assert "log in as @others" in root.must(f"{INSTALL} --mosquitto")
    assert (root.path / "etc/mosquitto/motegate.passwd").stat().st_mode & 0o777 == 0o640
    assert {"dialout", "plugdev"} <= set(root.must("id -Gn motegate").split())

    boot(root)
    root.must(f"touch /run/running; chmod 600 /etc/mosquitto/*.passwd; {INSTALL} --mosquitto")
    assert (root.path / "etc/mosquitto/motegate.passwd").stat().st_mode & 0o777 == 0o640
    assert root.must("cat /run/asked-of-mosquitto") == "reload-or-restart\n"


def test_upgrade_failed_upgrade_and_removal(root):
    def state():
        return root.must(
            "cat /run/running; readlink /opt/motegate/current; "
            "printf '%s\\n' /opt/motegate/releases/*"
        )

    root.must(f"{INSTALL}; echo kept >/var/lib/motegate/file")
    boot(root)
    root.must("systemctl restart motegate")
    first = state()
    assert ("running already" in root.must(INSTALL), state()) == (True, first)

    root.must(f"echo '# newer' >>$(echo /tmp/motegate-*/motegate.service); {INSTALL}")
    second = state()
    assert (second != first, len(second.splitlines())) == (True, 3)

    for damage in ("echo '# doomed' >>motegate.service", "rm wheels/numpy*"):
        failed = root.run(f"cd /tmp/motegate-*; {damage}; ./install.sh")
        assert (failed.returncode, "The old release stays" in failed.stdout, state()) == (
            1,
            True,
            second,
        )
        assert "doomed" not in root.must(
            "cat /etc/systemd/system/motegate.service; motegate --version"
        )

    root.must(
        f"{INSTALL} --remove; test ! -e /opt/motegate; "
        "test ! -e /run/running; ! command -v motegate"
    )
    assert root.must("tail -qn1 /etc/motegate/site.toml /var/lib/motegate/file") == "# mine\nkept\n"


def test_the_first_release_upgrades_in_place_and_outlives_an_upgrade_that_fails(root, tmp_path):
    def kept():
        script = "while-running 'motegate status $site --json || true' 2>/dev/null"
        status = json.loads(root.must(script))
        nodes = {node["id"]: (round(node["pct"]), node["hold"]) for node in status["nodes"]}
        return nodes, root.must("cat /etc/motegate/*.* /etc/motegate/*-*")

    project = checkout(RELEASED, tmp_path / "released")
    root.must("mv /tmp/motegate-* /opt/new")
    root.unpack(bundle(project, platform.machine(), project=project))
    root.must(INSTALL)
    boot(root)
    root.must("while-running 'motegate battery $site a --pct 40; motegate hold $site b 2'")
    root.must("systemctl restart motegate")
    before, released = kept(), root.must("cat /run/running")
    assert (before[0]["a"][0], bool(before[0]["b"][1])) == (40, True)

    # It migrates the state before it fails, and the first release cannot read that format.
    failed = root.run("echo '# doomed' >>/opt/new/motegate.service; /opt/new/install.sh")
    assert (failed.returncode, root.must("cat /run/running")) == (1, released)
    assert "from a newer motegate" in failed.stdout
    assert kept() == before

    root.must("sed -i /doomed/d /opt/new/motegate.service; /opt/new/install.sh")
    assert root.must("cat /run/running") != released
    assert kept() == before
    assert (root.path / "var/lib/motegate/state.db.format-1").exists()
