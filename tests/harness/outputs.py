"""Screens and speakers whose contents a test can read."""
import ctypes
import mmap
import os
import struct

import numpy as np

from . import banner, clips
from .processes import wait_for
from .transport import send_in_step

# For a test of a sink that has no screen to limit its offer, and no input devices of its own.
NO_SCREEN = {"video.sink": "fakesink"}


class XScreen:
    """An Xvfb without a window manager. `pixels` is a live view of its memory, as RGB."""

    def __init__(self, rig, size=(1280, 720)):
        folder = rig.folder / f"screen-{len(rig.processes)}"
        folder.mkdir()
        reader, writer = os.pipe()
        # Only the abstract socket: the one in /tmp would replace that of the user's own desktop.
        self.process = rig.start("Xvfb", "-displayfd", writer, "-noreset", "-nolisten", "unix",
                                 "-nocursor", "-screen", "0", "%dx%dx24" % size, "-fbdir", folder,
                                 pass_fds=[writer])
        os.close(writer)
        with open(reader) as pipe:
            self.env = {"DISPLAY": ":" + pipe.readline().strip()}
        assert self.env["DISPLAY"] != ":", self.process.log

        with open(folder / "Xvfb_screen0", "rb") as file:
            memory = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
        header = struct.unpack_from(">25I", memory)
        width, height = size
        self.pixels = np.frombuffer(memory, np.uint8, width * height * 4, header[0] + 12 * header[19]
                                    ).reshape(height, width, 4)[:, :, 2::-1]

    def number(self, box=None):
        """The number of the picture in the box (left, top, width, height), or on the whole."""
        left, top, width, height = box or (0, 0, self.pixels.shape[1], self.pixels.shape[0])
        return clips.read_number(self.pixels[top:top + height, left:left + width, 1])

    def play(self, connection, timetable, first=0, box=None):
        """Sends each picture once the last is on the screen."""
        send_in_step(connection, timetable, lambda index: self.number(box) == first + index)

    def set_output_property(self, name, data):
        x11, randr = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXrandr.so.2")
        x11.XOpenDisplay.restype = ctypes.c_void_p
        randr.XRRGetScreenResources.restype = ctypes.POINTER(ctypes.POINTER(ctypes.c_ulong))
        display = ctypes.c_void_p(x11.XOpenDisplay(self.env["DISPLAY"].encode()))
        outputs_field, integer_type = 5, 19
        output = randr.XRRGetScreenResources(display, x11.XDefaultRootWindow(display))[outputs_field][0]
        randr.XRRChangeOutputProperty(display, output, x11.XInternAtom(display, name.encode(), 0),
                                      integer_type, 8, 0, data, len(data))
        x11.XCloseDisplay(display)


def start_xvideo(rig, size=(800, 600)):
    """An X server that has XVideo, nested on a screen. Returns that, and the environment for its clients."""
    screen = XScreen(rig, size)
    rig.start("Xephyr", ":77", "-glamor", "-screen", "%dx%d" % size, "-nolisten", "unix", env=screen.env)
    wait_for(lambda: "X77" in rig.run("ss", "-lx").stdout, "Xephyr")
    return screen, {"DISPLAY": ":77"}


def lit_box(pixels):
    """(left, top, width, height) of all that is not black."""
    lit = pixels.max(axis=2) > 40
    if not lit.any():
        return (0, 0, 0, 0)
    columns, rows = np.flatnonzero(lit.any(axis=0)), np.flatnonzero(lit.any(axis=1))
    return (columns[0], rows[0], columns[-1] - columns[0] + 1, rows[-1] - rows[0] + 1)


def start_window_manager(rig, screen):
    # It claims the screen well before it has set itself up.
    rig.start("openbox", "--startup", "echo has started", env=screen.env).wait_for_log("has started")
    rig.env.update(screen.env)


class Recording:
    """A file of 48 kHz samples that grows."""

    def __init__(self, path, channels=2):
        self.path, self.channels = path, channels
        self.sink = ("audioconvert dithering=none ! audio/x-raw,format=S16LE,rate=48000,channels=2 ! "
                     f"filesink buffer-mode=unbuffered location={path}")

    def samples(self):
        data = self.path.read_bytes() if self.path.exists() else b""
        return np.frombuffer(data, "<i2", len(data) // 2 // self.channels * self.channels).reshape(-1, self.channels)

    def wait_for_tone(self, hertz):
        wait_for(lambda: clips.strongest_tone(self.samples()[-12000:]) == hertz,
                 f"a tone of {hertz} Hz", interval=0.1)


def silences(samples):
    """The length in milliseconds of each break in a steady tone."""
    levels = np.abs(samples[:len(samples) // 48 * 48, 0].astype(int)).reshape(-1, 48).max(axis=1)
    edges = np.flatnonzero(np.diff(np.concatenate([[False], levels < 3000, [False]])))
    return list(edges[1::2] - edges[::2])


class SoundServer:
    """A PulseAudio whose one output goes nowhere."""

    def __init__(self, rig):
        self.rig = rig
        self.folder = rig.folder / f"pulse-{len(rig.processes)}"
        self.folder.mkdir(mode=0o700)
        self.env = {"PULSE_SERVER": f"unix:{self.folder}/socket"}
        self.start()

    def start(self):
        self.process = self.rig.start(
            "pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
            "-L", f"module-native-protocol-unix auth-anonymous=1 socket={self.folder}/socket",
            "-L", "module-null-sink rate=48000 format=s16le norewinds=1",
            env={"HOME": str(self.folder), "XDG_RUNTIME_DIR": str(self.folder),
                 "DBUS_SESSION_BUS_ADDRESS": "disabled:"})
        wait_for(lambda: "null" in self.rig.run("pactl", "-s", self.env["PULSE_SERVER"], "list",
                                                "short", "sinks", check=False).stdout, "PulseAudio")

    def record(self):
        recording = Recording(self.folder / f"heard-{len(self.rig.processes)}.raw")
        with open(recording.path, "wb") as file:
            self.rig.start("parec", "-d", "null.monitor", "--format=s16le", "--rate=48000",
                           "--channels=2", "--latency-msec=10", stdout=file, env=self.env)
        wait_for(lambda: len(recording.samples()), "the recording to begin")
        return recording


class PictureLog:
    """A video.sink that keeps a small copy of every picture."""
    SIZE = (160, 96)

    def __init__(self, path):
        self.path = path
        self.sink = ("videoscale add-borders=false ! videoconvert ! "
                     "video/x-raw,format=GRAY8,width=%d,height=%d ! " % self.SIZE +
                     f"filesink append=true buffer-mode=unbuffered location={path}")

    def pictures(self):
        width, height = self.SIZE
        data = self.path.read_bytes() if self.path.exists() else b""
        count = len(data) // (width * height)
        drawn = np.frombuffer(data, np.uint8, count * width * height).reshape(-1, height, width)
        return np.delete(drawn, banner.find_redrawn(drawn), axis=0)

    def count(self):
        return len(self.pictures())

    def numbers(self):
        return [clips.read_number(picture) for picture in self.pictures()]

    def wait_for(self, number):
        wait_for(lambda: number in self.numbers(), lambda: f"picture {number} in {self.numbers()}")
        return self.numbers()

    def play(self, connection, timetable, held=0):
        """Sends each picture once the last has appeared, and returns the numbers of all so far. The first `held`
        pictures may each wait for the next."""
        before = self.count()
        send_in_step(connection, timetable, lambda index: self.count() + (index < held) > before + index)
        return self.numbers()

    def account_for(self, rig, count):
        """For a source that keeps its own pace: each picture has appeared in its turn, or the sink has counted it as
        skipped for being late. Returns the statistics."""
        numbers, figures = self.wait_for(count - 1), rig.wait_for_frames(count)
        assert numbers == sorted(set(numbers) & set(range(count)))
        assert (len(numbers) + figures["frames_dropped"], figures["frames_damaged"]) == (count, 0)
        return figures
