"""The screen and speakers that every player gets, and the watching of that screen."""
import contextlib
import multiprocessing
import os
import subprocess
import tempfile
import threading
import time
from types import SimpleNamespace

import numpy as np

from harness import clips
from harness.outputs import SoundServer, XScreen
from harness.processes import enter_new_network, wait_for
from harness.rig import Rig
from harness.rtsp import Source
from harness.transport import send, send_together

SIZE = (1920, 1080)
POLL_INTERVAL = 0.0002
# The edge of the screen that has the number.
TOP, BOTTOM = 1, -1


def start_weston(rig, size):
    """It fills the X screen, and draws in software."""
    (rig.folder / "weston.ini").write_text("[shell]\nstartup-animation=none\npanel-position=none\n")
    rig.start("weston", "--backend=x11-backend.so", "--use-pixman", f"--config={rig.folder}/weston.ini",
              f"--width={size[0]}", f"--height={size[1]}", "--socket=wayland-bench")
    wait_for(rig.screen.pixels[size[1] // 2].any, "Weston's desktop")
    rig.env["WAYLAND_DISPLAY"] = "wayland-bench"


@contextlib.contextmanager
def stage(size=SIZE, with_weston=False):
    enter_new_network()
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(folder)
        try:
            rig.screen, rig.speakers = XScreen(rig, size), SoundServer(rig)
            rig.env.update({**rig.screen.env, **rig.speakers.env})
            if with_weston:
                start_weston(rig, size)
            yield rig
        finally:
            rig.close()


def start_source_and_sink(rig, dialect=None, **settings):
    """With default settings, but for those given. Returns the source."""
    source = Source(dialect)
    rig.cleanups.append(source.close)
    sink = rig.player = rig.start_sink("--connect=127.0.0.1", *["--bus=session"] * rig.has_bus,
                                       settings={"video.sink": None, "audio.sink": None, **settings})
    source.negotiate()
    wait_for(lambda: "playing" in sink.log, "the session")
    return source


def start_mirasink(rig, **settings):
    return start_source_and_sink(rig, **settings).rtp


def send_whole(connection, timetable, speed=1.0):
    """Like send, but in few calls to a frame, so that Python's own slowness is not counted as the player's."""
    return send(SimpleNamespace(send=lambda datagrams: send_together(connection, datagrams)),
                [(seconds, number, [datagrams]) for seconds, number, datagrams in timetable], speed)


def start_idle_sink(rig, env=None):
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"video.sink": None, "audio.sink": None}, env=env)
    wait_for(rig.screen.pixels.any, "the idle screen")
    time.sleep(1)
    return sink


@contextlib.contextmanager
def in_background(function, *arguments):
    """Runs it in another process, with a last argument that says when to end. Yields a list that afterwards holds
    what it returned."""
    ours, theirs = multiprocessing.Pipe()
    finished = multiprocessing.RawValue("b", 0)
    process = multiprocessing.get_context("fork").Process(
        target=lambda: theirs.send(function(*arguments, lambda: finished.value)), daemon=True)
    process.start()
    results = []
    try:
        yield results
    finally:
        finished.value = 1
        results += ours.recv()
        process.join()


def cells_on(screen, row):
    height, width, _ = screen.pixels.shape
    return screen.pixels[row * (height // 24), width // clips.CELLS // 2::width // clips.CELLS, 1]


def number_on(screen, row=BOTTOM):
    return clips.read_cells(cells_on(screen, row).tobytes())


def watch(screen, row, finished):
    cells = cells_on(screen, row)
    seen, before = {}, None
    while not finished():
        if (levels := cells.tobytes()) != before:
            seen.setdefault(clips.read_cells(levels), time.monotonic())
            before = levels
        time.sleep(POLL_INTERVAL)
    return list(seen.items())


@contextlib.contextmanager
def watching(screen, row=TOP):
    """Yields a dictionary that afterwards holds when each picture first appeared."""
    appeared = {}
    with in_background(watch, screen, row) as seen:
        yield appeared
    appeared.update(seen)


class Ear:
    """Notes when each beep leaves a sound server, and when each silence begins."""

    def __init__(self, rig, server):
        self.onsets, self.gaps = [], []
        recorder = rig.start("parec", "-d", "null.monitor", "--format=s16le", "--rate=48000", "--channels=1",
                             "--latency-msec=2", stdout=subprocess.PIPE, env=server.env)
        threading.Thread(target=self._listen, args=(recorder.popen.stdout,), daemon=True).start()

    def _listen(self, pipe):
        was_silent = True
        while data := os.read(pipe.fileno(), 65536):
            now = time.monotonic()
            loud = np.flatnonzero(np.abs(np.frombuffer(data, "<i2")) > 3000)
            if len(loud) and (not self.onsets or now - self.onsets[-1] > 0.5):
                # The monitor hands over each block as it begins to play.
                self.onsets.append(now + loud[0] / 48000)
            is_silent = bytes(24) in data
            self.gaps += [now] * (is_silent and not was_silent)
            was_silent = is_silent
