"""What is told and when: the real controller, in virtual time."""

import json
from dataclasses import replace
from typing import get_args

import pytest

from gateway.alerts.findings import Monitor
from gateway.alerts.ledger import Ledger
from gateway.alerts.record import Record, read_record, write_record
from gateway.alerts.wording import message_for
from gateway.model.geometry import Position
from gateway.model.settings import AlertSettings, ScheduleSettings
from gateway.model.site import Hardware, Node, Target
from gateway.model.snapshot import LinkView
from gateway.model.troubles import SEVERITY_OF, Trouble, TroubleKind
from tests.control.bench import Bench
from tests.lorawan.test_ration import mixed_world
from tests.snapshots import snapshot, target
from tests.support import small_site


class Phone:
    def __init__(self, bench=None, **keys):
        self.bench, self.settings = bench, AlertSettings("phone", **keys)
        self.ledger, self.monitor = Ledger(self.settings), Monitor()
        self.messages, self.works, self.now = [], True, 0

    def see(self, seen, site):
        findings = self.monitor.look(seen, site, self.now)
        self.ledger.see(findings, self.now)
        if self.works and (news := self.ledger.due(self.now)):
            self.messages.append(message_for(news, findings))
            self.ledger.sent(news, self.now)

    def run(self, check_ins):
        """The text of the messages that come meanwhile."""
        before = len(self.messages)
        for _ in range(check_ins):
            self.now = self.bench.run(1).now
            self.see(self.bench.snapshot(), self.bench.site)
        return [message.text for message in self.messages[before:]]

    def show(self, seconds, *troubles, **changes):
        before, seen, site = (
            len(self.messages),
            snapshot(troubles=troubles, **changes),
            small_site(),
        )
        for _ in range(seconds // 20):
            self.now += 20
            self.see(seen, site)
        return [message.text for message in self.messages[before:]]

    def follow(self, world, minutes):
        before = len(self.messages)
        for _ in range(2 * minutes):
            self.now += 30
            world.run(self.now)
            self.see(world.controller.snapshot(self.now), world.site)
        return "\n".join(message.text for message in self.messages[before:])

    def restart(self, folder):
        told, owed = ({"phone": self.ledger.at(stage)} for stage in ("told", "owed"))
        write_record(folder / "alerts.json", Record(told, owed, self.monitor.short_life_h))
        record = read_record(folder / "alerts.json")
        self.ledger = Ledger(self.settings, record.told["phone"], record.owed["phone"])
        self.monitor = Monitor(record.short_life_h)
        if self.bench:
            self.bench.restart()


def uncovered(*ids):
    return Trouble("uncovered", f"{len(ids)} uncovered", "see to it", targets=ids)


def test_every_kind_of_trouble_has_a_severity():
    assert list(SEVERITY_OF) == list(get_args(TroubleKind))


def test_a_start_is_no_news_even_if_the_nodes_are_slow_to_wake():
    phone = Phone(Bench(), severity="info", after_s=1)
    phone.bench.mute = {"c"}
    assert phone.run(4) == []
    phone.bench.mute = set()
    assert phone.run(30) == []
    phone = Phone(after_s=1)
    down = Trouble("link_down", "mqtt is connecting", "give it a moment", part="mqtt")
    links, bare = (LinkView("mqtt", False, "connecting"),), (target("gate", "uncovered"),)
    assert phone.show(60, down, mode="starting", links=links, targets=bare) == []
    assert phone.show(120, uncovered("gate")) + phone.show(600) == []


def test_one_message_for_a_death_none_for_a_restart_and_one_for_the_cure(tmp_path):
    phone = Phone(Bench())
    phone.run(5)
    phone.bench.mute = {"c"}
    (told,) = phone.run(30)
    assert "Error: 1 target uncovered: well" in told
    assert "Warning: 1 node silent: c" in told
    phone.restart(tmp_path)
    assert phone.run(60) == []
    phone.restart(tmp_path)
    phone.bench.mute = set()
    (cleared,) = phone.run(60)
    assert {"Cleared (uncovered): well", "All is well."} <= set(cleared.splitlines())
    assert [message.severity for message in phone.messages] == ["error", "cleared"]


def test_a_trouble_that_gives_way_to_a_worse_one_is_not_cleared():
    phone = Phone(Bench())
    phone.bench.says["a"] = {"max_level": 0}
    assert len(phone.run(10)) == 1
    phone.bench.mute = {"a"}
    (silent,) = phone.run(60)
    assert "Cleared" not in silent


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ("sensor_failed", "shared_id"),
        ("not_obeying", "ration_spent"),
        ("few_watchers", "given_up"),
        ("step_down", "given_up"),
    ],
)
def test_a_trouble_that_another_hides_is_cleared_only_with_it(first, then):
    phone, short = Phone(severity="info"), (replace(target("gate"), watchers=2),)
    about = {"targets": ("gate",)} if then == "given_up" else {"nodes": ("n1",)}
    phone.show(20)
    phone.show(300, Trouble(first, "first", "", **about), targets=short)
    (told,) = phone.show(900, Trouble(then, "then", "", **about), targets=short)
    assert "Cleared" not in told
    assert phone.show(300)[0].count("Cleared") == 2


@pytest.mark.parametrize("dies_after_min", [0, 3])
def test_a_start_that_waits_for_a_slow_node_hides_no_news_of_the_quick(dies_after_min):
    world, phone = mixed_world(), Phone()
    world.swarm.inject.kill("a")
    assert phone.follow(world, dies_after_min) == ""
    world.swarm.inject.kill("c")
    assert "uncovered: well" in phone.follow(world, 12)
    world.swarm.inject.reboot("c")
    assert "Cleared (uncovered): well" in phone.follow(world, 12)
    assert world.controller.snapshot(phone.now).mode == "starting"


def test_a_slow_nodes_start_is_no_news():
    assert Phone(severity="info").follow(mixed_world(), 180) == ""


def test_a_target_that_was_covered_is_no_longer_waking():
    phone, paused = Phone(), Trouble("paused", "paused", "", part="scheduler")
    phone.show(20, paused)
    assert len(phone.show(100, paused, uncovered("gate"))) == 1


def test_all_is_not_well_while_a_trouble_is_yet_to_be_cleared(tmp_path):
    phone, resets = Phone(), Trouble("resets", "n1 keeps resetting", "", nodes=("n1",))
    phone.show(600, resets)
    phone.restart(tmp_path)
    phone.show(20)
    phone.show(100, uncovered("gate"))
    assert phone.show(100) == ["Cleared (uncovered): gate\nNot yet cleared: resets."]


def test_a_life_under_the_sites_limit_is_not_cleared_when_its_trouble_gives_way():
    phone, site = Phone(), small_site(schedule=ScheduleSettings(short_life_days=10))
    short = Trouble("life_short", "short", "", part="plan")
    for troubles, life_h, messages in (((short,), 100, 1), ((), 100, 1), ((), 300, 2)):
        for _ in range(10):
            phone.now += 60
            phone.see(snapshot(troubles=troubles, life_left_h=life_h), site)
        assert len(phone.messages) == messages


def test_a_target_is_cleared_once_all_of_it_that_can_be_is_covered():
    phone = Phone()
    phone.show(20)
    phone.show(100, uncovered("gate"))
    assert phone.show(300, targets=(target("gate", "doubtful"),)) == []
    assert len(phone.show(300, targets=(replace(target("gate", "unreachable"), share=0.9),))) == 1


def test_cures_that_come_close_together_share_a_message_but_a_trickle_is_not_waited_for():
    def silent(first):
        return Trouble("silent", "silent", "", nodes=tuple(f"n{k}" for k in range(first, 30)))

    for left, rest in ((28, ()), (0, range(2, 9))):
        phone = Phone()
        phone.show(600, silent(left))
        told = phone.show(40, silent(left + 1))
        for first in rest:
            told += phone.show(20, silent(first))
        assert len(told if rest else told + phone.show(600)) == 1


def test_a_target_that_is_taken_out_is_not_called_cured():
    phone = Phone()
    phone.show(600, uncovered("gate"))
    assert "Cleared (uncovered): gate (removed)" in phone.show(100, targets=(target("well"),))[0]


def test_new_words_are_no_news_but_a_further_target_is():
    phone = Phone()
    phone.show(20)
    assert len(phone.show(300, uncovered("gate"))) == 1
    assert phone.show(300, replace(uncovered("gate"), cause="other words")) == []
    (further,) = phone.show(100, uncovered("gate", "well"))
    assert "New among them: well" in further
    (cleared,) = phone.show(100, uncovered("well"))
    assert cleared == "Cleared (uncovered): gate; but not well\nStatus lists 1 trouble."


@pytest.mark.parametrize(("at_once", "most"), [(100, 1), (10, 4), (1, 6)])
def test_a_hundred_nodes_going_silent_are_no_flood_and_none_is_left_out(at_once, most):
    nodes = tuple(Node(f"n{k}", Position(0, 0)) for k in range(103))
    site = small_site(nodes=nodes, targets=(Target("gate", Position(0, 0)),))
    phone = Phone(Bench(site))
    phone.run(3)
    for k in range(0, 100, at_once):
        phone.bench.mute |= {node.id for node in nodes[k : k + at_once]}
        phone.run(1)
    phone.run(70)
    about_nodes = [message for message in phone.messages if "Warning" in message.text]
    assert sum("uncovered" not in message.text for message in about_nodes) <= most
    assert "100 nodes silent" in about_nodes[-1].text


@pytest.mark.parametrize("spell_s", [40, 200, 1800])
def test_a_day_of_flapping_is_a_few_messages_and_ends_cleared(spell_s):
    phone = Phone()
    for _ in range(86_400 // (2 * spell_s)):
        phone.show(spell_s)
        phone.show(spell_s, uncovered("gate"))
    assert phone.messages[-1].severity == "error"
    phone.show(5 * 3600)
    assert (len(phone.messages) <= 8, phone.messages[-1].severity) == (True, "cleared")


def test_only_troubles_of_the_least_severity_are_told():
    troubles = (
        uncovered("gate"),
        Trouble("flat", "n1 is flat", "", nodes=("n1",)),
        Trouble("paused", "paused", "", part="scheduler"),
    )
    for lines, severity in enumerate(("error", "warning", "info"), 1):
        phone = Phone(severity=severity)
        phone.show(20)
        (told,) = phone.show(600, *troubles)
        assert len(told.splitlines()) == lines


def test_what_a_dead_service_missed_is_told_when_it_is_back(tmp_path):
    phone = Phone()
    phone.show(20)
    phone.works = False
    phone.show(300, uncovered("gate", "well"))
    phone.restart(tmp_path)
    phone.show(900, uncovered("well"))
    phone.works = True
    (told,) = phone.show(900, uncovered("well"))
    assert told == "Error: 1 uncovered; see to it\nCame and went (uncovered): gate"


def test_a_trouble_that_a_new_run_takes_a_while_to_find_is_neither_cleared_nor_repeated(tmp_path):
    phone, resets = Phone(), Trouble("resets", "n1 keeps resetting", "", nodes=("n1",))
    assert len(phone.show(600, resets)) == 1
    phone.restart(tmp_path)
    assert phone.show(400) + phone.show(900, resets) == []


def test_a_restart_does_not_cure_a_short_life_but_a_battery_does(tmp_path):
    phone = Phone(Bench(small_site(hardware={"default": Hardware((1, 4), 40, (10, 25))})))
    (told,) = phone.run(540)
    assert "of full coverage is left" in told
    phone.restart(tmp_path)
    assert (phone.run(20), phone.bench.troubles()) == ([], {})
    phone.bench.steer("new_battery", "c", 100)
    assert phone.run(5) == ["Cleared (life short): plan\nAll is well."]


def test_the_life_that_counts_as_short_is_a_setting():
    bench = Bench().run(5)
    days = bench.snapshot().life_left_h / 24
    for share, troubles in ((0.95, []), (1.05, ["life_short"]), (0.95, ["life_short"]), (0.8, [])):
        bench.reload(schedule=ScheduleSettings(short_life_days=share * days))
        assert list(bench.run(2).troubles()) == troubles


def test_a_message_is_bounded_and_no_name_begins_a_line():
    name = "-x\n~!sh\r\x1b" + "\U0001f600" * 2000
    troubles = [Trouble(kind, name, name, targets=(name,)) for kind in get_args(TroubleKind)]
    phone = Phone(severity="info")
    phone.show(20)
    phone.show(100, *troubles, site=name)
    (message,) = phone.messages
    assert len((message.title + message.text).encode()) < 4000
    for line in (message.title, *message.text.split("\n")):
        assert line.isprintable()
        assert line[0].isalpha()


@pytest.mark.parametrize(
    "damage",
    [
        {"format": 2},
        {"told": []},
        {"told": {"a": [[1, [], 3]]}},
        {"short_life_h": "x"},
        b"\xff{",
        b"",
    ],
)
def test_a_damaged_record_is_not_believed(tmp_path, damage):
    path = tmp_path / "alerts.json"
    sound = {"format": 1, "told": {"a": [["flat", "node", "n"]]}, "owed": {}, "short_life_h": 0}
    path.write_text(json.dumps(sound))
    assert read_record(path).told == {"a": [("flat", "node", "n")]}
    path.write_bytes(damage if isinstance(damage, bytes) else json.dumps(sound | damage).encode())
    assert read_record(path) is None


def test_a_late_copy_from_a_dead_node_cures_nothing():
    phone = Phone(Bench())
    phone.run(20)
    phone.bench.says["c"] = {"max_level": 1}
    phone.run(10)
    copy = phone.bench.report("c")
    del phone.bench.nodes["c"]
    assert "silent" in "".join(phone.run(30))
    phone.bench.hear(copy)
    assert phone.run(30) == []
