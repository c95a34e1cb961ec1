"""Who may open a serial port, and what to do about it."""

import contextlib
import grp
import os
import pwd
import stat
from pathlib import Path

SERVICE_USER = "motegate"


def group_of(port: str) -> str:
    """Mostly dialout, but a debugger's udev rules give some boards to plugdev."""
    with contextlib.suppress(OSError, KeyError):
        return grp.getgrgid(Path(port).stat().st_gid).gr_name
    return "dialout"


def how_to_open(port: str, user: str = "") -> str:
    """For `user`, or else this one."""
    with contextlib.suppress(KeyError):
        user = user or pwd.getpwuid(os.geteuid()).pw_name
    if (group := group_of(port)) == "root":
        return "give the port to the group dialout with a udev rule"
    return f"run `sudo adduser {user or 'USER'} {group}`, then log in again or restart the service"


def bars_the_service(port: str) -> bool:
    """Whether root is trying a port that the installed service's user could not open."""
    if os.geteuid():
        return False
    try:
        user, found = pwd.getpwnam(SERVICE_USER), Path(port).stat()
    except (KeyError, OSError):
        return False
    if found.st_uid == user.pw_uid:
        needed = stat.S_IRUSR | stat.S_IWUSR
    elif found.st_gid in os.getgrouplist(user.pw_name, user.pw_gid):
        needed = stat.S_IRGRP | stat.S_IWGRP
    else:
        needed = stat.S_IROTH | stat.S_IWOTH
    return found.st_mode & needed != needed
