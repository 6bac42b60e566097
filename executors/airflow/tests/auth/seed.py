"""Fills Airflow's database to match catalog.yaml. It runs as a script, with the API server's settings."""

from argparse import Namespace
from pathlib import Path

from airflow.cli.commands.dag_command import dag_reserialize
from airflow.configuration import AIRFLOW_HOME
from airflow.models import Connection, DagModel, Pool, Variable
from airflow.models.asset import AssetActive, AssetModel
from airflow.models.team import Team
from airflow.utils.db import upgradedb
from airflow.utils.session import create_session
from sqlalchemy import select, update

DAGS = {
    "a_etl": ("team_a_dags", "Asset('orders')"),
    "b_report": ("team_b_dags", "Asset('orders')"),
    "b_private": ("team_b_dags", None),
    "housekeeping": ("shared_dags", None),
}
SOURCE = """
from airflow.sdk import DAG, Asset, task

with DAG("{dag_id}", schedule={schedule}):
    task(lambda: None, task_id="work")()
"""

for dag_id, (bundle, schedule) in DAGS.items():
    folder = Path(AIRFLOW_HOME, bundle)
    folder.mkdir(exist_ok=True)
    (folder / f"{dag_id}.py").write_text(SOURCE.format(dag_id=dag_id, schedule=schedule))

upgradedb()
with create_session() as session:
    session.add_all([Team(name="team_a"), Team(name="team_b")])
    session.flush()
    for name, team in {"of_a": "team_a", "of_b": "team_b", "of_all": None}.items():
        session.add(Pool(pool=name, slots=1, include_deferred=False, team_name=team))
        session.add(Variable(key=name, val="value", team_name=team))
        session.add(Connection(conn_id=name, conn_type="generic", team_name=team))

dag_reserialize(Namespace(bundle_name=None))
with create_session() as session:
    session.execute(update(DagModel).values(is_paused=False))
    # Activating an asset is the scheduler's job, and there is none here.
    for asset in session.scalars(select(AssetModel)):
        session.merge(AssetActive.for_asset(asset))
