"""From a mouse's move until its bytes are at the source, while 1080p plays."""
import ctypes
import multiprocessing
import random
import socket
import time

import numpy as np

from harness import clips, uibc
from harness.transport import Muxer, send

from .stage import SIZE, stage, start_source_and_sink

X11, XTEST = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXtst.so.6")
X11.XOpenDisplay.restype = ctypes.c_void_p
STRIP = 100
# The stream is still 1080p, but the X server has little to copy.
SMALL_WINDOW = (480, 270)
REPORT_SIZE = 16
FORK = multiprocessing.get_context("fork")


def open_display(rig):
    return ctypes.c_void_p(X11.XOpenDisplay(rig.env["DISPLAY"].encode()))


def start(rig, work):
    process = FORK.Process(target=work, daemon=True)
    process.start()
    rig.cleanups.append(process.kill)


def start_relay(rig, prepare):
    """A process that does nothing but write a report to TCP after each wait. Returns the other end."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        def relay():
            wait = prepare()
            out = socket.create_connection(listener.getsockname())
            out.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                wait()
                out.send(bytes(REPORT_SIZE))
        start(rig, relay)
        return listener.accept()[0]


def watch_strip(rig):
    """Takes the moves over the screen's left edge, through a window that draws nothing."""
    display, input_only, pointer_motion = open_display(rig), 2, 1 << 6
    window = X11.XCreateWindow(display, X11.XDefaultRootWindow(display), 0, 0, STRIP, SIZE[1], 0, 0, input_only,
                               None, ctypes.c_ulong(0), None)
    X11.XSelectInput(display, window, pointer_motion)
    X11.XMapRaised(display, window)
    X11.XSync(display, 0)
    event = ctypes.create_string_buffer(192)
    return lambda: X11.XNextEvent(display, event)


def one_at_a_time(ways, seconds):
    """The ways take turns, at random moments, so that all meet the same load."""
    delays = {name: [] for name in ways}
    end, step = time.monotonic() + seconds, 0
    while time.monotonic() < end:
        step += 1
        for name, (cause, connection) in ways.items():
            time.sleep(random.uniform(0.0005, 0.002))
            began = time.monotonic()
            cause(step)
            connection.recv(REPORT_SIZE, socket.MSG_WAITALL)
            delays[name].append(1000 * (time.monotonic() - began))
    return delays


def at_1000_hertz(rig, move, channel, seconds, window):
    """The delay of each move that arrives, in order. A move's place says which it is."""
    count, row = 1000 * seconds, 250
    sent = FORK.RawArray("d", count)

    def shake():
        began = time.monotonic()
        for index in range(count):
            time.sleep(max(0, began + index / 1000 - time.monotonic()))
            sent[index] = time.monotonic()
            move(2 * STRIP + index % row, index // row)
    start(rig, shake)
    delays, index = [], 0
    while index < count - 1:
        _, x, y, _, _ = uibc.read_mouse(channel.read(), window)
        index = int(y) * row + int(x) - 2 * STRIP
        delays.append(1000 * (time.monotonic() - sent[index]))
    return delays


def measure(timetable, seconds, window):
    with stage() as rig:
        channel = uibc.BackChannel(rig)
        source = start_source_and_sink(rig, uibc.dialect(uibc.selection(hidc="Mouse/USB")),
                                       **{"video.fullscreen": str(window == SIZE)})
        rig.run("xdotool", "search", "--sync", "--onlyvisible", "--class", "mirasink", "windowsize", *window)
        start(rig, lambda: send(source.rtp, timetable))
        time.sleep(2)
        display = open_display(rig)

        def move(x, y):
            XTEST.XTestFakeMotionEvent(display, 0, x, y, ctypes.c_ulong(0))
            X11.XFlush(display)
        move(2 * STRIP, STRIP)
        channel.accept().read()
        channel.connection.settimeout(None)
        ours, theirs = socket.socketpair()
        delays = one_at_a_time({
            "bare socket relay": (lambda step: ours.send(b"x"), start_relay(rig, lambda: lambda: theirs.recv(1))),
            "bare relay of the X event": (lambda step: move(step % STRIP, STRIP),
                                          start_relay(rig, lambda: watch_strip(rig))),
            "mirasink": (lambda step: move(2 * STRIP + step % STRIP, STRIP), channel.connection),
        }, 2 * seconds)
        stream = at_1000_hertz(rig, move, channel, seconds, window)
        assert rig.screen.number((0, 0, *window)) > 3 * seconds * 30, "the picture did not keep playing"
    return delays, stream


def report(options):
    length = 3 * options.seconds + 6
    frames = clips.frames(length * 30, SIZE, key_every=30, kilobits=8000)
    timetable = Muxer("open", "aac").timetable(frames, 30, clips.encode_sound("aac", clips.tone(length)))
    print("| Window | Way | Moves | Median, ms | 99th percentile, ms | Above the socket relay's, ms |")
    print("|---|---|--:|--:|--:|--:|")
    notes = []
    for window in (SIZE, SMALL_WINDOW):
        delays, stream = measure(timetable, options.seconds, window)
        floor = np.percentile(delays["bare socket relay"], 99)
        for name, values in {**delays, "mirasink at 1000 Hz": stream}.items():
            median, high = np.percentile(values, [50, 99])
            print("| %dx%d " % window + f"| {name} | {len(values)} | {median:.2f} | {high:.2f} | {high - floor:.2f} |")
        notes.append(f"{np.median(stream[:1000]):.2f} and {np.median(stream[-1000:]):.2f} ms")
    print(f"\nAt 1000 Hz, the medians of the first second and of the last were {', and '.join(notes)}.")
