"""The subjects on which the scheduler publishes, on a NATS server with no Plenum, where messages stay."""

import asyncio
import json
import os
from types import SimpleNamespace

import nats
import pytest
from nats.js.api import DiscardPolicy

from plenum_airflow.scheduler.book import Book
from plenum_airflow.scheduler.catalog import AirflowCatalog
from plenum_airflow.scheduler.courier import Courier
from plenum_airflow.scheduler.stream import Stream
from plenum_airflow.scheduler.sync import CatalogSync
from plenum_airflow.scheduler.tickets import Ticket
from rig.processes import Service, eventually, free_port

CONFIG = """
listen: "127.0.0.1:%d"
jetstream { store_dir: "store" }
no_auth_user: scheduler
authorization { users: [{user: admin, password: admin}, {user: scheduler, permissions: {publish: {deny: %s}}}] }
"""
TEAM_OF_DAG = {"a": "team_a", "b": "team_b", "global": None}


class Scheduler:
    """A real courier, stream and catalog sync, with a made-up Airflow catalog and an API that accepts it."""

    def __init__(self, port):
        self.port, self.count, self.book = port, 0, Book(token_life=600)
        endpoint = SimpleNamespace(url="", token=None, ca_file=None)
        api = SimpleNamespace(endpoint=endpoint, get=lambda _: {"items": []}, post=lambda *_, **__: None)
        self.stream = Stream(api, self.book.hear)
        self.courier = Courier(api, self.stream, CatalogSync(api), self.book)

    def queue(self, count=1, **fields):
        for _ in range(count):
            self.count += 1
            self.book.add([Ticket(None, {"id": str(self.count), **fields}, None, lambda *_: None)])

    def as_admin(self, work):
        async def connect_and_work():
            async with await nats.connect(f"nats://admin:admin@127.0.0.1:{self.port}") as connection:
                return await work(connection.jetstream())

        return asyncio.run(connect_and_work())

    def take_messages(self):
        """Empty the stream, and return each message's subject and how many tickets it had."""

        async def take(jetstream):
            state = (await jetstream.stream_info("PLENUM_IN")).state
            numbers = range(state.last_seq - state.messages + 1, state.last_seq + 1)
            messages = [await jetstream.get_msg("PLENUM_IN", number) for number in numbers]
            await jetstream.purge_stream("PLENUM_IN")
            return [(message.subject, len(json.loads(message.data))) for message in messages]

        return self.as_admin(take)


@pytest.fixture
def start(tmp_path, monkeypatch, request):
    entries = {}
    for name, team in TEAM_OF_DAG.items():
        entries["bundles", name] = {"name": name, "team_name": team}
        entries["dags", name] = {"dag_id": name, "bundle_name": name}
    monkeypatch.setattr(AirflowCatalog, "read", lambda *_: entries)
    monkeypatch.setattr(Ticket, "fresh_payload", lambda _: {})

    def starting(denied=(), subjects=("plenum.in.>",), **limits):
        assert "NATS_BINARY" in os.environ, "run this through make, or set NATS_BINARY"
        port = free_port()
        (tmp_path / "nats.conf").write_text(CONFIG % (port, json.dumps(denied)))
        server = Service(tmp_path / "nats.log", [os.environ["NATS_BINARY"], "--config", "nats.conf"], {}).start()
        request.addfinalizer(server.stop)
        server.wait_for("Server is ready")
        monkeypatch.setenv("PLENUM_NATS_URL", f"nats://127.0.0.1:{port}")
        scheduler = Scheduler(port)
        scheduler.as_admin(lambda jetstream: jetstream.add_stream(name="PLENUM_IN", subjects=subjects, **limits))
        scheduler.as_admin(lambda jetstream: jetstream.add_stream(name="PLENUM_OUT", subjects=["plenum.out.>"]))
        scheduler.stream.ensure_open()
        request.addfinalizer(scheduler.stream.close)
        return scheduler

    return starting


def test_each_workload_goes_on_its_teams_subject(start):
    scheduler = start()
    for fields, subject in [
        ({"dag_id": "a"}, "plenum.in.task.team_a"),
        ({"dag_id": "global"}, "plenum.in.task._global"),
        ({"dag_id": "unknown"}, "plenum.in.task"),
        ({"kind": "connection_test", "team_name": "team_b"}, "plenum.in.task.team_b"),
        ({"kind": "connection_test", "team_name": None}, "plenum.in.task._global"),
        ({"kind": "connection_test", "team_name": "team.b"}, "plenum.in.task"),
    ]:
        scheduler.queue(**fields)
        scheduler.courier.publish()
        assert scheduler.take_messages() == [(subject, 1)]


def test_new_tickets_pass_another_teams_huge_batch(start):
    scheduler = start()
    scheduler.queue(1500, dag_id="a")
    assert scheduler.courier.publish()
    scheduler.queue(dag_id="b")
    assert not scheduler.courier.publish()

    a, b = "plenum.in.task.team_a", "plenum.in.task.team_b"
    assert scheduler.take_messages() == [(a, 1000), (b, 1), (a, 500)]


def test_a_full_line_holds_up_no_other(start):
    scheduler = start(max_msgs_per_subject=1, discard=DiscardPolicy.NEW, discard_new_per_subject=True)
    scheduler.queue(dag_id="a")
    scheduler.courier.publish()
    scheduler.queue(2, dag_id="a")
    scheduler.queue(3, dag_id="b")
    assert not scheduler.courier.publish()
    assert scheduler.take_messages() == [("plenum.in.task.team_a", 1), ("plenum.in.task.team_b", 3)]

    messages = eventually("the rest", lambda: scheduler.courier.publish() or scheduler.take_messages())
    assert messages == [("plenum.in.task.team_a", 2)]


@pytest.mark.parametrize("broker", [{"denied": ["plenum.in.task.*"]}, {"subjects": ["plenum.in.task"]}], ids=str)
def test_without_the_teams_subjects_workloads_go_on_the_shared_line(start, broker, monkeypatch):
    scheduler = start(**broker)
    if "denied" in broker:
        # The denial itself must bring the fallback, rather than the timeout that would follow it.
        monkeypatch.setattr(Stream, "_is_absent", lambda *_: False)
    scheduler.queue(dag_id="a")
    scheduler.queue(2, dag_id="b")
    scheduler.courier.publish()
    assert scheduler.take_messages() == [("plenum.in.task", 1), ("plenum.in.task", 2)]
