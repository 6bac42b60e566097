"""The plenum-airflow command."""

from __future__ import annotations

import argparse
import logging
import sys

from plenum_airflow.api import PlenumError


def main() -> None:
    try:
        sys.exit(_run(sys.argv[1:]))
    except PlenumError as error:
        sys.exit(f"plenum-airflow: {error}")


def _run(arguments: list[str]) -> int:
    logging.getLogger("httpx").setLevel(logging.WARNING)  # It logs every request.
    # The imports are late so that wrong usage is answered without loading Airflow.
    if arguments[:1] == ["scheduler"]:
        from plenum_airflow.scheduler.command import run_scheduler

        return run_scheduler()

    flags = _parser().parse_args(arguments)
    from plenum_airflow.host.command import run_host

    log_host = None if flags.skip_serve_logs else flags.serve_logs_host
    return run_host(flags.team_name or None, flags.executor, flags.concurrency, log_host)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="plenum-airflow",
        description="Run Airflow's workloads through Plenum.",
        epilog="Plenum is found through PLENUM_URL and PLENUM_TOKEN, or url and token under [plenum].",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("scheduler", help="run Airflow's scheduler; takes the flags of airflow scheduler")
    host = commands.add_parser("executor", help="run one of [core] executor's classes on its queue")
    host.add_argument("--team-name", metavar="T", help="the executor's team (default: a global executor)")
    host.add_argument("--executor", metavar="NAME", help="its alias, module path or class name (default: the first)")
    host.add_argument(
        "--concurrency", metavar="N", type=_positive, help="workloads to run at once (default: [core] parallelism)"
    )
    host.add_argument("--skip-serve-logs", action="store_true", help="serve no task logs, as with remote logging")
    host.add_argument("--serve-logs-host", metavar="ADDRESS", default="", help="where to serve them (default: all)")
    return parser


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)
