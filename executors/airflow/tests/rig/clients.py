"""The two REST APIs, as the tests use them."""

import secrets
from dataclasses import dataclass

import httpx

from rig.processes import eventually


class Api:
    def __init__(self, url, token):
        self.http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {token}"},
            timeout=120,
            limits=httpx.Limits(max_keepalive_connections=0),
            trust_env=False,
        )

    def call(self, method, path, body=None, headers=None, **params):
        response = self.http.request(method, path, json=body, params=params, headers=headers)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return response.json() if response.content else None

    def get(self, path, **params):
        return self.call("GET", path, **params)

    def find(self, path):
        response = self.http.get(path)
        return response.json() if response.is_success else None


class PlenumApi(Api):
    def token(self, kind, team=None):
        return self.call("POST", "/tokens", {"name": secrets.token_hex(4), "kind": kind, "team_name": team})["secret"]

    def named(self, section, name):
        return next((item for item in self.get(f"/{section}")["items"] if item["name"] == name), None)

    def tasks(self, run, state=None):
        tasks = self.get("/tasks", dag_id=run.dag_id, run_id=run.run_id, limit=1000)["items"]
        return [task for task in tasks if state in (None, task["state"])]

    def pause(self, team, is_paused=True):
        self.call("PATCH", f"/teams/{team}", {"is_paused": is_paused})


class AirflowApi(Api):
    def trigger(self, dag_id, **conf):
        eventually(f"Dag {dag_id}", lambda: (dag := self.find(f"/dags/{dag_id}")) and not dag["is_stale"])
        body = {"dag_run_id": f"run_{secrets.token_hex(4)}", "logical_date": None, "conf": conf}
        return Run(self, dag_id, self.call("POST", f"/dags/{dag_id}/dagRuns", body)["dag_run_id"])

    def add_pool(self, name, slots, **fields):
        self.call("POST", "/pools", {"name": name, "slots": slots, **fields})

    def test_connection(self, team):
        """Return the result of testing, on a worker, a connection that needs only a folder."""
        body = {"connection_id": f"c_{secrets.token_hex(4)}", "conn_type": "fs", "team_name": team}
        body["extra"] = '{"path": "/"}'
        headers = {"Airflow-Connection-Test-Token": self.call("POST", "/connections/enqueue-test", body)["token"]}

        def result():
            test = self.get("/connections/enqueue-test", headers=headers)
            return test["state"] in ("success", "failed") and test

        return eventually("the connection test", result)


@dataclass
class Run:
    api: AirflowApi
    dag_id: str
    run_id: str

    @property
    def path(self):
        return f"/dags/{self.dag_id}/dagRuns/{self.run_id}"

    def wait(self):
        """Return the state in which it ends."""
        return eventually(
            self.path, lambda: (state := self.api.get(self.path)["state"]) in ("success", "failed") and state
        )

    def tasks(self):
        return self.api.get(f"{self.path}/taskInstances", limit=100)["task_instances"]

    def task(self, task_id):
        return self.api.get(f"{self.path}/taskInstances/{task_id}")

    def wait_for_task(self, task_id, state):
        eventually(f"{task_id} to be {state}", lambda: self.task(task_id)["state"] == state)

    def result(self, task_id):
        return self.api.get(f"{self.path}/taskInstances/{task_id}/xcomEntries/return_value")["value"]

    def events(self):
        entries = self.api.get("/eventLogs", dag_id=self.dag_id, run_id=self.run_id, limit=100)["event_logs"]
        return [f"{entry['event']}: {entry['extra']}" for entry in entries]
