import subprocess

import pytest

from tests.daemon.stand import Stand
from tests.support import program


@pytest.fixture
def stand(tmp_path):
    made = Stand(tmp_path)
    yield made
    made.close()


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    folder, openssl = tmp_path_factory.mktemp("keys"), program("openssl", "openssl")
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1"]
    for name, more in (("ca", []), ("broker", signed), ("client", signed)):
        new = (
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 "
            f"-nodes -subj /CN={name} -keyout {name}.key -out {name}.crt"
        )
        subprocess.run([openssl, *new.split(), *more], cwd=folder, check=True, capture_output=True)
    (folder / "passwords").touch(0o600)
    subprocess.run(
        [program("mosquitto_passwd", "mosquitto"), "-b", folder / "passwords", "gw", "s3cret-word"],
        check=True,
    )
    (folder / "password").write_text("s3cret-word\n")
    return folder
