import os
import tempfile

import pytest

from auth.servers import HERE, Airflow, Plenum

# Importing Airflow, as one test module does, reads and writes its home. That must not be the developer's own.
_home = tempfile.TemporaryDirectory(prefix="plenum-airflow-home-")
os.environ["AIRFLOW_HOME"] = _home.name


@pytest.fixture(scope="package")
def plenum(tmp_path_factory, plenum_binary, new_database):
    server = Plenum(tmp_path_factory.mktemp("plenum"), plenum_binary, new_database())
    try:
        server.start()
        server.call("POST", "/catalog", content=(HERE / "catalog.yaml").read_bytes())
        yield server
    finally:
        server.stop()


@pytest.fixture(scope="package")
def scheduler_token(plenum):
    return plenum.call("POST", "/tokens", json={"name": "airflow", "kind": "scheduler"}).json()["secret"]


@pytest.fixture(scope="package")
def airflow(tmp_path_factory, new_database, plenum, scheduler_token):
    server = Airflow(tmp_path_factory.mktemp("airflow"), new_database(), plenum.url, scheduler_token)
    server.seed()
    try:
        server.start()
        yield server
    finally:
        server.stop()
