"""`conform` shows what it understood, and names the mistakes that break none of the six rules."""

import asyncio
import json
import math
import re
from itertools import count
from random import Random

import msgpack
import pytest
from click.testing import CliRunner

from firmware_proto import CobsFramer, Form, Frame, NodeRules, Report, decode, encode
from firmware_proto.codec import decode_with_ignored
from gateway.model.battery import named_curve
from gateway.model.settings import SerialSettings
from gateway.model.site import Hardware
from sim_nodes.cli.commands.conform import command
from sim_nodes.conform.bench import Bench, Broken
from sim_nodes.conform.readings import Readings
from sim_nodes.conform.session import try_node
from sim_nodes.live.carriers import carrier_for
from tests.support import small_site

BARE = {"id": "a", "boot": 77, "n": 1, "level": 1, "cmd": 0}
SITE = small_site(hardware={"default": Hardware((1, 4), 2500, battery=named_curve("li-ion"))})


def findings(payload, site=None):
    readings = Readings(site)
    report, form, ignored = decode_with_ignored(payload, 1)
    readings.note(report, ignored, payload, form)
    return [f"{'fail' if fails else 'warn'}: {text}" for fails, text in readings.findings("a")]


@pytest.mark.parametrize("pack", [lambda body: json.dumps(body).encode(), msgpack.packb])
@pytest.mark.parametrize(
    ("keys", "site", "found"),
    [
        ({"mv": 3.7}, None, "fail: `mv` of 3.7 looks like volts"),
        ({"mv": 370}, None, "fail: `mv` of 370 is no battery's voltage"),
        ({"mv": 3_700_000}, None, "fail: `mv` of 3700000 is out of range"),
        ({"pct": 200}, None, "fail: `pct` of 200 is over 100"),
        ({"pct": 0.8}, None, "warn: `pct` is 0.8"),
        ({"lat": "52.1", "lon": "4.3"}, None, "fail: `lat` of '52.1' is text"),
        ({"lat": 521000000, "lon": 43000000}, None, "fail: `lat` of 521000000 is not on Earth"),
        ({"x": 3}, None, "fail: `x` is no position without `y`"),
        ({"x": 4.312345, "y": 52.112345}, None, "warn: `x` and `y` are metres"),
        ({"battery": 80}, None, "warn: `battery` is no key of a report, and is dropped: did you"),
        ({"mV": 3700}, None, "warn: `mV` is no key of a report, and is dropped: did you mean `mv`"),
        ({"mv": 1850}, SITE, "fail: `mv` of 1850 is far from its battery's 3100 to 4190"),
        ({"mv": 3700}, small_site(), "fail: `mv` of 3700 means nothing without a discharge curve"),
        ({"mah": 2e6}, SITE, "fail: `mah` of 2000000.0 is over its capacity"),
        ({"hw": "big"}, SITE, "fail: the site has no hardware table 'big'"),
        ({"level": 4}, SITE, "warn: it reached level 4, but its table has 2"),
    ],
)
def test_each_usual_mistake_is_named(pack, keys, site, found):
    assert findings(pack(BARE | keys), site)[0].startswith(found)


@pytest.mark.parametrize("form", Form)
def test_a_sound_report_draws_no_remark(form):
    keys = {"mv": 3700, "x": 12.25, "y": 1 / 3, "lat": math.nan, "data": {"lux": 3}}
    assert findings(encode(Report(**BARE, **keys), form), SITE) == []


def test_a_position_of_0_0_is_understood_as_the_gateway_would():
    readings, report = Readings(), Report(**BARE, lat=0, lon=0)
    readings.note(report, None, encode(report), Form.MAP)
    assert dict(readings.understood())["place"] == "not reported"


class Board:
    """A node on a pseudo-terminal. `boots` gives its source of them, anew at each power-on."""

    def __init__(self, port, boots, **keys):
        self.link, self._boots, self._keys = SerialSettings(str(port)), boots, keys

    async def power_on(self):
        self.node = NodeRules("a", 4, self._boots(), every_ms=50)

    async def beside(self, work):
        loop = asyncio.get_running_loop()
        carrier = carrier_for(self.link, lambda _, got: self.node.take(decode(got)[0], loop.time()))
        await self.power_on()
        await carrier.open()
        working = asyncio.ensure_future(work())
        while not working.done():
            if loop.time() >= self.node.report_at:
                report = self.node.report(loop.time())._replace(**self._keys)
                carrier.send("a", encode(report, Form.JSON))
            await asyncio.sleep(0.005)
        await carrier.close()
        return working.result()


def in_flash(counter=count(100)):  # noqa: B008
    return counter.__next__


@pytest.mark.parametrize(
    ("boots", "resets", "verdict"),
    [
        (in_flash, True, ""),
        (lambda: lambda: Random(5).getrandbits(32), True, "it began again with boot"),
        (lambda: count(1).__next__, False, "1 is a boot only if it is counted in flash"),
        (lambda: lambda: 16807, False, "16807 is the first draw of an unseeded generator"),
        (in_flash, False, "give --reset"),
    ],
)
def test_the_same_boot_at_each_power_on_is_found(tmp_path, boots, resets, verdict):
    board = Board(tmp_path / "port", boots)

    async def trial():
        bench = Bench(board.link, None, 50, reset=board.power_on if resets else None)
        return [result async for result in try_node(bench, ["power_on"], 30)]

    (result,) = asyncio.run(board.beside(trial))
    assert (result.failure + result.warning + result.skipped)[: len(verdict) or None] == verdict
    assert bool(result.failure) == (resets and bool(verdict))


@pytest.mark.parametrize(("mv", "status", "said"), [(3700, 0, "pass"), (3.7, 1, "FAIL")])
def test_it_shows_what_it_understood(tmp_path, mv, status, said):
    board = Board(tmp_path / "port", in_flash, mv=mv, lat=52.1, lon=4.3)
    arguments = [str(tmp_path / "port"), "--only", "readings"]
    done = asyncio.run(
        board.beside(lambda: asyncio.to_thread(CliRunner().invoke, command, arguments))
    )
    assert (done.exit_code, done.output[:4]) == (status, said)
    assert f"charge  {mv:,} mV" in done.output
    assert "place   latitude 52.100000°, longitude 4.300000°" in done.output


@pytest.mark.parametrize(
    ("sent", "hint"),
    [(b"", "at 115200 baud, in the framing `cobs`?"), (encode(Report(**BARE)), "such as a;")],
)
def test_a_node_that_is_never_heard_draws_a_hint(sent, hint):
    async def meet():
        bench = Bench(SerialSettings("a port"), "b", 50)
        bench.line._read(CobsFramer().wrap(Frame(sent)) if sent else b"")
        await bench.meet(0.01)

    with pytest.raises(Broken, match=re.escape(hint)):
        asyncio.run(meet())
