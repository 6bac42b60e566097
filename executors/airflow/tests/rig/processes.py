"""Starting and stopping servers, and waiting for events."""

import atexit
import os
import random
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, suppress

import httpx
import psutil

PATIENCE = 400

_PORTS = range(15000, 32000)
_reservations = ExitStack()
atexit.register(_reservations.close)


def eventually(what, check, patience=PATIENCE):
    """Return the first true result of check. A server that is not listening yet counts as false."""
    __tracebackhide__ = True
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, ConnectionError, FileNotFoundError):
            if result := check():
                return result
        time.sleep(0.5)
    raise AssertionError(f"gave up waiting for {what}")


def free_port():
    """A port that nothing else is given while this process lives, by the same rule as the Go tests' FreeAddress.

    It lies below the range of outgoing connections, and the UDP port of the same number is its reservation.
    """
    for port in random.sample(_PORTS, len(_PORTS)):
        with suppress(OSError), socket.socket() as probe:
            _reservations.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("found no free port on loopback")


def bare_environment():
    """No setting, proxy or cluster of whoever runs the tests reaches a server."""
    return {name: os.environ[name] for name in ("PATH", "LANG", "TMPDIR") if name in os.environ}


class Service:
    def __init__(self, log, command, environment, **options):
        self.log, self.command, self.environment, self.options = log, list(map(str, command)), environment, options
        self.process, self._offset = None, 0

    def start(self, **variables):
        with self.log.open("ab") as output:
            self._offset = output.tell()
            self.process = subprocess.Popen(
                self.command,
                env=self.environment | variables,
                cwd=self.log.parent,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **self.options,
            )
        return self

    def output(self):
        """What it has written since it was last started."""
        return self.log.read_bytes()[self._offset :].decode(errors="replace")

    def tail(self, lines=40):
        return "\n".join(line[:400] for line in self.output().splitlines()[-lines:])

    def wait_until(self, what, check):
        def alive_and_ready():
            assert self.process.poll() is None, f"{self.log.stem} has exited:\n{self.tail()}"
            return check()

        return eventually(f"{self.log.stem}: {what}", alive_and_ready)

    def wait_for(self, text):
        self.wait_until(text, lambda: text in self.output())
        return self

    def wait(self):
        return self.process.wait(PATIENCE)

    def stop(self, how=signal.SIGTERM, patience=60):
        """Signal it, and in the end kill whatever is left of it and of what it started."""
        if self.process is None or self.process.poll() is not None:
            return
        family = psutil.Process(self.process.pid).children(recursive=True)
        self.process.send_signal(how)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        self.process.kill()
        self.process.wait()
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
