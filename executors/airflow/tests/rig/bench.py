"""Airflow alone against Airflow with Plenum.

One site serves both, and only the scheduler's command changes. The two take turns, in alternating order, so that a
drift in the machine's speed falls on both. Times are those in Airflow's database.
"""

import argparse
import os
import platform
import statistics
import tempfile
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

from rig.postgres import postgres
from rig.processes import eventually
from rig.settings import LOCAL_ONLY, PARALLELISM
from rig.site import BIN, HOSTING, SCHEDULING, Site

ALONE, WITH_PLENUM = "Airflow alone", "with Plenum"


def seconds(since, until):
    first, last = (datetime.fromisoformat(time.replace("Z", "+00:00")) for time in (since, until))
    return (last - first).total_seconds()


def duration(airflow, dag_id):
    run = airflow.trigger(dag_id)
    assert run.wait() == "success"
    times = airflow.get(run.path)
    return seconds(times["start_date"], times["end_date"])


def wait_behind_a_backlog(airflow):
    flood = airflow.trigger("a_flood")
    eventually("the backlog", lambda: any(task["state"] == "running" for task in flood.tasks()))
    run = airflow.trigger("b_on_global")
    assert run.wait() == flood.wait() == "success"
    return seconds(airflow.get(run.path)["start_date"], run.task("only")["start_date"])


ROWS = {
    "a chain of 10 empty tasks": lambda airflow: duration(airflow, "bench_chain"),
    "32 empty tasks side by side": lambda airflow: duration(airflow, "bench_fan"),
    "team_b's wait behind team_a's 40 two-second tasks": wait_behind_a_backlog,
}


@contextmanager
def scheduling(site, mode):
    services = {"alone": SCHEDULING} if mode == ALONE else {"global": HOSTING, "scheduler": SCHEDULING}
    with ExitStack() as stack:
        for name in services:
            stack.callback(site[name].start().stop)
        for name, ready in services.items():
            site[name].wait_for(ready)
        duration(site.airflow, "b_on_global")  # To warm up.
        yield


def measure(site, rounds):
    site.start_core()
    site.add("alone", [BIN / "airflow", "scheduler", "--skip-serve-logs"], site.control)
    site.add_scheduler("scheduler")
    site.add_host("global", None)
    site.wait_for_airflow()
    times = defaultdict(list)
    for number in range(rounds):
        for mode in (ALONE, WITH_PLENUM) if number % 2 == 0 else (WITH_PLENUM, ALONE):
            with scheduling(site, mode):
                for row, take in ROWS.items():
                    times[row, mode].append(take(site.airflow))
                    print(f"round {number + 1}, {mode}, {row}: {times[row, mode][-1]:.1f} s", flush=True)
    return times


def report(times, rounds):
    print(f"\nMedians of {rounds} (least to most), LocalExecutor with parallelism {PARALLELISM},", end=" ")
    print(f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}\n")
    print(f"| | {ALONE} | {WITH_PLENUM} | ratio |\n|---|---|---|---|")
    for row in ROWS:
        alone, ours = times[row, ALONE], times[row, WITH_PLENUM]
        cells = [f"{statistics.median(each):.1f} s ({min(each):.1f} to {max(each):.1f})" for each in (alone, ours)]
        print(f"| {row} | {' | '.join(cells)} | {statistics.median(ours) / statistics.median(alone):.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    with (
        tempfile.TemporaryDirectory(prefix="plenum-airflow-") as folder,
        postgres() as new_database,
        Site(Path(folder), new_database, LOCAL_ONLY) as site,
    ):
        report(measure(site, rounds), rounds)


if __name__ == "__main__":
    main()
