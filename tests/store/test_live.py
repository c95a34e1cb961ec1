"""The history of a real gateway, read while it runs and after it is killed."""

import json
from contextlib import ExitStack

from gateway.store.history import read_table
from sim_nodes import Conditions
from tests.daemon.stand import Cable, Daemon
from tests.support import run, small_site


def test_a_death_and_a_power_cut_are_in_the_history(motegate_rig):
    rig = motegate_rig(small_site(), conditions=Conditions(loss=0), check_in_s=0.5)

    def export(*words):
        printed = run("motegate", "export", rig.site_file, *words, "--json").stdout
        return list(map(json.loads, printed.splitlines()))

    rig.wait_covered()
    rig.kill("c")
    rig.wait_for(lambda: "took over from c, which fell silent" in rig.log())
    assert export("handovers", "--node", "c")[-1]["targets"] == ["gate"]
    assert export("gaps", "--target", "well")[-1]["cause"] == "c fell silent"
    rig.stop_gateway()
    assert export("gaps", "--target", "gate")[-1]["state"] == "unknown"


# Once the file is there, the clocks are as if the machine had been suspended for a day.
SUSPENDED = """
import os, time
slept_s = lambda: 86_400 * os.path.exists({woken!r})
time.time = lambda wall=time.time: wall() + slept_s()
time.clock_gettime = lambda id, get=time.clock_gettime: get(id) + slept_s()
"""


def test_a_suspended_machine_leaves_a_hole_and_does_not_move_the_past(tmp_path):
    cable, woken = Cable(tmp_path / "port"), tmp_path / "woken"
    with ExitStack() as on_exit:
        on_exit.callback(cable.unplug)
        daemon = Daemon(tmp_path, cable.table, prelude=SUSPENDED.format(woken=str(woken)))
        on_exit.enter_context(daemon.process)
        on_exit.callback(daemon.process.kill)
        daemon.linked().client.save()
        woken.touch()
        daemon.client.save()
        daemon.client.save()
    (row,) = read_table(tmp_path / "state", "coverage")
    assert row["unknown_s"] >= 86_400
