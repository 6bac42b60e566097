"""A throwaway Postgres cluster."""

import os
import pwd
import secrets
import shutil
import signal
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg2

from rig.processes import Service, bare_environment, free_port


def _programs():
    if initdb := shutil.which("initdb"):
        return Path(initdb).resolve().parent
    patterns = ("usr/lib/postgresql/*/bin", "usr/pgsql-*/bin", "opt/homebrew/opt/postgresql*/bin")
    found = sorted(folder for pattern in patterns for folder in Path("/").glob(pattern) if (folder / "initdb").exists())
    assert found, "the tests need Postgres's server programs: install the package postgresql"
    return found[-1]


@contextmanager
def postgres():
    """Yield a function that creates a database and returns its URL."""
    with tempfile.TemporaryDirectory(prefix="plenum-airflow-postgres-") as name:
        folder, programs, port, password = Path(name), _programs(), free_port(), secrets.token_hex(16)
        (folder / "password").write_text(password)
        account = {}
        if os.geteuid() == 0:  # Postgres refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (folder, folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)

        def run(program, *flags):
            command = [programs / program, "-D", folder / "data", *flags]
            return Service(folder / f"{program}.log", command, bare_environment(), **account).start()

        initdb = run("initdb", "-U", "postgres", "--pwfile=password", "-A", "md5", "-E", "UTF8", "--no-locale", "-N")
        assert initdb.wait() == 0, initdb.tail()
        server = run("postgres", "-h", "127.0.0.1", "-p", port, "-k", "", "-F", "-N", 200)
        url = f"postgresql://postgres:{password}@127.0.0.1:{port}"

        def new_database():
            database = f"db_{secrets.token_hex(4)}"
            with closing(psycopg2.connect(f"{url}/postgres")) as connection:
                connection.autocommit = True
                connection.cursor().execute(f"create database {database}")
            return f"{url}/{database}"

        try:
            server.wait_for("ready to accept connections")
            yield new_database
        finally:
            server.stop(signal.SIGQUIT)
