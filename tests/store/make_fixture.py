"""Keep a sample of the newest format: `python -m tests.store.make_fixture`."""

import shutil
import tempfile
from pathlib import Path

from gateway.store.files import DATABASE_NAME
from gateway.store.formats import newest_format
from gateway.store.store import Store
from tests.snapshots import snapshot
from tests.store.samples import SAVED, STRETCH, site

FIXTURES = Path(__file__).parent / "fixtures"


def make_state(state_dir):
    store = Store(site(state_dir))
    store.note(snapshot().events[0])
    store.follow(lambda: STRETCH)
    store.record(SAVED, snapshot(), 0)
    store.close()
    return state_dir / DATABASE_NAME


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        FIXTURES.mkdir(exist_ok=True)
        print(shutil.copy(make_state(Path(scratch)), FIXTURES / f"format-{newest_format()}.db"))
