import asyncio
import json
import math
import os
import socket
import stat
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import Mock, call

import pytest

from gateway.admin.client import Client, NotRunningError
from gateway.admin.protocol import MAX_REQUEST_BYTES, SOCKET_NAME, socket_address
from gateway.admin.server import MAX_CLIENTS, MAX_WATCHERS, AdminServer
from gateway.model.errors import InputError, Remark, RunError
from tests.control.bench import Bench
from tests.snapshots import node, snapshot

NOW = 7.0


class Served:
    """The real server on a loop of its own, before a gateway that records what it is asked."""

    def __init__(self, state_dir, **options):
        self.state_dir, self.steering, self.field = state_dir, Mock(), snapshot()
        self.server = AdminServer(state_dir, self, **options)
        self.client = Client(state_dir)
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever)

    def __enter__(self):
        self.thread.start()
        self.run(self.server.start())
        return self

    def __exit__(self, *error):
        self.run(self.server.close())
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(60)

    async def broadcast(self, messages):
        for message in messages:
            self.server.broadcast(message)

    def connect(self):
        connection = socket.socket(socket.AF_UNIX)
        with socket_address(self.state_dir) as address:
            connection.connect(address)
        return connection

    async def snapshot_in_full(self):
        return self.field

    async def steer(self, change):
        change(self.steering, NOW)

    async def reload(self):
        return ["a warning"]


@pytest.fixture
def served(tmp_path):
    with Served(tmp_path) as served:
        yield served


def test_each_request_pulls_its_lever(served):
    client = served.client
    client.hold("n1", 2, 60, force=True)
    client.hold("n1", 0)
    client.release(["n1"])
    client.forget(("n2", "n4"))
    client.new_battery("n3", 90)
    client.pause()
    client.resume()
    assert served.steering.mock_calls == [
        call.hold("n1", 2, 60, NOW, force=True),
        call.hold("n1", 0, None, NOW, force=False),
        call.release("n1", NOW),
        call.forget(["n2", "n4"], NOW, force=False),
        call.new_battery("n3", 90, NOW),
        call.pause(NOW),
        call.resume(NOW),
    ]
    assert client.reload() == ["a warning"]


def test_one_target_or_node_comes_in_full(served):
    served.detail = Bench().run(3).controller.detail
    assert served.client.detail("target", "gate") == served.detail("target", "gate")
    assert [each.target for each in served.client.detail("node", "c").reach] == ["gate", "well"]
    with pytest.raises(InputError, match="not a valid `kind`"):
        served.client.detail("link", "c")


def test_a_large_snapshot_arrives_whole(served):
    served.field = snapshot(nodes=tuple(node(f"n{i}") for i in range(10_000)))
    assert served.client.snapshot() == served.field


def test_errors_keep_their_kind_and_their_words(served):
    remark = Remark("site.toml", "line 3", "no such node")
    served.steering.pause.side_effect = [InputError(remark), RunError("disk full"), KeyError(1)]
    with pytest.raises(InputError) as refused:
        served.client.pause()
    assert refused.value.mistakes == (remark,)
    with pytest.raises(RunError, match=r"^disk full$"):
        served.client.pause()
    with pytest.raises(RunError, match="KeyError"):
        served.client.pause()
    assert served.client.snapshot() == served.field


@pytest.mark.parametrize(
    "request_",
    [
        b"",
        b"\xff\xfe",
        b"[" * 4000,
        b"x" * (MAX_REQUEST_BYTES + 1),
        [],
        {"request": []},
        {"request": "reboot"},
        {"request": "release"},
        {"request": "release", "node": 7},
        {"request": "release", "node": []},
        {"request": "release", "node": ["n", 7]},
        {"request": "new_battery", "node": "n", "pct": math.nan},
        {"request": "hold", "node": "n", "level": True, "seconds": None, "force": False},
        {"request": "hold", "node": "n", "level": 1, "seconds": 0, "force": False},
    ],
    ids=lambda request: repr(request)[:40],
)
def test_a_bad_request_is_refused_and_changes_nothing(served, request_):
    line = request_ if isinstance(request_, bytes) else json.dumps(request_).encode()
    with served.connect() as connection, connection.makefile("rb") as replies:
        connection.sendall(line + b"\n")
        assert "refused" in json.loads(replies.readline())
    assert not served.steering.mock_calls


def test_a_state_directory_of_any_length_works(tmp_path):
    deep = tmp_path / ("long" * 50)
    deep.mkdir()
    with Served(deep) as served:
        assert served.client.snapshot() == served.field
    assert not list(deep.iterdir())


def test_only_the_owner_and_the_group_may_connect(served):
    assert stat.S_IMODE((served.state_dir / SOCKET_NAME).stat().st_mode) == 0o660


def test_a_user_without_permission_is_told_which_group_to_join():
    user = os.geteuid()
    with tempfile.TemporaryDirectory() as name, Served(Path(name)) as served:
        path = served.state_dir / SOCKET_NAME
        served.state_dir.chmod(0o755)
        path.chmod(0)
        group = path.group()
        os.seteuid(user or 65534)  # permissions do not stop root
        try:
            with pytest.raises(RunError, match=f"no permission .* the group {group}"):
                served.client.status()
        finally:
            os.seteuid(user)


def test_a_missing_or_dead_gateway_is_not_running_and_its_socket_is_taken_over(tmp_path):
    with pytest.raises(NotRunningError, match="motegate run"):
        Client(tmp_path / "absent").status()
    with socket.socket(socket.AF_UNIX) as dead, socket_address(tmp_path) as address:
        dead.bind(address)
    with pytest.raises(NotRunningError):
        Client(tmp_path).status()
    with Served(tmp_path) as served:
        assert served.client.snapshot() == served.field


def test_a_hung_gateway_is_not_waited_on_for_ever(tmp_path):
    with socket.socket(socket.AF_UNIX) as hung, socket_address(tmp_path) as address:
        hung.bind(address)
        hung.listen()
        with pytest.raises(RunError, match="does not answer"):
            Client(tmp_path, timeout_s=0.05).status()


def test_a_client_that_says_nothing_is_hung_up_on(tmp_path):
    with Served(tmp_path, patience_s=0.05) as served, served.connect() as connection:
        assert connection.recv(1) == b""


def test_too_many_clients_are_told_so(served):
    with ExitStack() as idle:
        for _ in range(MAX_CLIENTS):
            idle.enter_context(served.connect())
        with pytest.raises(RunError, match="busy"):
            served.client.status()


def test_a_watcher_sees_the_traffic_until_the_gateway_stops(served):
    assert not served.server.watched
    traffic = served.client.traffic()
    served.run(served.broadcast([{"n": 1}, {"n": 2}]))
    served.run(served.server.close())
    assert list(traffic) == [{"n": 1}, {"n": 2}]


def test_a_slow_watcher_is_told_how_much_it_missed(served):
    traffic = served.client.traffic()
    served.run(served.broadcast({"n": n, "text": "x" * 1000} for n in range(5000)))
    seen = 0
    while "missed" not in (message := next(traffic)):
        served.run(served.broadcast([{"n": 5000 + seen}]))
        seen += 1
    assert seen + message["missed"] == message["n"] >= 5000


def test_watchers_are_capped_and_leave_no_trace(served):
    watchers = [served.client.traffic() for _ in range(MAX_WATCHERS)]
    with pytest.raises(RunError, match="watching"):
        served.client.traffic()
    assert served.client.snapshot() == served.field
    for watcher in watchers:
        watcher.close()
    while served.server.watched:
        time.sleep(0.01)
