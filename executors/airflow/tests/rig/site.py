"""The site's processes."""

import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import httpx
import psycopg2

from rig.clients import AirflowApi, PlenumApi
from rig.processes import Service, eventually
from rig.settings import EVERY_KIND, HERE, TEAMS, Settings

BIN = Path(sys.executable).parent
SCHEDULING = "Adopting or resetting orphaned tasks"
HOSTING = "at a time"


def plenum_binary():
    assert "PLENUM_BINARY" in os.environ, "run this through make, or set PLENUM_BINARY"
    return os.environ["PLENUM_BINARY"]


class Site:
    def __init__(self, folder, new_database, executors=EVERY_KIND):
        self.folder, self.new_database = folder, new_database
        self.settings = Settings(folder, executors)
        self.services = {}

    def __enter__(self):
        shutil.copytree(HERE / "dags", self.folder / "dags")
        (self.folder / "marks").mkdir()
        self.database_url = self.new_database()
        self.control = self.settings.control_plane(self.database_url)
        return self

    def __exit__(self, *_):
        # Hosts leave through Plenum, so it goes last.
        with ThreadPoolExecutor(len(self.services) + 1) as pool:
            list(pool.map(lambda name: self[name].stop(patience=20), self.services.keys() - {"plenum"}))
        for service in self.services.values():
            service.stop()

    def __getitem__(self, name):
        return self.services[name]

    def add(self, name, command, environment):
        self.services[name] = Service(self.folder / f"{name}.log", command, environment)
        return self[name]

    def add_host(self, name, team, *flags):
        command = [BIN / "plenum-airflow", "executor", *(["--team-name", team] if team else []), *flags]
        if "--serve-logs-host" not in flags:
            command.append("--skip-serve-logs")
        return self.add(
            name, command, self.settings.machine(name) | {"PLENUM_TOKEN": self.plenum.token("worker", team)}
        )

    def add_scheduler(self, name):
        secrets = {"PLENUM_TOKEN": self.plenum.token("scheduler"), "AIRFLOW_VAR__TEAM_B___PW": "team_b's secret"}
        return self.add(name, [BIN / "plenum-airflow", "scheduler"], self.control | secrets)

    def start(self):
        self.start_core()
        # Airflow gives a team's triggers only to that team's triggerer.
        triggerer = [BIN / "airflow", "triggerer", "--team-name", "team_a", "--skip-serve-logs"]
        self.add("triggerer", triggerer, self.control).start()
        self.add_scheduler("scheduler").start()
        self.add_host("global", None).start()
        self.add_host("team_a", "team_a", "--serve-logs-host", "127.0.0.1", "--concurrency", 2).start()
        self._start_celery()
        self.wait_for_airflow()
        self["scheduler"].wait_for(SCHEDULING)
        for host in ("global", "team_a", "team_b"):
            self[host].wait_for(HOSTING)
        return self

    def start_core(self):
        """Start Plenum, and Airflow's API server and Dag processor."""
        seed = self.add("seed", [sys.executable, HERE / "library" / "rig_seed.py", *TEAMS], self.control).start()
        self._start_plenum()
        assert seed.wait() == 0, seed.tail()
        address = ["--host", "127.0.0.1", "--port", self.settings.ports["airflow"]]
        self.add("api-server", [BIN / "airflow", "api-server", *address, "--workers", 1], self.control).start()
        self.add("dag-processor", [BIN / "airflow", "dag-processor"], self.control).start()

    def wait_for_airflow(self):
        url = self.settings.airflow_url
        answer = self["api-server"].wait_until("a token", lambda: httpx.get(f"{url}/auth/token", trust_env=False))
        self.airflow = AirflowApi(f"{url}/api/v2", answer.raise_for_status().json()["access_token"])

    def wait_for_plenum(self):
        ready = f"{self.settings.plenum_url}/readyz"
        self["plenum"].wait_until("readiness", lambda: httpx.get(ready, trust_env=False).is_success)

    def _start_plenum(self):
        catalog, data, ports = self.folder / "teams.json", self.folder / "plenum", self.settings.ports
        catalog.write_text(json.dumps({"teams": [{"name": team} for team in TEAMS]}))
        command = [plenum_binary(), "serve", "--data-dir", data, "--database-url", self.new_database()]
        command += ["--listen", f"127.0.0.1:{ports['plenum']}", "--nats-listen", f"127.0.0.1:{ports['nats']}"]
        self.add("plenum", [*command, "--apply", catalog], self.settings.plenum()).start()
        self.wait_for_plenum()
        self.plenum = PlenumApi(f"{self.settings.plenum_url}/api/v1", (data / "admin.token").read_text().strip())

    def _start_celery(self):
        redis = [BIN / "redis-server", "--bind", "127.0.0.1", "--port", self.settings.ports["redis"], "--save", ""]
        self.add("redis", redis, {}).start().wait_for("Ready to accept connections")
        worker = [BIN / "airflow", "celery", "worker", "--team", "team_b", "--concurrency", 2, "--skip-serve-logs"]
        self.add("celery", worker, self.settings.machine("celery") | self.settings.teams()).start()
        self.add_host("team_b", "team_b").start()

    def query(self, statement, *values):
        """Read from Airflow's database what its API does not show."""
        with closing(psycopg2.connect(self.database_url)) as connection, connection.cursor() as cursor:
            cursor.execute(statement, values)
            return cursor.fetchall()

    def marks(self, run, task_id):
        """The machines on which a task's code has begun, one for each time."""
        mark = self.folder / "marks" / f"{run.run_id}.{task_id}"
        return mark.read_text().split() if mark.exists() else []

    def wait_for_mark(self, run, task_id):
        return eventually(f"{task_id} to begin", lambda: self.marks(run, task_id))

    def open_gate(self, run):
        (self.folder / "marks" / f"{run.run_id}.gate").touch()
