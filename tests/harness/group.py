"""Followers, and the wire between them and their leader."""
import contextlib
import heapq
import itertools
import random
import select
import socket
import threading
import time

import numpy as np

from . import clips, radio, uibc
from .processes import wait_for
from .rig import Rig
from .rtsp import Source
from .transport import Muxer

KEY = "a secret of some length"
PORT = 19010
WIRE_PORT = 6000
LEADER = {"group.role": "leader", "group.key": KEY}


@contextlib.contextmanager
def in_thread(function):
    """Runs the function during the block. Its argument tells it when to return."""
    done = threading.Event()
    thread = threading.Thread(target=function, args=(done.is_set,))
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def start_leader(rig, settings=None, **options):
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={**LEADER, **(settings or {})}, **options)
    sink.wait_for_log("is ready")
    return sink


def broadcast(source):
    stereo = np.stack([clips.tone(1, 500)[:, 0], clips.tone(1, 2000)[:, 0]], axis=1)
    return radio.Broadcast(source, Muxer(audio="lpcm"), radio.in_groups(clips.frames(60, (320, 192), 15), 60), 15,
                           (0.01, [payload for _, payload in clips.encode_sound("lpcm", stereo)]))


def play_until(live, condition, what):
    wait_for(lambda: live.run(0.25) or condition(), what, interval=0)


def turn_to(follower, live, display):
    """No one at a follower's desktop has asked for the cast, so it takes no input before a click."""
    play_until(live, lambda: display.number((20, 0, 600, 360)) is not None, "the picture")
    live.run(uibc.REACTION_TIME)
    follower.run("env", f"DISPLAY={display.env['DISPLAY']}", *"xdotool mousemove 320 90 click 1".split())


def connect_source(rig, dialect=None):
    """For a leader whose followers have joined."""
    source = Source(dialect or {})
    rig.cleanups.append(source.close)
    rig.connect(source)
    source.negotiate()
    wait_for(lambda: "packets" in rig.statistics(), "the player to start")
    return source


def neighbour(rig, name):
    """Another machine's worth of folders and bus, which ends with the first."""
    folder = rig.folder / name
    folder.mkdir()
    other = Rig(folder)
    other.processes = rig.processes
    other.cleanups = rig.cleanups
    other.start_bus()
    return other


def start_follower(rig, name, settings=None, leader="127.0.0.1", **options):
    """Returns its rig, with the daemon as `sink`."""
    other = neighbour(rig, name)
    other.sink = other.start_sink("--bus=session", settings={
        "sink.name": name, "group.role": "follower", "group.leader": leader, "group.key": KEY, **(settings or {})},
        **options)
    other.sink.wait_for_log("is ready")
    return other


def wait_for_members(rig, *names):
    def members():
        found = rig.ctl("group")["members"]
        return sorted(each["name"] for each in found) == sorted(names) and {each["name"]: each for each in found}
    return wait_for(lambda: members() or (not names and not rig.ctl("group")["members"]), f"the members {names}",
                    interval=0.1)


def carry(delays, finished, seen=None, injected=None, jitter=0, loss=0):
    """Passes datagrams between each port of `delays` and the leader, so many seconds late in both directions.

    They are appended to `seen` as (from the leader, bytes). Pairs of that form in the deque `injected` are sent on the
    last port's route, from the same addresses as the real ones. Each datagram is later still by up to `jitter`, so that
    it may be overtaken, and the share `loss` of them never comes.
    """
    routes, in_flight, order, chance = {}, [], itertools.count(), random.Random(1)
    for port, delay in delays.items():
        outer, inner = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_DGRAM)
        outer.bind(("", port))
        inner.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        routes.update({outer: (inner, delay), inner: (outer, delay)})
    targets = {each: ("127.0.0.1", PORT) for each in routes}
    while not finished():
        wait = max(in_flight[0][0] - time.monotonic(), 0) if in_flight else 0.05
        for ready in select.select(list(routes), [], [], wait)[0]:
            datagram, targets[ready] = ready.recvfrom(2000)
            way, delay = routes[ready]
            if chance.random() >= loss:
                due = time.monotonic() + delay + chance.uniform(0, jitter)
                heapq.heappush(in_flight, (due, next(order), way, datagram))
            if seen is not None:
                seen.append((targets[ready][1] == PORT, datagram))
        while in_flight and in_flight[0][0] <= time.monotonic():
            _, _, way, datagram = heapq.heappop(in_flight)
            way.sendto(datagram, targets[way])
        while injected:
            from_leader, datagram = injected.popleft()
            way = outer if from_leader else inner
            way.sendto(datagram, targets[way])
    for each in routes:
        each.close()
    return []
