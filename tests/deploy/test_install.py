import json
import platform
import subprocess
import zipfile

import pytest

from tests.deploy.roots import Root, bundle

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]
INSTALL = "/tmp/motegate-*/install.sh"

# Stands in for systemd, which cannot run in a scratch root. A release that holds `doomed` fails.
SYSTEMCTL = """#!/bin/sh
release=/opt/motegate/current
case "$*" in
restart*) ! grep -q doomed $release/motegate.service && readlink $release >/run/running ;;
show*) echo 42 ;;
stop*) rm /run/running ;;
*is-active*) [ -e /run/running ] ;;
esac
"""


def test_the_bundle_installs_on_arm64_with_no_network_and_plans_a_field(tmp_path):
    root = Root(tmp_path, "arm64")
    root.unpack(bundle(tmp_path, "aarch64"))
    assert "Installed motegate" in root.must(INSTALL)
    planned = root.must(
        "uname -m; motegate init s >/dev/null; motegate plan s/site.toml --iterations 3 --json"
    )
    machine, plan = planned.splitlines()[-2:]
    assert (machine, json.loads(plan)["lifetime_h"] > 0.95 * json.loads(plan)["bound_h"]) == (
        "aarch64",
        True,
    )


@pytest.fixture
def root(tmp_path):
    root = Root(
        tmp_path, subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    )
    root.unpack(bundle(tmp_path, platform.machine(), extras="xlsx"))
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


def test_it_joins_plugdev_and_says_what_the_broker_now_refuses(root):
    root.must(
        "useradd --system --user-group mosquitto; mkdir -p /etc/mosquitto/conf.d; "
        "printf '#!/bin/sh\\ncat\\n' >/usr/bin/mosquitto_passwd; chmod +x /usr/bin/mosquitto_passwd"
    )
    assert "log in as @others" in root.must(f"{INSTALL} --mosquitto")
    assert (root.path / "etc/mosquitto/motegate.passwd").stat().st_mode & 0o777 == 0o640
    assert {"dialout", "plugdev"} <= set(root.must("id -Gn motegate").split())


def test_upgrade_failed_upgrade_and_removal(root):
    (root.path / "run/systemd/system").mkdir(parents=True)
    (root.path / "usr/bin/systemctl").write_text(SYSTEMCTL)
    (root.path / "usr/bin/systemctl").chmod(0o755)

    def state():
        return root.must(
            "cat /run/running; readlink /opt/motegate/current; "
            "printf '%s\\n' /opt/motegate/releases/*"
        )

    root.must(
        f"{INSTALL}; echo '# mine' >>/etc/motegate/site.toml; echo kept >/var/lib/motegate/file"
    )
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
