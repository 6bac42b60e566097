import pytest

from rig import site
from rig.postgres import postgres


@pytest.fixture(scope="session")
def plenum_binary():
    return site.plenum_binary()


@pytest.fixture(scope="session")
def new_database():
    with postgres() as create:
        yield create
