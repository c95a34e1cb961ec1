import pytest

from firmware_proto import CobsFramer, Command, Form, Frame, LineFramer, Report, decode, encode


@pytest.mark.parametrize("form", [Form.MAP, Form.JSON, Form.COMPACT])
@pytest.mark.parametrize("framer", [CobsFramer, LineFramer])
@pytest.mark.parametrize(
    "message", [Report("n1", 7, 1, 2, 0, pct=80.5, x=1, y=2), Command(5, 7, 9, None, 1000, 0, 3)]
)
def test_a_message_survives_every_form_and_framing(message, framer, form):
    stream = b"booting\r\n" + framer().wrap(Frame(encode(message, form), crc=False))
    frames = [item for item in framer().feed(stream) if isinstance(item, Frame)]
    assert [decode(frame.payload) for frame in frames] == [(message, form)]
