import gzip
import json
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import get_args

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gateway.model.errors import RunError
from gateway.model.settings import HttpSettings
from gateway.model.snapshot_json import snapshot_to_json
from gateway.model.troubles import Trouble, TroubleKind
from gateway.web import metrics, routes
from gateway.web.server import MAX_CONNECTIONS
from tests.control.bench import Bench
from tests.snapshots import ailing, bad_readings
from tests.web.serving import Served, changed, serving, serving_bench, snapshot


@pytest.fixture(scope="module")
def served():
    with serving(snapshot()) as served:
        served.frozen = True
        yield served


def test_the_state_has_the_one_json_spelling(served):
    assert json.loads(served.get("/api/state").body) == snapshot_to_json(served.snapshot)


def test_a_client_that_takes_gzip_gets_the_same_in_fewer_bytes(served):
    plain, packed = served.get("/api/state"), served.get("/api/state", Accept_Encoding="gzip")
    assert gzip.decompress(packed.body) == plain.body
    assert len(packed.body) < len(plain.body) / 2


@pytest.mark.parametrize(
    ("mode", "target", "node", "status", "health"),
    [
        ("running", "covered", "live", 200, "ok"),
        ("running", "covered", "silent", 200, "attention"),
        ("running", "uncovered", "silent", 503, "uncovered"),
        ("starting", "uncovered", "expected", 200, "attention"),
    ],
)
def test_healthz_fails_only_for_an_uncovered_target(mode, target, node, status, health):
    field = snapshot()
    targets = changed(field.targets, "t0", state=target)
    nodes = changed(field.nodes, "n0", state=node)
    troubles = () if node == "live" else (Trouble("silent", "n0 is quiet", "look", ("n0",)),)
    field = replace(field, mode=mode, targets=targets, nodes=nodes, troubles=troubles)
    with serving(field) as served:
        response = served.get("/healthz")
    body = json.loads(response.body)
    assert (response.status, body["health"]) == (status, health)
    assert [trouble["cure"] for trouble in body["troubles"]] == ["look"] * len(troubles)


def test_metrics_count_every_kind_of_trouble_and_name_what_ails_up_to_a_cap():
    field = ailing()
    field = replace(field, troubles=(*field.troubles, *bad_readings(10_000), *bad_readings(5)))
    samples = [
        sample
        for family in text_string_to_metric_families(metrics.render(field).decode())
        for sample in family.samples
    ]
    counts = {s.labels["kind"]: s.value for s in samples if s.name == "motegate_troubles"}
    some = {"coverage_over": 1, "link_down": 1, "resets": 1, "bad_reading": 10_000}
    assert counts == dict.fromkeys(get_args(TroubleKind), 0) | some
    named = [s.labels for s in samples if s.name == "motegate_trouble"]
    assert len(named) == 3 + metrics.NAMED_OF_A_KIND
    assert named[:3] == [
        {"kind": "coverage_over", "node": "", "target": "gate", "part": ""},
        {"kind": "link_down", "node": "", "target": "", "part": "mqtt"},
        {"kind": "resets", "node": "n2", "target": "", "part": ""},
    ]
    assert [s.value for s in samples if s.name == "motegate_rest_left_seconds"] == [2.2 * 3600]


def test_metrics_are_in_base_units_and_keep_odd_names():
    odd = 'a "b"\\\n<c>'
    field = snapshot()
    field = replace(field, targets=changed(field.targets, "t0", covered_by=2))
    with serving(replace(field, site=odd)) as served:
        families = text_string_to_metric_families(served.get("/metrics").body.decode())
    values = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert values["motegate_info", "ga-ts", odd] == 1
    assert values["motegate_life_left_seconds",] == 2400 * 3600
    assert values["motegate_node_charge_ratio", "n3"] == field.nodes[3].pct / 100
    assert values["motegate_target_covered_by", "t0"] == 2
    assert values["motegate_nodes", "silent"] == 0
    assert values["motegate_dropped_total", "stale"] == 3


def test_a_snapshot_is_rendered_once_however_many_ask(monkeypatch):
    rendered = []
    monkeypatch.setattr(routes, "snapshot_to_json", lambda s: rendered.append(s) or {})
    with serving(snapshot()) as served, ThreadPoolExecutor(20) as crowd:
        served.frozen = True
        statuses = set(crowd.map(lambda _: served.get("/api/state").status, range(200)))
    assert (statuses, len(rendered)) == ({200}, 1)


def test_only_the_state_waits_for_the_times_left(monkeypatch):
    asked, in_full = [], Served.in_full
    monkeypatch.setattr(Served, "in_full", lambda served: asked.append(1) or in_full(served))
    with serving(snapshot()) as served:
        assert ([served.get(path).status for path in ("/healthz", "/metrics")], asked) == (
            [200, 200],
            [],
        )
        assert (served.get("/api/state").status, asked) == (200, [1])


def test_history_is_of_the_field_or_of_one_node():
    with serving(snapshot(), history=lambda node: [{"time": 1, "of": node}]) as served:
        assert json.loads(served.get("/api/history").body) == [{"time": 1, "of": None}]
        assert json.loads(served.get("/api/history?node=a%3A1").body) == [{"time": 1, "of": "a:1"}]


def test_one_node_or_target_comes_in_full_and_an_unknown_one_is_named():
    with serving_bench(Bench().run(3)) as served:
        reach = json.loads(served.get("/api/target?id=well").body)["reach"]
        assert [(pair["node"], pair["level"]) for pair in reach] == [("c", 2)]
        assert json.loads(served.get("/api/node?id=c").body)["top_level"] == 2
        unknown = served.get("/api/target?id=wel")
        assert (unknown.status, b"did you mean `well`" in unknown.body) == (404, True)


def test_details_that_are_dear_are_shared_and_more_of_them_must_wait():
    with serving(snapshot()) as served:
        cheap, asked = served.detail, []

        def dear(kind, id):
            asked.append(id)
            until_s = time.thread_time() + 8 * routes.DETAILS_CPU_S
            while time.thread_time() < until_s:
                pass
            return cheap(kind, id)

        served.detail = dear
        statuses = [served.get(f"/api/node?id={id}").status for id in ("n1", "n1", "n2")]
    assert (statuses, asked) == ([200, 200, 429], ["n1"])


def test_a_stuck_history_holds_up_nothing_else_and_its_queue_is_capped():
    freed = threading.Event()

    def history(node):
        freed.wait(60)
        return []

    asked = routes.MAX_HISTORIES + 1
    with serving(snapshot(), history=history) as served, ThreadPoolExecutor(asked) as crowd:
        replies = [crowd.submit(served.get, f"/api/history?node=n{i}") for i in range(asked)]
        assert next(as_completed(replies)).result().status == 429
        assert served.get("/healthz").status == 200
        freed.set()
        assert sum(reply.result().status == 200 for reply in replies) == routes.MAX_HISTORIES


def test_a_broken_history_is_an_error_of_that_route_alone():
    with serving(snapshot(), history=lambda node: 1 / 0) as served:
        assert [served.get(path).status for path in ("/api/history", "/healthz")] == [500, 200]


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH"])
def test_nothing_can_be_written(served, method):
    response = served.get("/api/state", method)
    assert (response.status, response.getheader("Allow")) == (405, "GET, HEAD")


@pytest.mark.parametrize(
    "path", ["/nothing", "/../routes.py", "/%2e%2e/routes.py", "/static", "/leaflet-src.js"]
)
def test_only_the_pages_own_files_are_served(served, path):
    assert served.get(path).status == 404


def exchange(served, sent):
    with socket.create_connection(served.address, timeout=60) as client:
        client.sendall(sent)
        return client.makefile("rb").read()


def test_head_has_no_body(served):
    answer = exchange(served, b"HEAD /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
    assert answer.startswith(b"HTTP/1.1 200 OK")
    assert answer.endswith(b"\r\n\r\n")


@pytest.mark.parametrize(
    "sent", [b"\x16\x03\x01\x02\x00", b"GET /\r\n\r\n", b"GET //[ HTTP/1.1\r\nHost: a\r\n\r\n"]
)
def test_what_is_not_a_request_is_refused(served, sent):
    assert exchange(served, sent).startswith(b"HTTP/1.1 400")


def test_idle_clients_make_room_and_are_all_hung_up_on(served):
    idle = [socket.create_connection(served.address, 60) for _ in range(MAX_CONNECTIONS * 2)]
    assert served.get("/healthz").status == 200
    for client in idle:
        with client:
            assert client.recv(1) == b""


def test_a_taken_port_is_named_with_its_cure(served):
    taken = HttpSettings(listen="{}:{}".format(*served.address))
    cure = r"already in use; .* \[http\] listen"
    with pytest.raises(RunError, match=cure), serving(snapshot(), taken):
        pass
