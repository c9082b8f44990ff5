"""The screen and speakers that every player gets, and the watching of that screen."""
import contextlib
import multiprocessing
import tempfile
import time

from harness import clips
from harness.outputs import SoundServer, XScreen
from harness.processes import enter_new_network, wait_for
from harness.rig import Rig
from harness.rtsp import Source

SIZE = (1920, 1080)
POLL_INTERVAL = 0.0002


@contextlib.contextmanager
def stage():
    enter_new_network()
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(folder)
        try:
            rig.screen, rig.speakers = XScreen(rig, SIZE), SoundServer(rig)
            rig.env.update({**rig.screen.env, **rig.speakers.env})
            yield rig
        finally:
            rig.close()


def start_source_and_sink(rig, dialect=None, **settings):
    """With default settings, but for those given. Returns the source."""
    source = Source(dialect)
    rig.cleanups.append(source.close)
    sink = rig.start_sink("--connect=127.0.0.1",
                          settings={"video.sink": None, "audio.sink": None, **settings})
    source.negotiate()
    wait_for(lambda: "playing" in sink.log, "the session")
    return source


def start_mirasink(rig, **settings):
    return start_source_and_sink(rig, **settings).rtp


@contextlib.contextmanager
def watching(screen):
    """Yields a dictionary that afterwards holds when each picture first appeared."""
    width, height = SIZE
    cells = screen.pixels[height // 24, width // clips.CELLS // 2::width // clips.CELLS, 1]
    ours, theirs = multiprocessing.Pipe()
    finished = multiprocessing.RawValue("b", 0)

    def watch():
        seen, before = {}, None
        while not finished.value:
            if (levels := cells.tobytes()) != before:
                seen.setdefault(clips.read_cells(levels), time.monotonic())
                before = levels
            time.sleep(POLL_INTERVAL)
        theirs.send(seen)

    watcher = multiprocessing.get_context("fork").Process(target=watch, daemon=True)
    watcher.start()
    appeared = {}
    try:
        yield appeared
    finally:
        finished.value = 1
        appeared.update(ours.recv())
        watcher.join()
