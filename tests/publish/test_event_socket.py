"""The socket's publisher, fed directly, with real clients."""

import json
import random
import socket
import stat
import threading
import weakref
from contextlib import ExitStack, closing

import numpy as np
import pytest

from edge_ocr import Error
from edge_ocr.common.events import Event, TrackedLine
from edge_ocr.publish import unix
from edge_ocr.publish.listener import listening_at
from edge_ocr.publish.sink import View
from edge_ocr.settings.watch import POSITIONS_REQUEST
from tests.support.watching import Host, open_files
from tools.trials.watch.rig import Client, connect, wait_for

BOX = ((0.0, 0.0), (9.0, 0.0), (9.0, 5.0), (0.0, 5.0))


def settled(number, text="Заказ\n4217"):
    return Event("settled", 1.0, number, text, 0.9, BOX)


def view_at(x):
    return View(width=64, height=48, tracks=(TrackedLine(1, "4217", 0.9, ((x, 0.0), *BOX[1:]), True),))


def serve(rig, max_clients=256):
    listener = rig.enter_context(listening_at(rig.socket))
    publisher = rig.enter_context(closing(unix.SocketPublisher(listener, max_clients=max_clients)))
    publisher.start(Host(), View())
    return publisher


def joined(rig):
    client = rig.client()
    client.expect("hello")
    return client


def test_a_late_client_is_told_what_is_in_view_and_then_what_happens(rig):
    publisher = serve(rig)
    publisher.publish([settled(1)], view_at(1))
    client = rig.client()
    assert [line["text"] for line in client.expect("hello", width=64)["lines"]] == ["4217"]
    client.connection.shutdown(socket.SHUT_WR)  # as socat and nc do when their input ends
    publisher.publish([settled(2)], view_at(1))
    publisher.close()
    assert list(client) == [settled(2).to_dict()]


def test_the_frame_of_the_last_event_is_let_go_when_a_newer_one_comes(rig):
    publisher, frame = serve(rig), np.zeros((48, 64), np.uint8)
    client, kept = joined(rig), weakref.ref(frame)
    publisher.publish([settled(1)], View(frame))
    client.expect("settled")
    del frame
    publisher.publish([], View())
    assert wait_for(lambda: kept() is None, "the frame to be freed")


def test_positions_come_only_on_request_and_only_when_something_moved(rig):
    publisher = serve(rig)
    overlay, plain = joined(rig), joined(rig)
    overlay.connection.sendall(b'junk\n{"positions": [\n' + POSITIONS_REQUEST[:5])
    overlay.connection.sendall(POSITIONS_REQUEST[5:])
    overlay.expect("positions", lines=[])
    for x in (1, 2):
        publisher.publish([], view_at(x))
        assert overlay.expect("positions")["lines"][0]["polygon"][0] == [x, 0]
    publisher.publish([settled(1)], view_at(2))
    overlay.expect("settled")
    overlay.connection.sendall(b'{"positions": false}\n')
    wait_for(lambda: not publisher._positions_wanted, "the request to be read")
    publisher.publish([settled(2)], view_at(3))
    publisher.close()
    assert [message["type"] for message in overlay] == ["settled"]
    assert [message["type"] for message in plain] == ["settled", "settled"]


def test_a_client_that_fell_behind_is_told_how_much_it_missed(rig):
    publisher, count = serve(rig), 150
    slow = joined(rig)
    healthy = joined(rig)
    for number in range(count):
        publisher.publish([settled(number, "x" * 10_000)], view_at(number))
        healthy.expect("settled", id=number)
    missed = slow.expect("status", state="dropped")["dropped"]
    assert [message["id"] for message in slow.heard[1:-1]] == list(range(count - missed))
    assert (count - missed) * 10_000 < 2 * unix.BACKLOG_BYTES
    assert slow.expect("hello")["lines"][0]["polygon"][0] == [count - 1, 0]
    publisher.publish([settled(count)], view_at(0))
    slow.expect("settled", id=count)


def test_a_hundred_clients_of_whom_forty_misbehave(rig):
    publisher, dice = serve(rig), random.Random(0)
    before = open_files()
    with ExitStack() as stack:
        clients = [stack.enter_context(closing(Client(connect(rig.socket)))) for _ in range(100)]
        for client in clients:
            client.expect("hello")
        healthy, noisy, leaving = clients[:60], clients[60:80], clients[80:90]  # the last ten only stop reading
        for index, client in enumerate(noisy):
            junk = (dice.randbytes(60_000), b"x" * 60_000, b'["positions",' + b"[" * 1000 + b"\n")[index % 3]
            client.connection.sendall(junk)
        for number in range(50):
            event = settled(number, "x" * 16_000)  # enough in all to fill a stuck client's backlog
            publisher.publish([event], View())
            if number % 5 == 0:
                leaving.pop().close()
            wanted = event.to_json().encode() + b"\n"
            assert all(client.readline() == wanted for client in healthy)
    wait_for(lambda: open_files() <= before, "every connection to be closed")


def test_when_full_a_stuck_client_gives_way_and_a_healthy_one_does_not(rig):
    publisher = serve(rig, max_clients=2)
    healthy = joined(rig)
    joined(rig)
    refused = rig.client()
    assert [message["state"] for message in refused] == ["refused"]
    for number in range(20):
        publisher.publish([settled(number, "x" * 100_000)], View())
        healthy.expect("settled", id=number)
    newcomer = joined(rig)
    publisher.publish([settled(99)], View())
    for client in (healthy, newcomer):
        client.expect("settled", id=99)


def test_text_that_is_not_unicode_cannot_break_the_stream(rig):
    publisher = serve(rig)
    client = joined(rig)
    publisher.publish([settled(1, "caf\udce9")], View())
    assert json.loads(client.readline())["text"] == "caf?"


def test_the_socket_is_for_its_user_and_group_and_is_removed_only_if_still_ours(rig):
    with listening_at(rig.socket):
        assert stat.S_IMODE(rig.socket.stat().st_mode) == 0o660
        rig.socket.rename(rig.folder / "moved")
        rig.socket.write_text("another program's")
    assert rig.socket.exists()


def test_of_many_that_start_at_once_over_a_stale_socket_one_wins(rig):
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(rig.socket))
    start, outcomes = threading.Barrier(6), []

    def claim():
        start.wait()
        try:
            outcomes.append(rig.enter_context(listening_at(rig.socket)))
        except Error as error:
            outcomes.append(str(error))

    for _ in range(6):
        threading.Thread(target=claim).start()
    wait_for(lambda: len(outcomes) == 6, "every claim")
    assert outcomes.count(f"{rig.socket}: the socket is in use by another program") == 5


@pytest.mark.parametrize(
    "name, cause",
    [("file", "is not a socket"), ("link", "is not a socket"), ("a/b", "No such file"), ("x" * 99, "107")],
)
def test_a_path_that_cannot_be_a_socket_is_left_alone(rig, name, cause):
    (rig.folder / "file").write_text("precious")
    (rig.folder / "link").symlink_to("file")
    with pytest.raises(Error, match=cause), listening_at(rig.folder / name):
        pass
    assert (rig.folder / "link").read_text() == "precious"
