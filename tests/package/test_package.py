"""The package under lintian, and in a fresh root that has only what it depends on, for which it needs the network.

The root has this system's release and the package's architecture; tests/arm/run lets a foreign one run.
"""
import json
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from harness import clips
from harness.outputs import Recording, XScreen
from harness.processes import enter_new_network, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send_in_step

PACKAGE = Path(__file__).parents[2] / ".build/mirasink.deb"
APT = ["nice", "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-q", "-y",
       "--no-install-recommends", "-oDPkg::Options::=--force-unsafe-io"]
# What any package's coming and going changes.
BOOKKEEPING = ("var/log/", "var/cache/apt/", "var/cache/debconf/",
               "var/cache/ldconfig/", "var/lib/dpkg/", "tmp/", "proc/", "dev/")


def field(name):
    return subprocess.check_output(["dpkg-deb", "--field", PACKAGE, name], text=True).strip()


@pytest.fixture
def network():
    """It enters one of its own once all is installed."""


@pytest.fixture
def root():
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        subprocess.run(["nice", "unshare", "--mount", "debootstrap", "--variant=minbase",
                        "--arch=" + field("Architecture"), platform.freedesktop_os_release()["VERSION_CODENAME"],
                        folder], check=True)
        Path(folder).chmod(0o755)
        yield Path(folder)


def within(root, *command):
    enter = 'mount -t proc proc "$0/proc"; mount --rbind /dev "$0/dev"; exec chroot "$0" "$@"'
    return ["unshare", "--mount", "sh", "-ec", enter, root, *command]


def files(root):
    return {name for path in root.rglob("*") if not (name := str(path.relative_to(root))).startswith(BOOKKEEPING)}


def test_lintian_finds_no_fault():
    subprocess.run(["nice", "lintian", "--allow-root", "--fail-on=error,warning", PACKAGE], check=True)


def test_it_installs_plays_and_purges(root, rig):
    def run(*command):
        subprocess.run(within(root, *command), check=True, stdin=subprocess.DEVNULL)
    shutil.copy(PACKAGE, root / "tmp")
    run(*APT, "satisfy", field("Depends"))
    before, users = files(root), (root / "etc/passwd").read_text()
    run("dpkg", "--install", "/tmp/mirasink.deb")

    stream = Muxer("open", "aac").timetable(clips.frames(30), 30, clips.encode_sound("aac", clips.tone(1)))
    enter_new_network()
    screen, source, heard = XScreen(rig, (640, 360)), Source(), Recording(root / "tmp/heard")
    rig.cleanups.append(source.close)
    rig.env = {"PATH": "/usr/sbin:/usr/bin", "XDG_CACHE_HOME": "/tmp",
               "DBUS_SESSION_BUS_ADDRESS": "unix:path=/tmp/bus", **screen.env}
    rig.start(*within(root, "dbus-daemon", "--session", "--nofork", "--address=unix:path=/tmp/bus"))
    wait_for((root / "tmp/bus").exists, "the bus")
    sink = rig.start(*within(root, "mirasinkd", "--bus=session", "--connect=127.0.0.1",
                             "--set=audio.sink=" + heard.sink.replace(str(root), "")))
    source.negotiate()

    def keep_alive():
        """Under an emulator the cast may outlast the session's timeout."""
        assert source.request("GET_PARAMETER").status == 200

    def is_shown(number):
        shown = screen.number() == number
        if shown:
            keep_alive()
        return shown

    def ctl(*words):
        keep_alive()
        return json.loads(rig.run(*within(root, "mirasinkctl", "--json", *words)).stdout)
    wait_for(lambda: "packets" in ctl("status")["session"]["statistics"], "the player")
    assert source.offer["wfd_audio_codecs"].count("0000000") == 3
    send_in_step(source.rtp, stream, is_shown)
    heard.wait_for_tone(1000)
    ctl("snapshot", "/tmp/shown.png")
    assert clips.read_number(np.array(Image.open(root / "tmp/shown.png").convert("L"))) == 29
    assert ctl("status")["session"]["statistics"]["player_restarts"] == 0
    ctl("volume", "50")
    source.trigger("TEARDOWN")
    assert sink.wait() == 0 and (root / "var/lib/mirasink/settings").exists()

    run("dpkg", "--purge", "mirasink")
    assert files(root) - before == set() and (root / "etc/passwd").read_text() == users
