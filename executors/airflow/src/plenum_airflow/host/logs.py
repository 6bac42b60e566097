"""Serves this machine's task logs to Airflow's API server, as a Celery worker does."""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from airflow.configuration import conf
from airflow.utils.serve_logs import create_app


@contextmanager
def serving_logs(host: str) -> Iterator[None]:
    """If the port is taken, as by another host on this machine, the server says so and tasks run all the same."""
    server = multiprocessing.Process(target=_serve, args=(host,), name="serve-logs", daemon=True)
    server.start()
    try:
        yield
    finally:
        server.terminate()
        server.join()


def _serve(host: str) -> None:
    # Airflow's own serve_logs always listens on every address.
    port = conf.getint("logging", "worker_log_server_port")
    uvicorn.run(create_app(), host=host, port=port, log_config=None, access_log=False, timeout_graceful_shutdown=5)
