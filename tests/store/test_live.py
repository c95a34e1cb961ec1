"""The history of a real gateway, read while it runs and after it is killed."""

import json

from sim_nodes import Conditions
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
