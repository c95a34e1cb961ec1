"""Scratch Debian roots, of this machine's kind or an emulated one, with no privilege needed."""

import os
import platform
import subprocess

import pytest

from tests.support import BIN, ROOT, debian_program, program

RELEASED = "3efe83b"  # 1.0
PACKAGES = (
    "python3 python3-venv coreutils dash bash findutils grep sed "
    "util-linux login passwd base-passwd libc-bin libstdc++6 tar gzip"
)


def checkout(commit, folder):
    """The project as it was. Skips the test if this clone does not go back so far."""
    archive = subprocess.run(
        [program("git", "git"), "archive", commit], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"needs a clone with the commit {commit}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return folder


def bundle(folder, machine, extras=None, project=ROOT):
    """With every extra, unless they are named."""
    env = os.environ | ({} if extras is None else {"BUNDLE_EXTRAS": extras})
    command = "deploy/bundle.sh", BIN / "pip", folder, machine, "3.11"
    subprocess.run(command, cwd=project, env=env, check=True)
    return next(folder.glob("*.tar.gz"))


class Root:
    """Unpacked from the packages of the host's own sources, and entered with proot."""

    def __init__(self, folder, architecture):
        self._proot, self.path, apt = [program("proot", "proot")], folder / "root", folder / "apt"
        for name in ("lists/partial", "archives/partial"):
            (apt / name).mkdir(parents=True)
        (apt / "status").touch()
        options = {
            "Dir::State::Lists": apt / "lists",
            "Dir::State::status": apt / "status",
            "Dir::Cache": apt,
            "APT::Architecture": architecture,
            "APT::Architectures": architecture,
            "APT::Sandbox::User": "root",
            "Debug::NoLocking": 1,
        }
        apt_get = [program("apt-get", "apt"), "-qq", *(f"-o{k}={v}" for k, v in options.items())]
        subprocess.run([*apt_get, "update"], check=True)
        subprocess.run(
            [*apt_get, "install", "-dy", "--no-install-recommends", *PACKAGES.split()], check=True
        )
        for package in apt.glob("archives/*.deb"):
            subprocess.run(["dpkg", "-x", package, self.path], check=True)
        for name in ("run", "tmp", "opt", "var/lib"):
            (self.path / name).mkdir(parents=True, exist_ok=True)
        for name in ("passwd", "group"):
            (self.path / "etc" / name).write_text(
                (self.path / f"usr/share/base-passwd/{name}.master").read_text()
            )
        if architecture == "arm64" and platform.machine() != "aarch64":
            self._proot += ["-q", debian_program("qemu-aarch64-static", "qemu-user-static", folder)]

    def run(self, script):
        """With no settings of the host's, and so no way to a package index."""
        return subprocess.run(
            [
                *self._proot,
                "-0",
                "-r",
                self.path,
                "-b",
                "/dev",
                "-b",
                "/proc",
                "-w",
                "/tmp",
                "/bin/sh",
                "-ec",
                script,
            ],
            env={"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def must(self, script):
        done = self.run(script)
        assert done.returncode == 0, done.stdout
        return done.stdout

    def unpack(self, archive):
        subprocess.run(["tar", "-xf", archive, "-C", self.path / "tmp"], check=True)
