"""A scratch folder and an environment in which to start the sink and the things around it."""
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from . import speeds
from .hardware import stand_ins
from .processes import PATIENCE, Process, installed, wait_for

INHERITED = ("PATH", "GST_REGISTRY", "GST_REGISTRY_UPDATE", "UBSAN_OPTIONS", "G_SLICE")
COMPLAINT = re.compile(r"ERROR: (Leak|Address)Sanitizer|ThreadSanitizer|runtime error|CRITICAL|SIGSEGV|SIGABRT|SIGTRAP")
# Unlike the usual one, it starts none of this machine's services.
SESSION_BUS = """<busconfig><type>session</type><listen>unix:path={path}</listen><policy context="default">
  <allow send_destination="*" eavesdrop="true"/><allow eavesdrop="true"/><allow own="*"/></policy></busconfig>"""
CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGTRAP, signal.SIGBUS, signal.SIGFPE, signal.SIGILL)


class Rig:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.processes = []
        self.cleanups = []
        runtime = self.folder / "run"
        runtime.mkdir(mode=0o700)
        self.env = {name: os.environ[name] for name in INHERITED if name in os.environ}
        if "GST_REGISTRY" in self.env and self.env.get("GST_REGISTRY_UPDATE") != "no":
            self.use_own_registry()
        # Looking names up would cost every player a quarter of a second at its exit.
        self.env["LSAN_OPTIONS"] = (f"exitcode=0:suppressions={Path(__file__).with_name('leaks.supp')}:"
                                    f"symbolize={os.environ.get('MIRASINK_SYMBOLS', 0)}")
        if os.environ.get("MIRASINK_ROOT") == "debian12":
            # GLib has no frame pointers, so only this slower way finds the functions that leaks.supp names in it.
            self.env["LSAN_OPTIONS"] += ":fast_unwind_on_malloc=0:malloc_context_size=10:symbolize=1"
        self.env.update(HOME=str(self.folder), XDG_RUNTIME_DIR=str(runtime),
                        DBUS_SYSTEM_BUS_ADDRESS=f"unix:path={runtime}/system-bus")
        # No player then times its decoder, so no offer depends on how busy this machine is.
        self.speed_cache = self.folder / ".cache/mirasink/decoder-speeds"
        speeds.remember(self.speed_cache)

    def use_own_registry(self):
        """Some plug-ins depend on the home folder, so a player writes GStreamer's registry anew in each rig."""
        self.env.update(GST_REGISTRY=shutil.copy(self.env["GST_REGISTRY"], str(self.folder)), GST_REGISTRY_UPDATE="yes")

    def start(self, *command, env=None, **options):
        log = self.folder / f"{len(self.processes)}-{Path(str(command[0])).name}.log"
        self.processes.append(Process(command, log, {**self.env, **(env or {})}, **options))
        # A station gives its association up after 0.3 s without an answer, and an emulated guest can be that busy.
        if command[0] in ("wpa_supplicant", "hostapd"):
            os.setpriority(os.PRIO_PROCESS, self.processes[-1].pid, -20)
        return self.processes[-1]

    def run(self, *command, check=True, **options):
        result = subprocess.run([str(word) for word in command], env=self.env, capture_output=True,
                                timeout=3 * PATIENCE, **{"text": True, **options})
        assert not check or result.returncode == 0, (command, result.stdout, result.stderr)
        assert not COMPLAINT.search(str(result.stderr)), result.stderr
        return result

    @property
    def has_bus(self):
        return "DBUS_SESSION_BUS_ADDRESS" in self.env

    def start_session_bus(self, name):
        """Returns the environment that leads to it."""
        path = self.folder / "run" / name
        (self.folder / f"{name}.conf").write_text(SESSION_BUS.format(path=path))
        self.start("dbus-daemon", "--nofork", "--config-file", self.folder / f"{name}.conf")
        wait_for(path.exists, "the session bus")
        return {"DBUS_SESSION_BUS_ADDRESS": f"unix:path={path}"}

    def start_bus(self):
        """The one that everything started from now on uses."""
        if not self.has_bus:
            self.env.update(self.start_session_bus("bus"))

    def start_sink(self, *flags, settings=None, env=None, wrapper=()):
        """Unless the settings say otherwise, it shows and plays into nothing, and leaves the radios alone."""
        settings = {"video.sink": "fakesink", "audio.sink": "fakesink sync=true", "wifi.enabled": "false",
                    **(settings or {})}
        if "MIRASINK_THREADS" in os.environ:
            env = {"LD_PRELOAD": self.sanitizer, "TSAN_OPTIONS": "ignore_noninstrumented_modules=1", **(env or {})}
        assignments = [f"--set={key}={value}" for key, value in settings.items() if value]
        return self.start(*wrapper, installed("mirasinkd"), "--config=/dev/null",
                          f"--state-dir={self.folder / 'state'}", *assignments, *flags, env=env)

    def ctl(self, *words, check=True):
        return json.loads(self.run(installed("mirasinkctl"), "--json", *words, check=check).stdout)

    def doctor(self, *flags, wrapper=(), env=None):
        """Its findings by check. The daemon's state is that of start_sink."""
        process = self.start(*wrapper, installed("mirasinkctl"), "--json", "doctor", "--config=/dev/null",
                             f"--state-dir={self.folder / 'state'}", *flags, env=env)
        status = process.wait(3 * PATIENCE)
        result = json.loads(process.log.splitlines()[-1])
        assert status == (not result["ok"])
        return {each["check"]: (each["result"], each["finding"], each["fix"]) for each in result["checks"]}

    def connect(self, source):
        """Unlike mirasinkctl connect, it returns at once."""
        self.run("dbus-send", "--print-reply", "--dest=org.mirasink", "/org/mirasink", "org.mirasink.Sink1.Connect",
                 "string:" + source.host)

    def wait_for_idle(self):
        """Returns the status."""
        return wait_for(lambda: (status := self.ctl("status"))["state"] == "idle" and status, "the session's end")

    def statistics(self):
        return self.ctl("status")["session"]["statistics"]

    def wait_for_path(self, **expected):
        """Returns the whole video path, once it has those values."""
        def reached():
            path = self.ctl("status")["video_path"]
            return expected.items() <= path.items() and path
        return wait_for(reached, lambda: f"{expected} in {self.ctl('status')['video_path']}", interval=0.1)

    def snapshot(self):
        self.ctl("snapshot", self.folder / "snapshot.png")
        with Image.open(self.folder / "snapshot.png") as picture:
            return np.array(picture.convert("RGB"))

    def wait_for_figure(self, name, least=1):
        """Returns all the statistics once that one has got so far."""
        def reached():
            figures = self.statistics()
            return figures.get(name, 0) >= least and figures
        return wait_for(reached, lambda: f"{name} >= {least} in {self.statistics()}", interval=0.1)

    def wait_for_frames(self, count):
        """Returns the statistics once so many frames have been shown, or skipped for being late."""
        def reached():
            figures = self.statistics()
            return figures.get("frames_shown", 0) + figures.get("frames_dropped", 0) >= count and figures
        figures = wait_for(reached, lambda: f"{count} frames in {self.statistics()}", interval=0.1)
        assert figures["frames_shown"] and figures["frames_shown"] + figures["frames_dropped"] == count
        return figures

    @property
    def sanitizer(self):
        """What must be preloaded first, if our programs are built with a sanitizer."""
        if "MIRASINK_THREADS" in os.environ:
            return stand_ins() + "/libglib-locks.so"
        return next(iter(re.findall(r"/\S*libasan\S*", self.run("ldd", installed("mirasinkd")).stdout)), None)

    def only_plugins(self, *plugins):
        """The environment in which GStreamer has only its core elements and those plug-ins."""
        folder = Path(tempfile.mkdtemp(prefix="plugins-", dir=self.folder))
        for name in ("coreelements", *plugins):
            [found] = Path("/usr/lib").glob(f"*/gstreamer-1.0/libgst{name}.so")
            (folder / found.name).symlink_to(found)
        return {"GST_PLUGIN_SYSTEM_PATH": str(folder), "GST_REGISTRY": f"{folder}.registry"}

    def launch(self, pipeline, plugins=(), **options):
        """gst-launch with our elements, the core ones and those plug-ins. Examining all would take long."""
        env = {"GST_PLUGIN_PATH": os.environ["MIRASINK_PREFIX"] + "/lib/gstreamer-1.0", **self.only_plugins(*plugins)}
        if self.sanitizer:
            env.update(LD_PRELOAD=self.sanitizer, ASAN_OPTIONS="detect_leaks=0")
        return self.start("gst-launch-1.0", "-qe", *pipeline.split(), env=env, **options)

    def close(self):
        """Stops everything, and returns the logs in which one of our programs misbehaved."""
        for cleanup in reversed(self.cleanups):
            cleanup()
        for process in reversed(self.processes):
            process.stop()
        return [f"status {process.wait()}: {process.log}" for process in self.processes
                if "mirasink" in process.log_path.name and
                (COMPLAINT.search(process.log) or -process.wait() in CRASHES)]
