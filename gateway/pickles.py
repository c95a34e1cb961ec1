"""Messages between the gateway's own processes: each is a length and a pickle."""

import pickle

LENGTH_BYTES = 8


def packed(message: object) -> bytes:
    pickled = pickle.dumps(message)
    return len(pickled).to_bytes(LENGTH_BYTES) + pickled
