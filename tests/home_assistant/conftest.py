from tests.daemon.conftest import stand

__all__ = ["stand"]
