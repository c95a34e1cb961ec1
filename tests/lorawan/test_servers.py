"""Each server's messages. ChirpStack's are made and parsed by its own library."""

import base64
import json
from datetime import UTC, datetime
from random import Random

import pytest
from chirpstack_api import common, integration
from google.protobuf.json_format import MessageToJson, Parse

from firmware_proto import Command, Form, Report, decode, encode
from gateway.links.dialects import dialect_for
from gateway.links.dialects.dialect import DownlinkGone, Noted, Refused, Uplink
from gateway.model.networks import LorawanSettings
from gateway.model.settings import MqttSettings

EUI = "00aa00bb00cc0007"
COMMAND = Command(None, 7, 9, 2, 900_000, 0, 3)


def tiny(boot=7, **keys):
    return encode(Report(None, boot, 0, 1, 5, **keys), Form.TINY)


class Server:
    def __init__(self, server, **keys):
        broker = MqttSettings("mqtt://broker")
        self.dialect = dialect_for(
            LorawanSettings(broker=broker, server=server, application="app", **keys)
        )

    def hear(self, topic, payload, retained=False):
        (news,) = self.dialect.read(topic, payload, retained, 100)
        return news


class Chirpstack(Server):
    def __init__(self, **keys):
        super().__init__("chirpstack", **keys)

    def event(self, kind, message):
        topic = f"application/app/device/{EUI}/event/{kind}"
        return self.hear(topic, MessageToJson(message).encode())

    def up(self, payload, f_cnt=1, port=10, address="01", **keys):
        message = integration.UplinkEvent(
            data=payload, f_cnt=f_cnt, f_port=port, dev_addr=address, **keys
        )
        return self.event("up", message)

    def downlink(self, node=EUI, now=100):
        ((topic, payload),) = self.dialect.write(node, COMMAND, Form.TINY, now)
        return topic, Parse(payload, integration.DownlinkCommand())


class ThingsStack(Server):
    def __init__(self, **keys):
        super().__init__("things-stack", **keys)

    def event(self, kind, **body):
        return self.hear(f"v3/app/devices/row-7/{kind}", json.dumps(body).encode())

    def up(self, payload, f_cnt=1, port=10, address="01", **keys):
        keys |= {"f_cnt": f_cnt, "f_port": port, "frm_payload": base64.b64encode(payload).decode()}
        message = {key: value for key, value in keys.items() if value}
        return self.event("up", end_device_ids={"dev_addr": address}, uplink_message=message)


both = pytest.mark.parametrize("kind", [Chirpstack, ThingsStack])


@both
def test_a_tiny_report_gets_its_count_from_the_network_even_when_that_is_left_out(kind):
    server = kind()
    assert server.up(tiny(mv=3000), f_cnt=0).report == Report(None, 7, 0, 1, 5, mv=3000)
    assert server.up(tiny(), f_cnt=4).report.n == 4


@both
@pytest.mark.parametrize("form", [Form.MAP, Form.JSON, Form.COMPACT])
def test_any_other_form_keeps_its_own_count(kind, form):
    news = kind().up(encode(Report(None, 7, 500, 1, 5), form), f_cnt=3)
    assert (news.report.n, news.form) == (500, form)


@both
def test_a_join_is_no_boot_so_the_count_goes_on(kind):
    server = kind()
    server.up(tiny(), f_cnt=800)
    assert [server.up(tiny(), f_cnt=k, address="02").report.n for k in (0, 2)] == [801, 803]
    assert isinstance(server.up(tiny(), f_cnt=800), Noted)  # a late copy
    assert server.up(tiny(boot=8), f_cnt=3, address="02").report.n == 804  # its lease ran out
    assert server.up(tiny(boot=9), f_cnt=0, address="03").report.n > 900  # it has reset
    server.up(tiny(), f_cnt=800)  # a copy from two joins ago must not shut the node out
    assert isinstance(server.up(tiny(boot=9), f_cnt=1, address="03"), Uplink)


@both
def test_other_ports_are_passed_over_and_an_id_must_be_the_devices(kind):
    server = kind()
    assert isinstance(server.up(b"", port=0), Noted)
    assert isinstance(server.up(b"\x01\x67\x00\xff", port=85), Noted)
    assert server.up(encode(Report("other", 7, 1, 1, 5))).refusal.cause == "id"


@both
def test_reports_on_another_port_are_a_mistake_only_while_none_come_on_ours(kind):
    server = kind(longest_check_in_s=900)
    refusal = server.up(tiny(), port=2).refusal
    assert (refusal.cause, str(refusal)) == ("f_port", "a report on port 2, but `f_port` is 10")
    server.up(tiny(), f_cnt=2)
    assert isinstance(server.up(tiny(), f_cnt=3, port=2), Noted)


def test_chirpstack_parses_a_downlink_which_expires_by_the_servers_own_clock():
    server, then = Chirpstack(), datetime(2031, 5, 4, 6, tzinfo=UTC)
    assert not server.downlink()[1].HasField("expires_at")
    server.up(tiny(), time=then)
    topic, item = server.downlink(now=160)
    assert topic == f"application/app/device/{EUI}/command/down"
    assert (item.dev_eui, item.f_port, item.confirmed) == (EUI, 10, False)
    assert decode(item.data)[0] == COMMAND
    assert (item.expires_at.ToDatetime(UTC) - then).total_seconds() == 60 + 4 * 900


def test_a_downlink_does_not_expire_before_a_slow_sleeper_reports():
    server, then = Chirpstack(longest_check_in_s=7200), datetime(2031, 5, 4, 6, tzinfo=UTC)
    server.up(tiny(), time=then)
    assert (server.downlink()[1].expires_at.ToDatetime(UTC) - then).total_seconds() == 4 * 7200


def test_an_eui_that_is_listed_in_capitals_is_the_same_node():
    server = Chirpstack(euis=(EUI.upper(),))
    assert server.up(tiny()).node == EUI.upper()
    assert server.downlink(EUI.upper())[1].dev_eui == EUI


def test_only_our_newest_downlink_frees_chirpstacks_queue():
    server = Chirpstack()
    other, ours = (server.downlink()[1].id for _ in range(2))
    assert server.event("txack", integration.TxAckEvent(queue_item_id=ours)) == DownlinkGone(EUI)
    assert isinstance(server.event("txack", integration.TxAckEvent(queue_item_id=other)), Noted)


def test_chirpstacks_battery_level_is_used_once_and_only_where_it_is_one():
    server = Chirpstack()
    for f_cnt, flag in enumerate(("external_power_source", "battery_level_unavailable")):
        server.event("status", integration.StatusEvent(**{flag: True}))
        assert server.up(tiny(), f_cnt).from_server.pct is None
    server.event("status", integration.StatusEvent(battery_level=62.5))
    assert [server.up(tiny(), f_cnt).from_server.pct for f_cnt in (2, 3)] == [62.5, None]


@pytest.mark.parametrize(("boot", "f_cnt"), [(7, 51), (8, 50), (7, 20)])
def test_a_battery_level_is_not_spent_on_a_copy_of_an_uplink(boot, f_cnt):
    server = Chirpstack()
    server.up(tiny(), 50)
    server.event("status", integration.StatusEvent(battery_level=40))
    assert [server.up(tiny(), copy).from_server.pct for copy in (50, 48)] == [None, None]
    assert server.up(tiny(boot), f_cnt).from_server.pct == 40


def test_a_radio_gateways_place_is_not_the_nodes_but_a_tag_or_a_solved_one_is():
    server, place = Chirpstack(), {"latitude": 48.1, "longitude": 9.2}
    assert server.up(tiny(), rx_info=[{"location": place}]).from_server.lat is None
    guessed = common.Location(**place, source="GEO_RESOLVER_RSSI")
    server.event("location", integration.LocationEvent(location=guessed))
    assert server.up(tiny()).from_server.lat is None
    guessed.accuracy = 150
    server.event("location", integration.LocationEvent(location=guessed))
    assert server.up(tiny()).from_server.acc_m == 300
    tags = {"tags": {"latitude": "50.5", "longitude": "-1"}}
    place = server.up(tiny(), device_info=tags).from_server
    assert (place.lat, place.lon, place.acc_m) == (50.5, -1, None)


def test_a_servers_complaint_is_shown():
    log = integration.LogEvent(code="DOWNLINK_PAYLOAD_SIZE", description="too big")
    assert "DOWNLINK_PAYLOAD_SIZE: too big" in str(Chirpstack().event("log", log).refusal)
    failed = ThingsStack().event("down/failed", downlink_failed={"error": {"name": "too_long"}})
    assert "too_long" in str(failed.refusal)


def test_protobuf_and_retained_events_are_refused_with_the_cure():
    server, topic = Chirpstack(), f"application/app/device/{EUI}/event/up"
    message = integration.UplinkEvent(data=tiny(), f_port=10)
    assert "to JSON" in str(server.hear(topic, message.SerializeToString()).refusal)
    assert server.hear(topic, MessageToJson(message).encode(), True).refusal.cause == "retained"


def test_the_things_stacks_queue_is_replaced_by_one_unconfirmed_downlink():
    ((topic, payload),) = ThingsStack().dialect.write("row-7", COMMAND, Form.TINY, 0)
    (item,) = json.loads(payload)["downlinks"]
    assert topic == "v3/app/devices/row-7/down/replace"
    assert (item["f_port"], item.get("confirmed")) == (10, None)
    assert decode(base64.b64decode(item["frm_payload"]))[0] == COMMAND


def test_the_things_stacks_repeated_battery_level_is_no_new_reading():
    server = ThingsStack()
    said = [{"value": 80, "f_cnt": 1}, {"value": 80, "f_cnt": 1}, {"f_cnt": 200}]
    uplinks = [server.up(tiny(), k, last_battery_percentage=x) for k, x in enumerate(said)]
    assert [uplink.from_server.pct for uplink in uplinks] == [80, None, 0]


def test_the_things_stacks_registered_place_is_the_nodes():
    user = {"latitude": 48.1, "longitude": 9.2, "source": "SOURCE_REGISTRY"}
    place = ThingsStack().up(tiny(), locations={"user": user}).from_server
    assert (place.lat, place.lon) == (48.1, 9.2)


@both
def test_no_json_makes_it_raise(kind):
    rng, server = Random(0), kind()
    keys = """time rxInfo nsTime fPort fCnt data devAddr deviceInfo tags latitude longitude location
        source accuracy code context queue_item_id queueItemId batteryLevel uplink_message f_port
        f_cnt frm_payload end_device_ids dev_addr last_battery_percentage value locations user
        location_solved downlink_sent downlink_failed error name""".split()  # noqa: SIM905
    atoms = [
        None,
        True,
        10,
        -1,
        10**400,
        1.5,
        float("nan"),
        "",
        "é",
        "GPS",
        "EXPIRED",
        "4QAAAAcAAAAF",
    ]
    atoms += ["9999-12-31T23:59:59Z", "0001-01-01T00:00:00+14:00"]

    def value(depth):
        if depth and rng.random() < 0.6:
            return {key: value(depth - 1) for key in rng.sample(keys, 12)}
        return [value(depth - 1)] if depth and rng.random() < 0.3 else rng.choice(atoms)

    for _ in range(1500):
        topic = rng.choice(server.dialect.topics).replace("+", "a1", 1)
        topic = topic.replace("+", rng.choice(["up", "up", "status", "location", "log", "txack"]))
        news = server.hear(topic, json.dumps(value(2 + (rng.random() < 0.1))).encode())
        assert isinstance(news, Uplink | DownlinkGone | Noted | Refused)
        assert server.dialect.write("a1", COMMAND, Form.TINY, 200)
