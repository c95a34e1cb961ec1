import subprocess
import sys

import pytest

from tests.support import BIN, ROOT, program, run


def check_demo(done):
    assert done.returncode == 0, done.stderr
    for words in (
        "9 of 9 targets covered",
        "hours over all-on",
        "hours over `paper`",
        "by a command: 0.",
    ):
        assert words in done.stdout


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    pip = [BIN / "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl")],
        check=True,
    )
    assert (tmp_path / "site/firmware_proto/c/motegate.h").exists()
    check_demo(run("motesim", "demo", cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "site")}))


@pytest.mark.slow
def test_the_demo_runs_from_a_git_url_with_only_what_it_declares(tmp_path):
    program("git", "git")
    subprocess.run([sys.executable, "-m", "venv", tmp_path], check=True)
    subprocess.run([tmp_path / "bin/pip", "--quiet", "install", f"git+{ROOT.as_uri()}"], check=True)
    check_demo(
        subprocess.run(
            [tmp_path / "bin/motesim", "demo"], cwd=tmp_path, capture_output=True, text=True
        )
    )
