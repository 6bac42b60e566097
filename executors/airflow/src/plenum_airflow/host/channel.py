"""Both ends of the socket between the host and its runner, which carries lines of JSON."""

from __future__ import annotations

import asyncio
import json
import os
import select
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, NoReturn

from plenum_airflow.api import PlenumError


@dataclass(frozen=True)
class Plan:
    """What a runner is to host."""

    executor: str
    team: str | None
    log_host: str | None
    """The address at which to serve task logs: empty for all, and None for none."""


@dataclass(frozen=True)
class Report:
    dispatch_id: str
    failure: str | None = None


class RunnerProcess:
    """The host's end."""

    def __init__(
        self, process: asyncio.subprocess.Process, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._process, self._reader, self._writer = process, reader, writer

    @classmethod
    async def start(cls, plan: Plan, variables: dict[str, str]) -> RunnerProcess:
        """Return once the executor has started."""
        ours, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, so that Ctrl-C drains the host and does not reach the tasks.
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-m", "plenum_airflow.host.runner", str(theirs.fileno()), json.dumps(asdict(plan))),
                env=variables,
                stdin=asyncio.subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        runner = cls(process, *await asyncio.open_connection(sock=ours, limit=1 << 20))
        if error := (await runner._receive())["error"]:
            await runner.close()
            raise PlenumError(error)
        return runner

    def run(self, dispatch_id: str, payload: object) -> None:
        self._writer.write(_line({"run": dispatch_id, "payload": payload}))

    def stop(self, dispatch_id: str) -> None:
        self._writer.write(_line({"stop": dispatch_id}))

    async def listen(self, on_report: Callable[[Report], None]) -> NoReturn:
        while True:
            on_report(Report(**await self._receive()))

    async def close(self) -> None:
        """Have the executor end, and wait for it."""
        self._writer.close()
        await self._process.wait()

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)

    async def _receive(self) -> Any:
        with suppress(ConnectionError):
            if line := await self._reader.readline():
                return json.loads(line)
        status = await self._process.wait()
        self.kill()  # Its idle workers would wait for ever.
        raise PlenumError(f"the executor's process ended with status {status}")


class HostSocket:
    """The runner's end."""

    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.set_inheritable(False)
        # A task must not be able to read other tasks' workloads from it.
        os.register_at_fork(after_in_child=self._socket.close)
        self._unread = b""

    def announce(self, error: str | None) -> None:
        self._send({"error": error})

    def report(self, report: Report) -> None:
        self._send(asdict(report))

    def receive(self, timeout: float) -> list[dict[str, Any]] | None:
        """Return the orders that come within the timeout, or None once the host has gone."""
        if not select.select([self._socket], [], [], timeout)[0]:
            return []
        with suppress(ConnectionError):
            if data := self._socket.recv(1 << 20):
                *lines, self._unread = (self._unread + data).split(b"\n")
                return [json.loads(line) for line in lines]
        return None

    def _send(self, message: object) -> None:
        with suppress(ConnectionError):  # The next receive says so.
            self._socket.sendall(_line(message))


def _line(message: object) -> bytes:
    return json.dumps(message).encode() + b"\n"
