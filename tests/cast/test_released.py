"""The promises to users of each release: its public names still exist, and what it stored opens whole.

tests/released has, for each release, the list of its names, its bus interface and a state directory that it wrote.
"""
import hashlib
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import clips
from harness.processes import installed
from harness.transport import Muxer, send

RELEASED = Path(__file__).parents[1] / "released"
RELEASES = sorted(path.name for path in RELEASED.iterdir())
BLOCKED = "02:00:5e:10:00:09"
LAST_SESSIONS = {
    "0.1.0": ("warning",
              "with 1920x1080p30 it ended at the stage RTSP: the source closed the connection without a teardown"),
    "0.2.0": ("ok", "with 1280x720p30 it ended at the stage teardown: it ended in good order")}


def names_in(xml):
    for interface in ElementTree.fromstring(xml.strip()).findall("interface"):
        for member in interface:
            arguments = [each.get("direction", "in")[0] + each.get("type") for each in member.findall("arg")]
            types = [member.get("type")] if member.tag == "property" else arguments
            if member.tag != "annotation":
                yield " ".join(["bus", interface.get("name"), member.get("name"), *types])
            if member.get("access") == "readwrite":
                yield f"writable {interface.get('name')} {member.get('name')}"


def bus_names(rig):
    for path in ("", "/session/1", "/device/" + BLOCKED.replace(":", "")):
        yield from names_in(rig.run("dbus-send", "--print-reply=literal", "--dest=org.mirasink", "/org/mirasink" + path,
                                    "org.freedesktop.DBus.Introspectable.Introspect").stdout)


def json_names(value, path):
    yield f"json {path}"
    for name, member in value.items() if isinstance(value, dict) else ():
        yield from json_names(member, f"{path}.{name}")


def element_names(rig):
    plugin = os.environ["MIRASINK_PREFIX"] + "/lib/gstreamer-1.0"
    env = {"GST_PLUGIN_PATH": plugin, "GST_PLUGIN_SYSTEM_PATH": "", "GST_REGISTRY": str(rig.folder / "registry"),
           **({"LD_PRELOAD": rig.sanitizer, "ASAN_OPTIONS": "detect_leaks=0"} if rig.sanitizer else {})}

    def inspect(name):
        process = rig.start("gst-inspect-1.0", "--no-colors", name, env=env)
        assert process.wait() == 0, process.log
        return process.log
    for element in re.findall(r"^  (\w+): ", inspect("mirasink"), re.M):
        properties = inspect(element).split("Element Properties:")[1]
        yield from (f"element {element} {name}" for name in re.findall(r"^  ([a-z][a-z0-9-]*) *: ", properties, re.M))


def command_line_names(rig):
    for program in ("mirasinkd", "mirasinkctl", "mirasink-player", "mirasink-source"):
        usage = rig.run(installed(program), "--help").stdout
        yield from (f"{program} {flag}" for flag in re.findall(r"--[a-z][a-z-]*", usage))
        yield from (f"{program} {command}" for command in re.findall(r"^  ([a-z]+)\b", usage, re.M))


@pytest.mark.parametrize("release", RELEASES)
def test_every_public_name_still_exists(rig, cast, release):
    source, _ = cast()
    send(source.rtp, Muxer("bounded").timetable(clips.frames(3, (160, 96), key_every=1), rate=10))
    rig.wait_for_figure("frames_shown")
    rig.ctl("block", BLOCKED)
    names = {*bus_names(rig), *element_names(rig), *command_line_names(rig)}
    names.update("key " + line.split()[0] for line in rig.run(installed("mirasinkctl"), "set").stdout.splitlines())
    for command in ("status", "devices", "group", "lipsync", "peers", "volume"):
        names.update(json_names(rig.ctl(command), command))
    assert set((RELEASED / release / "names.txt").read_text().splitlines()) - names == set()
    assert set(names_in((RELEASED / release / "org.mirasink.xml").read_text())) - names == set()


def migrate_devices(text):
    """In version 2, each device of the autonomous group has the PSK of its old passphrase, by IEEE 802.11, J.4."""
    ssid, key = re.search(r"\[shared]\nssid=(.*)\nkey=(.*)", text).groups()
    psk = hashlib.pbkdf2_hmac("sha1", key.encode(), bytes.fromhex(ssid), 4096, 32).hex()
    for old, new in [("holds-shared-key=true", f"shared-psk={psk}"), ("holds-shared-key=false", ""), (f"key={key}", ""),
                     ("version=1", "version=2")]:
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize("release", RELEASES)
def test_the_state_opens_whole(rig, release):
    state = rig.folder / "state"
    shutil.copytree(RELEASED / release / "state", state)
    rig.start_bus()
    sink = rig.start_sink("--bus=session")
    sink.wait_for_log("is ready")

    values = rig.ctl("set")["values"]
    assert [values[key] for key in ("video.fit", "audio.max_channels", "lan.enabled", "group.key")] == [
        "crop", "6", "true", "(hidden)"]
    assert values["video.banner"] == ("true" if release == "0.1.0" else "false")
    assert rig.ctl("volume") == {"volume": 0.4, "mute": True}
    assert not rig.ctl("status")["input"]["enabled"]
    assert rig.ctl("lipsync")["trim_ms"] == 30
    devices = {each["address"]: (each["name"], each["paired"], each["blocked"], each["last_seen"])
               for each in rig.ctl("devices")["devices"]}
    assert devices == {"42:00:00:00:01:00": ("Phone", True, False, 1797840439), BLOCKED: ("", False, True, 0)}
    result, finding, _ = rig.doctor()["last-session"]
    assert result == LAST_SESSIONS[release][0] and finding.endswith(LAST_SESSIONS[release][1])
    if release != "0.1.0":
        rig.doctor(f"--report={rig.folder}/report")
        assert "wfd_trigger_method: TEARDOWN" in (rig.folder / "report").read_text()

    # Writing each file again loses nothing, not even the secrets that the bus does not show.
    rig.ctl("set", "video.rotation", "90")
    rig.ctl("block", "02:00:5e:10:00:0a")
    rig.ctl("mute", "off")
    rig.ctl("mute", "on")
    assert sink.stop() == 0
    for released in (RELEASED / release / "state").iterdir():
        text = migrate_devices(released.read_text()) if released.name == "devices" else released.read_text()
        assert set(text.splitlines()) <= set((state / released.name).read_text().splitlines())
