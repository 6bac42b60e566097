"""Creates Airflow's tables, and the teams that are named."""

import sys

from airflow.models.team import Team
from airflow.utils.db import initdb
from airflow.utils.session import create_session

initdb()
with create_session() as session:
    session.add_all(Team(name=name) for name in sys.argv[1:])
