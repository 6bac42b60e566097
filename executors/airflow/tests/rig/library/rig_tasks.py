"""What the Dags use to show the tests where and how often they ran."""

import os
import time
from pathlib import Path


def loopback():
    return "127.0.0.1"


def write_mark(run_id, name):
    with Path(os.environ["RIG_MARKS"], f"{run_id}.{name}").open("a") as file:
        print(os.environ["RIG_MACHINE"], file=file)


def mark(run_id, ti):
    write_mark(run_id, ti.task_id)


def wait_at_gate(run_id, ti):
    mark(run_id, ti)
    while not Path(os.environ["RIG_MARKS"], f"{run_id}.gate").exists():
        time.sleep(0.2)


def deadline_missed(context):
    write_mark(context["dag_run"]["dag_run_id"], "deadline")
