"""The guards that need no site."""

import subprocess
import sys

import pytest

from plenum_airflow.host.environment import for_runner
from rig.processes import bare_environment

INHERITED = {
    "PATH": "/bin",
    "PLENUM_TOKEN": "secret",
    "AIRFLOW__PLENUM__TOKEN": "secret",
    "AIRFLOW_VAR_SHARED": "everybody's",
    "AIRFLOW_VAR__TEAM_A___PW": "ours",
    "AIRFLOW_VAR__TEAM_AB___PW": "theirs",
    "AIRFLOW_CONN__TEAM_B___DB": "theirs",
    "AIRFLOW__TEAM_B___CELERY__BROKER_URL": "theirs",
    "AIRFLOW__TEAM_A___CELERY__BROKER_URL": "this machine's",
}


def test_a_teams_executor_gets_its_own_settings_only():
    settings = {"celery": {"broker_url": "Plenum's", "result_backend": "Plenum's"}}

    assert for_runner(INHERITED, "team_a", settings, 3) == {
        "PATH": "/bin",
        "AIRFLOW_VAR_SHARED": "everybody's",
        "AIRFLOW_VAR__TEAM_A___PW": "ours",
        "AIRFLOW__TEAM_A___CELERY__BROKER_URL": "this machine's",
        "AIRFLOW__TEAM_A___CELERY__RESULT_BACKEND": "Plenum's",
        "AIRFLOW__TEAM_A___CORE__PARALLELISM": "3",
        "AIRFLOW__CORE__PARALLELISM": "3",
    }


def test_a_global_executor_gets_no_teams_variables():
    assert for_runner(INHERITED, None, {}, 3).keys() == {"PATH", "AIRFLOW_VAR_SHARED", "AIRFLOW__CORE__PARALLELISM"}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("airflow.__version__ = '3.4.0'", "this is Airflow 3.4.0"),
        ("from airflow.models import Pool; Pool.slots_stats = lambda: {}", "Pool.slots_stats"),
    ],
)
def test_an_unknown_airflow_is_refused(tmp_path, change, complaint):
    program = f"import airflow; {change}; from plenum_airflow.cli import main; main()"
    environment = bare_environment() | {"AIRFLOW_HOME": str(tmp_path)}

    result = subprocess.run(
        [sys.executable, "-c", program, "scheduler"], env=environment, capture_output=True, text=True
    )

    assert result.returncode == 1
    assert complaint in result.stderr.splitlines()[-1]
