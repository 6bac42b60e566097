"""The worker's side of the exchange: report, claim and show life, one request at a time."""

from __future__ import annotations

import asyncio
import socket
from contextlib import suppress
from typing import Any

from plenum_airflow.api import PlenumError
from plenum_airflow.host.channel import Report, RunnerProcess
from plenum_airflow.host.link import Attached, Link

# Together these keep the reports within half a message, even if every character is escaped.
_MAX_REPORTS = 40
_MAX_MESSAGE_CHARACTERS = 1000

_GOODBYE_SECONDS = 5


class Session:
    def __init__(self, link: Link, runner: RunnerProcess, attached: Attached, concurrency: int) -> None:
        self.draining = False
        self._link, self._runner, self._concurrency = link, runner, concurrency
        self._executor, self._heartbeat = attached.executor, attached.heartbeat_seconds
        self._sequence = 0
        self._holding: set[str] = set()
        """The dispatch ids for which Plenum has no report yet."""
        self._reports: list[Report] = []
        self._refusal = ""

    def report(self, report: Report) -> None:
        self._reports.append(report)
        self._link.news.set()

    def drain(self) -> None:
        self.draining = True
        self._link.news.set()

    async def run(self) -> None:
        """Return once Plenum knows that this worker has left, and has all its reports."""
        while True:
            self._link.news.clear()
            said_draining = self.draining
            await self._exchange()
            if said_draining and not self._holding:
                break
            if not self._reports:
                with suppress(asyncio.TimeoutError):
                    await asyncio.wait_for(self._link.news.wait(), self._heartbeat * 0.8)
        if self._refusal:
            raise PlenumError(self._refusal)

    async def outlast_plenum(self) -> None:
        """Return once a draining worker has long had nothing to say but goodbye, which an outage must not hold up."""
        while True:
            was_done = self.draining and not self._holding
            await asyncio.sleep(_GOODBYE_SECONDS)
            if was_done and not self._holding:
                return

    async def _exchange(self) -> None:
        reports, self._reports = self._reports[:_MAX_REPORTS], self._reports[_MAX_REPORTS:]
        unreported = self._holding - {report.dispatch_id for report in reports}
        self._sequence += 1
        request = {
            "worker_id": self._link.worker_id,
            "sequence": self._sequence,
            "name": socket.gethostname(),
            "executor": self._executor,
            "concurrency": self._concurrency,
            "free": 0 if self.draining else max(0, self._concurrency - len(unreported)),
            "holding": sorted(unreported),
            "reports": [_on_the_wire(report) for report in reports],
            "draining": self.draining,
        }
        patience = max(self._heartbeat / 5, 0.1)
        answer = await self._link.ask("exchange", request, patience, lambda it: it.get("sequence") == self._sequence)

        self._holding = unreported
        self._heartbeat = answer.get("heartbeat_seconds") or self._heartbeat
        if answer.get("error") and not self._refusal:
            self._refusal = answer["error"]
            self.drain()
        for task in answer.get("tasks") or ():
            self._holding.add(task["dispatch_id"])
            self._runner.run(task["dispatch_id"], task.get("payload"))
        for dispatch_id in answer.get("stop") or ():
            self._runner.stop(dispatch_id)


def _on_the_wire(report: Report) -> dict[str, Any]:
    if report.failure is None:
        return {"dispatch_id": report.dispatch_id, "state": "success"}
    return {"dispatch_id": report.dispatch_id, "state": "failed", "message": report.failure[:_MAX_MESSAGE_CHARACTERS]}
