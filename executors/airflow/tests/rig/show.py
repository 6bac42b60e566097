"""Brings the tests' site up, and leaves it up until Ctrl-C."""

import signal
import tempfile
from contextlib import suppress
from pathlib import Path

from rig.postgres import postgres
from rig.site import Site


def main():
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print("Starting Postgres, Plenum, Redis and Airflow…", flush=True)
    with (
        suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="plenum-airflow-") as folder,
        postgres() as new_database,
        Site(Path(folder), new_database) as site,
    ):
        site.start()
        site.airflow.add_pool("team_b_pool", 4, team_name="team_b")
        for dag_id in ("a_flood", "b_on_global", "a_mapped", "a_producer", "a_foreign_pool"):
            site.airflow.trigger(dag_id)
        print(
            f"Airflow  {site.settings.airflow_url}  (no sign-in)",
            f"Plenum   {site.settings.plenum_url}  (token: {folder}/plenum/admin.token)",
            f"Logs     {folder}",
            "Five Dags have been triggered. a_foreign_pool is meant to fail. Ctrl-C stops and removes everything.",
            sep="\n",
            flush=True,
        )
        signal.pause()


if __name__ == "__main__":
    main()
