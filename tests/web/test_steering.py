"""Steering over HTTP, and from the page of a real daemon."""

import json
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from gateway.admin.client import Client
from gateway.model.errors import InputError
from gateway.model.settings import HttpSettings
from gateway.web.guard import Guard
from sim_nodes import Conditions
from tests.support import small_site
from tests.web.serving import serving, snapshot

VIEW, STEER = "a-token-for-viewing", "a-token-for-steering-\N{SATELLITE}"
PAUSE = json.dumps({"action": "pause"})
BOTH = {"Authorization": f"Bearer {VIEW}", "X_Steer_Token": STEER.encode()}


@pytest.fixture
def tokens(tmp_path):
    (tmp_path / "view").write_text(VIEW)
    (tmp_path / "steer").write_text(f"{STEER}\n")
    return tmp_path / "view", tmp_path / "steer"


@pytest.fixture
def served(tokens):
    view, steer = tokens
    with serving(snapshot(), HttpSettings("127.0.0.1:0", view, steer_token_file=steer)) as served:
        yield served


def post(served, body=PAUSE, **changes):
    headers = {name: value for name, value in (BOTH | changes).items() if value is not None}
    return served.get("/api/steer", "POST", body, **headers)


def test_it_is_off_by_default():
    with serving(snapshot()) as served:
        assert json.loads(served.get("/api/steer").body) == {"on": False}
        assert [post(served, X_Steer_Token=token).status for token in (None, "")] == [403, 403]
        assert served.steered == []


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"X_Steer_Token": None}, 403),
        ({"X_Steer_Token": VIEW}, 403),
        ({"X_Steer_Token": STEER.encode()[:-1]}, 403),
        ({"Authorization": None}, 401),
        ({"Host": "other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
        ({}, 200),
        ({"Host": "localhost:80", "Origin": "http://localhost:80"}, 200),
        ({"Origin": "https://proxy.example", "Sec_Fetch_Site": "same-origin"}, 200),
    ],
)
def test_it_takes_both_tokens_and_its_own_origin(served, changes, status):
    assert post(served, **changes).status == status
    done = [({"request": "pause", "force": False}, "127.0.0.1")]
    assert served.steered == (done if status == 200 else [])


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        "[" * 5000,
        b"\xff",
        '{"action": []}',
        '{"action": "forget", "node": "n1"}',
        '{"action": "pause", "request": "reload"}',
        '{"action": "hold", "node": "n1", "level": 0, "force": true}',
    ],
    ids=lambda body: repr(body[:30]),
)
def test_nothing_else_can_be_asked_and_nothing_forced(served, body):
    assert (post(served, body).status, served.steered) == (400, [])


def test_the_two_tokens_must_differ(tokens, monkeypatch):
    monkeypatch.setenv("STEER_TOKEN", VIEW)
    with pytest.raises(InputError, match="must differ"):
        Guard(HttpSettings(token_file=tokens[0], steer_token_env="STEER_TOKEN"))
    with pytest.raises(InputError, match=r"http\.steer_token_env: the environment variable that"):
        Guard(HttpSettings(steer_token_env="UNSET"))


@contextmanager
def dialog(page, action):
    page.get_by_role("button", name=action, exact=True).tap()
    yield page.get_by_role("dialog")
    page.locator("#steer-go").tap()


def test_a_phone_steers_a_real_daemon_and_each_action_is_logged(phone, motegate_rig, tokens):
    rig = motegate_rig(small_site(), dashboard=True, conditions=Conditions(loss=0), check_in_s=0.5)
    rig.wait_covered()
    phone.goto(f"{rig.url}#node=a")
    expect(phone.locator("#reach")).to_contain_text("gate")
    expect(phone.locator("[data-action]:visible")).to_have_count(0)
    steered = f'[http]\nsteer_token_file = "{tokens[1]}"\n'
    rig.site_file.write_text(rig.site_file.read_text().replace("[http]\n", steered))
    gateway, refusal = Client(rig.site_file.parent / "state"), phone.locator("#steer-refusal")
    gateway.reload()
    phone.reload()

    with dialog(phone, "Hold") as form:
        form.get_by_label("Level").select_option("2")
        form.get_by_label("Token for steering").fill(VIEW)
    expect(refusal).to_have_text("Refused: that is not the token for steering.")
    assert rig.status()["nodes"][0]["hold"] is None
    form.get_by_label("Token for steering").fill(STEER)
    phone.keyboard.press("Enter")
    expect(phone.locator("#about")).to_contain_text("at level 2, for 60 min more")
    rig.wait_for(lambda: rig.levels().get("a") == 2)
    with dialog(phone, "Release"):
        pass
    expect(phone.locator("#done")).to_have_text("a is released.")
    with dialog(phone, "New battery") as form:
        form.get_by_label("Charge").fill("90")
    expect(phone.locator("#done")).to_have_text("a has a new battery.")

    phone.goto(f"{rig.url}#node=c")
    with dialog(phone, "Hold") as form:
        form.get_by_label("Level").select_option("0")
    why = "holding c at level 0 would uncover well; only the command line can force that"
    expect(refusal).to_have_text(f"Refused: {why}.")
    form.get_by_role("button", name="Cancel").tap()
    with dialog(phone, "Pause"):
        pass
    expect(phone.locator("#mode")).to_contain_text("paused")

    tokens[1].write_text(f"another-{STEER}")
    gateway.reload()
    with dialog(phone, "Resume"):
        pass
    expect(refusal).to_contain_text("not the token")
    status = rig.status()
    assert status["mode"] == "paused"
    assert [e["text"].partition(" ")[2] for e in status["events"] if e["text"][:4] == "127."] == [
        "may not steer: that is not the token for steering",
        "asks, on the page, to hold a at level 2 for 1 h",
        "asks, on the page, to release a",
        "asks, on the page, to count a new battery in a, at 90%",
        "asks, on the page, to hold c at level 0 for 1 h",
        f"is refused: {why}",
        "asks, on the page, to pause",
        "may not steer: that is not the token for steering",
    ]
    assert "token-for" not in rig.log()
    assert rig.breaches() == []


def test_a_page_of_another_origin_cannot_steer_even_with_the_token(page, tokens):
    tokens[1].write_text(VIEW)
    settings = HttpSettings("127.0.0.1:0", steer_token_file=tokens[1])
    send = """([url, mode, token]) => fetch(url, {
        method: "POST", mode, body: '{"action": "pause"}', headers: {"X-Steer-Token": token}
    }).then(reply => reply.status, error => error.name)"""
    with serving(snapshot(), settings) as served:
        url = f"{served.url}api/steer"
        elsewhere = served.url.replace("127.0.0.1", "localhost")
        # A page with no policy of its own, so that only the gateway stands in its way.
        page.route(elsewhere, lambda route: route.fulfill(body="<p>", content_type="text/html"))
        page.context.grant_permissions(["local-network-access"])
        page.goto(elsewhere)
        assert page.evaluate(send, [url, "cors", VIEW]) == "TypeError"
        page.evaluate(send, [url, "no-cors", VIEW])
        assert served.steered == []
        assert {"another origin" in why for _, why in served.turned_away} == {True}
        page.goto(served.url)
        assert (page.evaluate(send, [url, "cors", VIEW]), len(served.steered)) == (200, 1)
