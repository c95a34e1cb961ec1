"""A site's life on LoRaWAN, beside a free link: `python -m tests.benchmarks.lorawan [SITE]`."""

import sys
from dataclasses import replace

from gateway import load_site
from gateway.example import EXAMPLE_SITE
from gateway.model.networks import LorawanSettings
from gateway.model.settings import MqttSettings
from sim_nodes.conditions import Conditions
from sim_nodes.virtual.world import World


def life(site, server, seed):
    """At 15 minutes and 10% loss; on LoRaWAN also with 10 downlinks a day and 11-byte uplinks."""
    pace = replace(
        site.schedule, check_in_s=900, sleep_check_in_s=900, lease_s=54_000, round_s=3600
    )
    broker = MqttSettings("mqtt://broker")
    networks = (LorawanSettings(broker=broker, server=server, application="a"),) if server else ()
    site = replace(site, schedule=pace, lorawan=networks)
    world = World(site, Conditions(loss=0.1, uplink_bytes=11), seed)
    world.run()
    return world.swarm.truth.score, next(iter(world.swarm.network_of.values()), None)


if __name__ == "__main__":
    site = load_site(sys.argv[1] if sys.argv[1:] else EXAMPLE_SITE)
    for seed, server in enumerate(("chirpstack", "things-stack")):
        (free, _), (score, model) = life(site, None, seed), life(site, server, seed)
        print(
            f"{server}: {score.covered_s / free.covered_s:.3f} of {free.covered_s / 86400:.1f} "
            f"days; {score.gaps_s / 3600:.1f} h of gaps, {len(score.breaches)} by a command; "
            f"{model.downlinks:,} downlinks, at most {model.most_a_day} a day to a node, "
            f"and {model.longest_queue} in its queue; uplinks of {model.longest_uplink} bytes",
            flush=True,
        )
