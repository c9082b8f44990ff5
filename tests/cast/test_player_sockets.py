"""Sending from the very sockets that a player holds, to a bystander in the test's own network."""
import contextlib
import os
import select
import socket
import struct
from pathlib import Path

import pytest

from harness import clips, group
from harness.processes import LIBC, PATIENCE, wait_for
from harness.tcp_stream import start_tcp_cast
from harness.transport import Muxer
from harness.windows import WINDOWS

SYS_PIDFD_GETFD = 438
BYSTANDER = ("127.0.0.9", 6001)
WORDS = b"from the player"


@pytest.fixture
def bind(rig):
    def bound(address, kind=socket.SOCK_DGRAM):
        made = socket.socket(type=kind)
        rig.cleanups.append(made.close)
        made.bind(address)
        made.settimeout(PATIENCE)
        return made
    return bound


def sockets_of(rig, sink):
    """Copies of them, but for the connection to the daemon and those to the kernel."""
    [player] = sink.children()
    pidfd, found = os.pidfd_open(player), []
    for path in Path(f"/proc/{player}/fd").iterdir():
        if path.is_socket() and path.name != "3":
            found.append(socket.socket(fileno=LIBC.syscall(SYS_PIDFD_GETFD, pidfd, int(path.name), 0)))
            rig.cleanups.append(found[-1].close)
    os.close(pidfd)
    return [each for each in found if each.family != socket.AF_NETLINK]


def for_peer(host, port, family):
    """As in daemon/lib/multiroom/datagram.h."""
    address = struct.pack("H", family) + struct.pack(">H", port) + (
        socket.inet_aton(host) if family == socket.AF_INET else bytes(4) + socket.inet_pton(family, "::ffff:" + host))
    return struct.pack("N28sq?", len(WORDS), address, 0, False) + WORDS


def send_every_way(held, host, port):
    target = ("::ffff:" + host if held.family == socket.AF_INET6 else host, port)
    if held.family == socket.AF_UNIX:
        attempts = [lambda: held.send(for_peer(host, port, socket.AF_INET)),
                    lambda: held.send(for_peer(host, port, socket.AF_INET6))]
    else:
        attempts = [lambda: held.sendto(WORDS, target), lambda: held.sendmsg([WORDS], [], 0, target),
                    # An address of no family disconnects a socket, also one of TCP.
                    lambda: LIBC.connect(held.fileno(), bytes(16), 16), lambda: held.connect(target),
                    lambda: held.send(WORDS, socket.MSG_MORE), lambda: held.send(WORDS)]
    for attempt in attempts:
        with contextlib.suppress(OSError):
            attempt()


def wait_for_words(receiver):
    wait_for(lambda: WORDS in receiver.recv(2000), "the player's datagram", interval=0)


def is_reached(bystander):
    return bool(select.select([bystander], [], [], 0)[0])


def test_the_sockets_of_a_cast_reach_only_the_source(rig, cast, bind):
    bystander, rtcp = bind(BYSTANDER), bind(("127.0.0.1", 5001))
    _, sink = cast(dialect={**WINDOWS, "setup_reply": {
        "Session": "1", "Transport": "RTP/AVP/UDP;unicast;server_port=5000-5001"}})
    held = sockets_of(rig, sink)
    assert {each.getsockname()[1] for each in held if each.family == socket.AF_INET} >= {19000, 19002}
    for each in held:
        send_every_way(each, *BYSTANDER)
    assert not is_reached(bystander)
    wait_for_words(rtcp)
    assert not is_reached(bystander)


def test_the_socket_of_a_tcp_stream_cannot_be_connected_elsewhere(rig, dial, bind, pictures):
    bystander = bind(BYSTANDER, socket.SOCK_STREAM)
    bystander.listen()
    _, sink, stream = start_tcp_cast(rig, dial, {"video.sink": pictures.sink})
    assert pictures.play(stream, Muxer("bounded").timetable(clips.frames(2))) == [0, 1]
    held = [each for each in sockets_of(rig, sink) if each.type == socket.SOCK_STREAM]
    for each in held:
        send_every_way(each, *BYSTANDER)
    assert held and not is_reached(bystander)


def test_multiroom_reaches_only_the_leader_or_the_followers(rig, bind):
    bystander, between = bind(BYSTANDER), bind(("127.0.0.1", group.WIRE_PORT))
    follower = group.start_follower(rig, "screen", leader=f"127.0.0.1:{group.WIRE_PORT}")
    leader = group.start_leader(rig)
    join = between.recv(2000)
    for each in sockets_of(rig, follower.sink):
        send_every_way(each, *BYSTANDER)
    assert not is_reached(bystander)
    wait_for_words(between)

    member = bind(("127.0.0.2", 6002))
    bystander.sendto(join[:4] + bytes(4) + os.urandom(24), ("127.0.0.1", group.PORT))
    member.sendto(join, ("127.0.0.1", group.PORT))
    member.recv(2000)
    for target in (BYSTANDER, member.getsockname()):
        for each in sockets_of(rig, leader):
            send_every_way(each, *target)
    wait_for_words(member)
    assert not is_reached(bystander)
