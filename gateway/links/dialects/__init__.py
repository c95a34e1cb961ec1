"""Other people's messages on a broker, turned into news of nodes, and commands into theirs."""

from gateway.links.dialects.dialect import Dialect
from gateway.model.networks import LorawanSettings, NetworkSettings


def dialect_for(settings: NetworkSettings) -> Dialect:
    """Each is loaded only for a site that uses it."""
    assert isinstance(settings, LorawanSettings)
    from gateway.links.dialects.lorawan import Lorawan

    return Lorawan(settings)
