"""No fault of a Dask cluster makes `read --scheduler` wait for ever."""

import asyncio
import threading

import pytest
from distributed import LocalCluster

from edge_ocr import Error
from edge_ocr.apps.batch import cluster
from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.batch.work import Job
from edge_ocr.settings.reader import ReaderSettings

INPUTS = [Input(f"{number}.png", b"no picture") for number in range(3)]
RELEASE = threading.Event()


@pytest.fixture
def local(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "POLL_S", 0.1)
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with LocalCluster(n_workers=0, threads_per_worker=2, processes=False, memory_limit=0, **place) as local:
        yield local


def read(local):
    outcomes = cluster.read_on_cluster(INPUTS, Job(ReaderSettings()), local.scheduler_address, lambda line: None)
    return [str(outcome.result) for outcome in outcomes]


def lose_tasks(local, count):
    """As when the scheduler fails while it handles a message."""
    handlers, sent = local.scheduler.stream_handlers, []
    update_graph = handlers["update-graph"]

    async def lossy(**message):
        if any("read_file" in str(key) for key in message["keys"]):
            sent.append(message)
            if len(sent) <= count:
                return
        await update_graph(**message)

    handlers["update-graph"] = lossy


def test_a_task_that_the_scheduler_lost_is_sent_again(local):
    local.scale(1)
    lose_tasks(local, 1)
    assert [line.partition(":")[0] for line in read(local)] == [item.name for item in INPUTS]


def test_a_scheduler_that_loses_every_task(local):
    local.scale(1)
    lose_tasks(local, 99)
    with pytest.raises(Error, match="gives its workers nothing to do"):
        read(local)


def test_a_cluster_that_no_worker_joins(local, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_TIMEOUT_S", 0.2)
    with pytest.raises(Error, match="no worker has joined"):
        read(local)


def test_a_scheduler_that_stops_answering(local, monkeypatch):
    monkeypatch.setattr(cluster, "ANSWER_TIMEOUT_S", 0.5)
    local.scheduler.handlers["processing"] = lambda workers: asyncio.sleep(2)
    with pytest.raises(Error, match="has not answered"):
        read(local)


def test_a_file_that_never_ends_does_not_cost_the_others(local, monkeypatch):
    read_input = cluster.read_input

    def stuck_on_the_last(reader, item, position, job):
        if position == 2:
            monkeypatch.setattr(cluster, "FILE_TIMEOUT_S", 5)
            RELEASE.wait()
        return read_input(reader, item, position, job)

    local.scale(1)
    monkeypatch.setattr(cluster, "read_input", stuck_on_the_last)
    try:
        assert ["not read within" in line for line in read(local)] == [False, False, True]
    finally:
        RELEASE.set()
