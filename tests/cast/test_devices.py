"""The stored devices, and the idle screen. tests/lab has everything that takes a radio."""
import hashlib
import re

import numpy as np
import pytest
from PIL import Image

from harness import clips
from harness.outputs import XScreen
from harness.processes import installed, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send

VERSION_1 = """[shared]
ssid=4449524543542d61622d5456
key=sharedsharedshared
owner=true

[device 02:00:00:00:00:01]
name=Zoë's <b>phone</b>
blocked=false
holds-shared-key=true
last-seen=1790000000

[device 02:00:00:00:00:02]
name=Tablet
blocked=false
holds-shared-key=true
last-seen=1790000001

[device 02:00:00:00:00:03]
name=Laptop
blocked=false
holds-shared-key=false
last-seen=1790000002
ssid=4449524543542d6364
key=laptoplaptoplaptop
owner=false

[device 02:00:00:00:00:04]
name=
blocked=true
holds-shared-key=false
last-seen=0

[format]
version=1
"""


def start(rig, stored=None, **options):
    (rig.folder / "state").mkdir()
    if stored:
        (rig.folder / "state/devices").write_text(stored)
    rig.start_bus()
    sink = rig.start_sink("--bus=session", **options)
    sink.wait_for_log("is ready")
    return sink


def summary(result):
    return {device["address"][-1]: "blocked" if device["blocked"] else device["paired"] for device in result["devices"]}


def test_version_1_opens_whole(rig):
    start(rig, VERSION_1)
    result = rig.ctl("devices")
    assert summary(result) == {"1": True, "2": True, "3": True, "4": "blocked"}
    assert result["devices"][0] == {"address": "02:00:00:00:00:01", "name": "Zoë's <b>phone</b>", "paired": True,
                                    "blocked": False, "connected": False, "last_seen": 1790000000}
    assert "02:00:00:00:00:03  paired     Laptop\n" in rig.run(installed("mirasinkctl"), "devices").stdout
    rig.ctl("block", "02:00:00:00:00:05")
    rig.ctl("unblock", "02:00:00:00:00:05")
    stored = (rig.folder / "state/devices").read_text()
    psk = hashlib.pbkdf2_hmac("sha1", b"sharedsharedshared", b"DIRECT-ab-TV", 4096, 32).hex()
    assert re.sub("(?m)^key=.{32}$", "key=sharedsharedshared", stored) == VERSION_1.replace(
        "holds-shared-key=true", "shared-psk=" + psk).replace("holds-shared-key=false\n", "").replace(
        "version=1", "version=2") != stored


def test_forgetting_a_device_of_the_autonomous_group_keeps_the_others(rig):
    first, second = "ab" * 32, "cd" * 32
    start(rig, VERSION_1.replace("version=1", "version=2").replace("holds-shared-key=true", "shared-psk=" + first, 1)
          .replace("holds-shared-key=true", "shared-psk=" + second))
    assert summary(rig.ctl("forget", "Tablet")) == {"1": True, "3": True, "4": "blocked"}
    stored = (rig.folder / "state/devices").read_text()
    assert first in stored and "ssid=4449524543542d61622d5456" in stored and second not in stored


@pytest.mark.parametrize("words, left, kept_keys", [
    (["forget", "laptop"], {"1": True, "2": True, "4": "blocked"}, ["shared"]),
    (["forget", "Tablet"], {"1": False, "3": True, "4": "blocked"}, ["laptop"]),
    (["block", "Tablet"], {"1": False, "2": "blocked", "3": True, "4": "blocked"}, ["laptop"]),
    (["forget", "all"], {"4": "blocked"}, []),
], ids=str)
def test_revoking_replaces_exactly_the_keys_that_the_device_held(rig, words, left, kept_keys):
    """In version 1, the first two devices have the same key."""
    start(rig, VERSION_1)
    assert summary(rig.ctl(*words)) == left
    stored = (rig.folder / "state/devices").read_text()
    assert [name for name, key in [("shared", "shared-psk="), ("laptop", "laptop" * 3)] if key in stored] == kept_keys


@pytest.mark.parametrize("stored", [VERSION_1.replace("version=1", "version=3"), "\0garbage"], ids=["later", "damaged"])
def test_unreadable_store_is_reported_and_left_alone(rig, stored):
    start(rig, stored)
    assert rig.ctl("status")["problem"].startswith("devices: ")
    assert "only until the next restart" in rig.ctl("block", "02:00:00:00:00:09", check=False)["message"]
    assert (rig.folder / "state/devices").read_text() == stored


def test_missing_adapter_is_a_named_state(rig):
    start(rig, settings={"wifi.enabled": "true"})
    status = wait_for(lambda: (status := rig.ctl("status"))["wifi"] != "starting" and status, "the inquiry")
    assert (status["wifi"], status["state"]) == ("no-adapter", "idle")
    assert status["problem"] == "wifi: there is no Wi-Fi adapter; plug in one that supports Wi-Fi Direct"


def test_idle_screen_stays_until_the_picture_and_returns_after_it(rig):
    screen = XScreen(rig)
    start(rig, settings={"video.sink": "auto"}, env=screen.env)

    def wait_for_idle_screen():
        def shown():
            rig.ctl("snapshot", rig.folder / "idle.png")
            wanted = np.array(Image.open(rig.folder / "idle.png").convert("RGB"))
            return np.array_equal(wanted, screen.pixels) and [wanted]
        return wait_for(shown, "the idle screen")[0]

    waiting = wait_for_idle_screen()
    source = Source()
    rig.cleanups.append(source.close)
    ctl = rig.start(installed("mirasinkctl"), "connect", "127.0.0.1")
    source.negotiate()
    assert ctl.wait() == 0
    connecting = wait_for_idle_screen()
    assert waiting.max() > 240 and not np.array_equal(connecting, waiting)

    send(source.rtp, Muxer().timetable(clips.frames(20)))
    wait_for(lambda: screen.number() == 19, "the picture")
    source.trigger("TEARDOWN")
    wait_for(lambda: np.array_equal(waiting, screen.pixels), "the idle screen to return")
