"""A real Plenum and a real Airflow API server, each of which a test may stop and start."""

import json
import re
import ssl
import sys
import uuid
from contextlib import contextmanager
from pathlib import Path

import httpx

from rig.processes import Service, bare_environment, free_port

HERE = Path(__file__).parent
PASSWORD = "correct horse battery"


class Plenum(Service):
    def __init__(self, folder, binary, database_url, certificate=None):
        """A certificate is a file that also has its key."""
        address = f"127.0.0.1:{free_port()}"
        self.url, self.data = f"{'https' if certificate else 'http'}://{address}", folder / "data"
        self._reach = {"verify": ssl.create_default_context(cafile=certificate), "trust_env": False}
        command = [binary, "serve", "--data-dir", self.data, "--database-url", database_url]
        command += ["--listen", address, "--nats-listen", "127.0.0.1:0"]
        files = {f"AIRFLOW__PLENUM__TLS_{part}_FILE": certificate for part in ("CERT", "KEY") if certificate}
        super().__init__(folder / "plenum.log", command, bare_environment() | files)

    def start(self):
        super().start()
        self.wait_until("readiness", lambda: httpx.get(f"{self.url}/readyz", **self._reach).is_success)

    def admin_token(self):
        return (self.data / "admin.token").read_text().strip()

    def call(self, method, path, **body):
        headers = {"Authorization": "Bearer " + self.admin_token()}
        answer = httpx.request(method, f"{self.url}/api/v1{path}", headers=headers, timeout=30, **self._reach, **body)
        return answer.raise_for_status()

    def add_user(self, role=None, *teams, name=None):
        name = name or f"user_{uuid.uuid4().hex[:8]}"
        user = {"username": name, "password": PASSWORD, "roles": [role] if role else [], "teams": teams}
        self.call("POST", "/users", json=user)
        return name

    def bind(self, role, user, **dags):
        self.call("POST", "/bindings", json={"role": role, "user": user, **dags})

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()


class Airflow(Service):
    def __init__(self, folder, database_url, plenum_url, token):
        bundles = [
            {
                "name": name,
                "classpath": "airflow.dag_processing.bundles.local.LocalDagBundle",
                "kwargs": {"path": str(folder / name)},
                "team_name": team,
            }
            for name, team in {"team_a_dags": "team_a", "team_b_dags": "team_b", "shared_dags": None}.items()
        ]
        environment = bare_environment() | {
            "AIRFLOW_HOME": str(folder),
            "AIRFLOW__CORE__AUTH_MANAGER": "plenum_airflow.AuthManager",
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__CORE__MULTI_TEAM": "True",
            "AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_CONFIG_LIST": json.dumps(bundles),
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": re.sub(r"^\w+", "postgresql+psycopg2", database_url),
            "AIRFLOW__PLENUM__URL": plenum_url,
            "AIRFLOW__PLENUM__TOKEN": token,
            "PYTHONUNBUFFERED": "1",
        }
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        command = [sys.executable, "-m", "airflow", "api-server", "--host", "127.0.0.1", "--port", port, "--workers", 1]
        super().__init__(folder / "api-server.log", command, environment)

    def seed(self):
        seed = Service(self.log.with_stem("seed"), [sys.executable, HERE / "seed.py"], self.environment).start()
        assert seed.wait() == 0, seed.tail()

    def start(self):
        super().start().wait_for("Uvicorn running")

    def client(self, **options):
        # No connection is kept, so a test need not close this.
        limits = httpx.Limits(max_keepalive_connections=0)
        return httpx.Client(base_url=self.url, timeout=60, limits=limits, trust_env=False, **options)

    def ask_for_token(self, username, password=PASSWORD):
        return self.client().post("/auth/token", json={"username": username, "password": password})

    def sign_in(self, username):
        token = self.ask_for_token(username).raise_for_status().json()["access_token"]
        return self.client(headers={"Authorization": f"Bearer {token}"})
