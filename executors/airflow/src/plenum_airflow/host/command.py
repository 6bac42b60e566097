"""Starts the runner, and joins it to Plenum until one of them is done."""

from __future__ import annotations

import asyncio
import logging
import os
import signal
import sys
from contextlib import suppress

from airflow.configuration import conf

from plenum_airflow.api import Client, Endpoint, PlenumError
from plenum_airflow.host import environment
from plenum_airflow.host.channel import Plan, RunnerProcess
from plenum_airflow.host.link import Link
from plenum_airflow.host.session import Session

log = logging.getLogger(__name__)

_MAX_CONCURRENCY = 10_000
_DEFAULT_CONCURRENCY = 32


def run_host(team: str | None, executor: str | None, concurrency: int | None, log_host: str | None) -> int:
    environment.hide_own_process()
    endpoint = Endpoint.find()
    if not endpoint.token:
        raise PlenumError("set PLENUM_TOKEN, or token under [plenum], to a worker token")
    if conf.get("plenum", "token", fallback=None) and "AIRFLOW__PLENUM__TOKEN" not in os.environ:
        log.warning("Tasks on this machine can read the token under [plenum]: give it as PLENUM_TOKEN instead")
    try:
        asyncio.run(_serve(Link(Client(endpoint, timeout=5), team), executor, concurrency, log_host))
    except KeyboardInterrupt:
        return 1
    return 0


async def _serve(link: Link, executor: str | None, concurrency: int | None, log_host: str | None) -> None:
    try:
        attached = await link.attach(executor)
        parallelism = attached.settings.get("core", {}).get("parallelism") or conf.get("core", "parallelism")
        concurrency = min(concurrency or int(parallelism) or _DEFAULT_CONCURRENCY, _MAX_CONCURRENCY)
        variables = environment.for_runner(os.environ, link.team, attached.settings, concurrency)
        runner = await RunnerProcess.start(Plan(attached.executor, link.team, log_host), variables)
        try:
            log.info("Running %s for %s, %d at a time", attached.executor, link.team or "every team", concurrency)
            await _join(Session(link, runner, attached, concurrency), runner)
        finally:
            await runner.close()
    finally:
        await link.close()


async def _join(session: Session, runner: RunnerProcess) -> None:
    def on_signal() -> None:
        if session.draining:
            runner.kill()
            sys.exit("plenum-airflow: stopped without waiting for running tasks")
        log.info("Draining: taking no more work, and waiting for what runs. Signal again to stop at once.")
        session.drain()

    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, on_signal)

    jobs = (session.run(), session.outlast_plenum(), runner.listen(session.report))
    done, pending = await asyncio.wait([asyncio.create_task(job) for job in jobs], return_when=asyncio.FIRST_COMPLETED)
    for task in pending:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
    for task in done:
        task.result()
