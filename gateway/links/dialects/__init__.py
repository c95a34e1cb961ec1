"""Other people's messages on a broker, turned into news of nodes, and commands into theirs."""

from gateway.links.dialects.dialect import Dialect
from gateway.model.devices import DeviceSettings
from gateway.model.networks import LorawanSettings, NetworkSettings


def dialect_for(settings: NetworkSettings) -> Dialect:
    """Each is loaded only for a site that uses it."""
    if isinstance(settings, DeviceSettings):
        from gateway.links.dialects.devices.dialect import Devices

        return Devices(settings)
    assert isinstance(settings, LorawanSettings)
    from gateway.links.dialects.lorawan.dialect import Lorawan

    return Lorawan(settings)
