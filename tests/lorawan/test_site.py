"""Names in a site that a LoRaWAN server will never use."""

import pytest

from tests.readers.sites import HARDWARE, read

NODES = "Name,DevEUI,x,y\nsoil-1,70B3D57ED005A1B0,0,0\nsoil-2,70b3d57ed005a1b7,1,0\n"
LINK = '[[lorawan]]\nurl = "mqtt://127.0.0.1"\n'
CHIRPSTACK = LINK + 'server = "chirpstack"\napplication = "5b0c1f3e-0000-4000-8000-00000000a001"\n'
THINGS_STACK = LINK + 'server = "things-stack"\napplication = "farm@ttn"\nusername = "farm@ttn"\n'


def warnings(folder, link, id, nodes=NODES):
    reading = read(folder, nodes, keys=f'id = "{id}"', tables=HARDWARE + link)
    return list(map(str, reading.warnings))


@pytest.mark.parametrize(
    ("link", "wrong", "right"), [(CHIRPSTACK, "Name", "DevEUI"), (THINGS_STACK, "DevEUI", "Name")]
)
def test_the_column_that_the_server_would_use_is_offered(tmp_path, link, wrong, right):
    (warning,) = warnings(tmp_path, link, wrong)
    assert f'id = "{right}"' in warning
    assert warnings(tmp_path, link, right) == []


def test_an_odd_id_may_be_on_another_link(tmp_path):
    nodes = "id,x,y\n70B3D57ED005A1B0,0,0\nesp-1,1,0\n"
    assert "esp-1 cannot be" in warnings(tmp_path, CHIRPSTACK, "id", nodes)[0]
    assert warnings(tmp_path, CHIRPSTACK + '[mqtt]\nurl = "mqtt://127.0.0.1"', "id", nodes) == []


@pytest.mark.parametrize(
    ("link", "id", "cure"),
    [
        (LINK + 'server = "chirpstack"\napplication = "farm"', "DevEUI", "application's id"),
        (THINGS_STACK.replace("farm@ttn", "farm", 1), "Name", "the tenant"),
    ],
)
def test_an_application_that_is_in_no_topic_is_warned_of(tmp_path, link, id, cure):
    (warning,) = warnings(tmp_path, link, id)
    assert cure in warning
