"""A message in the wrong framing is counted, and so is not taken for a silent board."""

import asyncio
import os
import tty
from types import SimpleNamespace

import pytest

from firmware_proto import Form, Frame, LineFramer, Report, encode
from firmware_proto.framing import FRAMERS
from gateway.links.serial import link as serial
from gateway.model.settings import SerialSettings

REPORT = encode(Report("a", 1, 1, 1, 0), Form.JSON)
MG_LINE = LineFramer().wrap(Frame(REPORT)).rstrip()


@pytest.mark.parametrize(("framing", "end"), [("cobs", b"\n"), ("lines", b"\r"), ("lines", b" ")])
@pytest.mark.parametrize(("text", "counted"), [(REPORT, True), (MG_LINE, True), (b"x" * 60, False)])
def test_in_a_stream_that_never_pauses(framing, end, text, counted):
    framer, stream = FRAMERS[framing](), (text + end) * 40
    found = [item for at in range(0, len(stream), 7) for item in framer.feed(stream[at : at + 7])]
    assert sum(noise.damaged for noise in found) in (range(15, 41) if counted else [0])


@pytest.mark.parametrize(("text", "counted"), [(REPORT, True), (b"Guru Meditation", False)])
def test_before_a_pause(monkeypatch, text, counted):
    monkeypatch.setattr(serial, "LAST_WORDS_S", 0)
    board, port = os.openpty()
    tty.setraw(port)

    async def hear():
        heard = asyncio.Queue()
        listener = SimpleNamespace(
            changed=lambda _: os.write(board, text), noise=lambda _, noise: heard.put_nowait(noise)
        )
        link = serial.SerialLink(SerialSettings(os.ttyname(port)), listener, listen_only=True)
        link.connection.start()
        noise = await heard.get()
        await link.connection.close()
        return noise

    assert asyncio.run(hear()) == (text, counted)
    os.close(board)
    os.close(port)
