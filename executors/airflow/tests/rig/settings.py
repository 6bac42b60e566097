"""Who is told what. A team's machine gets neither Airflow's database nor the key that signs task tokens."""

import json
import secrets
from pathlib import Path

from rig.processes import bare_environment, free_port

HERE = Path(__file__).parent
TEAMS = ("team_a", "team_b", "team_c")
LOCAL_ONLY = "global_local:LocalExecutor;team_a=team_local:LocalExecutor"
EVERY_KIND = (
    "global_local:LocalExecutor,KubernetesExecutor;team_a=team_local:LocalExecutor;team_b=CeleryExecutor;"
    "team_c=rig_executors.Homemade,rig_executors.SingleTeam"
)
PARALLELISM = 4


def variables(sections):
    return {
        f"AIRFLOW__{section.replace('=', '___')}__{key}".upper(): str(value)
        for section, options in sections.items()
        for key, value in options.items()
    }


class Settings:
    def __init__(self, folder, executors):
        self.folder, self.executors = folder, executors
        self.ports = {name: free_port() for name in ("airflow", "plenum", "nats", "redis", "logs", "kubernetes")}
        self.airflow_url = f"http://127.0.0.1:{self.ports['airflow']}"
        self.plenum_url = f"http://127.0.0.1:{self.ports['plenum']}"
        self.redis_url = f"redis://127.0.0.1:{self.ports['redis']}"
        self._log_key, self._signing_key = secrets.token_hex(32), secrets.token_hex(32)

    def teams(self):
        """Plenum's to hand out, so no executor host is given these."""
        celery = {"broker_url": f"{self.redis_url}/2", "result_backend": f"{self.redis_url}/2", "sync_parallelism": 1}
        return variables(
            {
                "team_a=core": {"execution_api_server_url": f"{self.airflow_url}/execution/"},
                "team_b=core": {"parallelism": 2},
                "team_b=celery": celery,
            }
        )

    def plenum(self):
        core = {"executor": self.executors, "parallelism": PARALLELISM}
        return bare_environment() | variables({"core": core, "plenum": {"lease_timeout": 30}}) | self.teams()

    def machine(self, name):
        home = self.folder / "homes" / name
        home.mkdir(parents=True, exist_ok=True)
        bundles = [
            {
                "name": f"{owner}_dags",
                "classpath": "airflow.dag_processing.bundles.local.LocalDagBundle",
                "kwargs": {"path": str(self.folder / "dags" / owner)},
                **({"team_name": owner} if owner in TEAMS else {}),
            }
            for owner in ("team_a", "team_b", "shared")
        ]
        sections = {
            "core": {
                "executor": self.executors,
                "parallelism": PARALLELISM,
                "multi_team": True,
                "load_examples": False,
                "execution_api_server_url": f"{self.airflow_url}/execution/",
                "hostname_callable": "rig_tasks.loopback",
                "dagbag_import_timeout": 300,
                "fernet_key": "",
            },
            "api": {"base_url": self.airflow_url, "secret_key": self._log_key},
            "celery": {"broker_url": f"{self.redis_url}/1", "result_backend": f"{self.redis_url}/1"},
            "dag_processor": {"dag_bundle_config_list": json.dumps(bundles)},
            "kubernetes_executor": {"in_cluster": False, "config_file": self.folder / "kubeconfig"},
            "logging": {"worker_log_server_port": self.ports["logs"], "colored_console_log": False},
            "workers": {"execution_api_timeout": 120},
        }
        own = {
            "HOME": home,
            "AIRFLOW_HOME": home,
            "PYTHONPATH": HERE / "library",
            "PYTHONUNBUFFERED": 1,
            "PLENUM_URL": self.plenum_url,
            "RIG_MARKS": self.folder / "marks",
            "RIG_MACHINE": name,
        }
        return bare_environment() | variables(sections) | {name: str(value) for name, value in own.items()}

    def control_plane(self, database_url):
        sections = {
            "core": {
                "simple_auth_manager_all_admins": True,
                "dags_are_paused_at_creation": False,
                "max_active_tasks_per_dag": 64,
                "min_serialized_dag_update_interval": 0,
                "test_connection": "Enabled",
            },
            "api_auth": {"jwt_secret": self._signing_key},
            "connection_test": {"timeout": 300},
            "dag_processor": {
                "parsing_processes": 1,
                "refresh_interval": 3,
                "bundle_refresh_check_interval": 1,
                "min_file_process_interval": 3600,
                "dag_file_processor_timeout": 300,
            },
            "database": {"sql_alchemy_conn": database_url.replace("postgresql:", "postgresql+psycopg2:")},
            "scheduler": {"orphaned_tasks_check_interval": 3, "task_queued_timeout_check_interval": 2},
        }
        return self.machine("control") | variables(sections) | self.teams()
