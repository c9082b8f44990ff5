"""The bus API, through mirasinkctl and through systemd's busctl."""
import json
import os
import xml.etree.ElementTree as ElementTree
from pathlib import Path
from unittest.mock import ANY

import pytest

from harness import speeds, usage
from harness.processes import installed, wait_for
from harness.rtsp import Source

SINK = ["org.mirasink", "/org/mirasink"]


@pytest.fixture
def sink(rig):
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"sink.name": "Café \"TV\""})
    sink.wait_for_log("is ready")
    return sink


def busctl(rig, *words, check=True):
    return rig.run("busctl", "--user", *words, check=check)


def start_source(rig):
    source = rig.start(installed("mirasink-source"), "--mode=640x360p30")
    source.wait_for_log("waiting")
    return source


def test_idle_status(rig, sink):
    assert rig.ctl("status") == {
        "name": "Café \"TV\"", "version": "0.3.0", "state": "idle", "display": "none", "problem": "",
        "problems": [], "player": "child", "lan": "off",
        "video_path": {"decoder": "avdec_h264", "hardware": False, "speed": speeds.FAST, "copies": 0,
                       "scaler": "none", "passed_over": [ANY]},
        "last_error": "", "last_failure": {}, "failures": [], "session": None, "volume": 1.0, "mute": False,
        "wifi": "off", "wifi_adapter": "", "wifi_manager": "", "wifi_frequency": 0, "wifi_width": 0,
        "wifi_width_limit": {},
        "pairing": {"mode": "auto", "stage": "none", "address": "", "name": "", "is_open": False, "is_locked": False},
        "input": {"enabled": True, "state": "idle", "problem": "", "captured": False, "offered": [], "generic": [],
                  "hidc": [], "width": 0, "height": 0, "voice": "none", "talking": False}}
    text = rig.run(installed("mirasinkctl")).stdout
    assert "State       idle\n" in text
    assert (f"Video path  avdec_h264 in software ({speeds.FAST} pictures/s at 1080p)\n"
            "Not faster  no hardware") in text


def test_sessions_one_after_another(rig, sink):
    descriptors = []
    for _ in range(3):
        source = start_source(rig)
        assert rig.ctl("connect", "localhost")["session"]["state"] == "playing"
        assert rig.ctl("connect", "localhost", check=False)["error"] == "org.mirasink.Error.Busy"
        for command in ("pause", "standby"):
            shown = rig.wait_for_figure("frames_shown")["frames_shown"]
            assert rig.ctl(command)["session"]["state"] == {"pause": "paused"}.get(command, command)
            assert rig.ctl("resume")["session"]["state"] == "playing"
            rig.wait_for_figure("frames_shown", shown + 20)
        assert "pictures/s" in rig.run(installed("mirasinkctl"), "statistics").stdout
        status = rig.ctl("disconnect")
        assert (status["state"], status["last_error"], source.wait()) == ("idle", "", 0)
        descriptors.append(usage.descriptors(usage.family(sink)))
    assert descriptors[1] == descriptors[2]


def test_failed_session_leaves_the_daemon_ready(rig, sink):
    source = Source()
    rig.cleanups.append(source.close)
    ctl = rig.start(installed("mirasinkctl"), "connect", "127.0.0.1")
    source.accept()
    source.connection.sendall(b"nonsense\r\n")
    assert ctl.wait() == 1
    assert "RTSP: the source sent a malformed message" in ctl.log
    assert rig.ctl("status")["last_error"] in ctl.log

    ctl = rig.start(installed("mirasinkctl"), "connect", "127.0.0.1")
    source.negotiate()
    assert ctl.wait() == 0
    ctl = rig.start(installed("mirasinkctl"), "pause")
    source.reply(source.expect("PAUSE"), status="406 Not Acceptable")
    assert ctl.wait() == 1 and "refused, with RTSP status 406" in ctl.log
    assert rig.ctl("status")["session"]["state"] == "playing"


@pytest.mark.parametrize("words, status, error", [
    (["pause"], 1, "org.mirasink.Error.NoSession"),
    (["disconnect"], 1, "org.mirasink.Error.NoSession"),
    (["volume", "101"], 2, "org.freedesktop.DBus.Error.InvalidArgs"),
    (["forget", "02:00:5e:10:00:01"], 1, "org.mirasink.Error.NoDevice"),
    (["accept", "02:00:5e:10:00:01"], 1, "org.mirasink.Error.WrongState"),
    (["pin"], 1, "org.mirasink.Error.WrongState"),
    (["block", "nobody"], 2, "org.freedesktop.DBus.Error.InvalidArgs"),
    (["connect"], 2, "org.freedesktop.DBus.Error.InvalidArgs"),
    (["--frobnicate"], 2, "org.freedesktop.DBus.Error.InvalidArgs"),
    (["--bus=system", "status"], 3, "org.freedesktop.DBus.Error.ServiceUnknown"),
])
def test_errors_suit_scripts(rig, sink, words, status, error):
    result = rig.run(installed("mirasinkctl"), "--json", *words, check=False)
    assert (result.returncode, json.loads(result.stdout)["error"]) == (status, error)


@pytest.mark.full
def test_bad_arguments_on_the_bus(rig, sink):
    for words in (["call", *SINK, "org.mirasink.Sink1", "Connect", "s", "example.invalid"],
                  ["call", *SINK, "org.mirasink.Sink1", "Connect", "s", "127.0.0.1:99999"],
                  ["set-property", *SINK, "org.mirasink.Sink1", "Volume", "d", "nan"],
                  ["set-property", *SINK, "org.mirasink.Sink1", "Volume", "d", "1.5"]):
        assert busctl(rig, *words, check=False).returncode == 1
    assert (rig.ctl("status")["state"], rig.ctl("volume")["volume"]) == ("idle", 1)


def members(xml, interface):
    node = ElementTree.fromstring(xml).find(f"interface[@name='{interface}']")
    return {(each.tag, str(sorted(each.attrib.items())),
             str([sorted(argument.attrib.items()) for argument in each.findall("arg")])) for each in node}


@pytest.mark.full
def test_objects_and_signals_match_the_reference(rig, sink):
    monitor = rig.start("busctl", "--user", "--json=short", "monitor", "org.mirasink")
    # Newer versions do not say when they have begun.
    wait_for(lambda: rig.ctl("status") and '"type":"method_call"' in monitor.log, "busctl to see a call")
    start_source(rig)
    rig.ctl("connect", "127.0.0.1")
    objects = json.loads(busctl(rig, "--json=short", "call", *SINK, "org.freedesktop.DBus.ObjectManager",
                                "GetManagedObjects").stdout)["data"][0]
    assert objects["/org/mirasink/session/1"]["org.mirasink.Session1"]["State"]["data"] == "playing"

    prefix = Path(os.environ["MIRASINK_PREFIX"])
    reference = (prefix / "share/dbus-1/interfaces/org.mirasink.xml").read_text()
    rig.ctl("block", "02-00-5E-10-00-01")
    for path, interface in [("/org/mirasink", "org.mirasink.Sink1"), ("/org/mirasink", "org.mirasink.Pairing1"),
                            ("/org/mirasink", "org.mirasink.Input1"), ("/org/mirasink", "org.mirasink.Config1"),
                            ("/org/mirasink", "org.mirasink.LipSync1"), ("/org/mirasink", "org.mirasink.Group1"),
                            ("/org/mirasink", "org.mirasink.AppStart1"),
                            ("/org/mirasink/device/02005e100001", "org.mirasink.Device1"),
                            ("/org/mirasink/session/1", "org.mirasink.Session1")]:
        live = busctl(rig, "--xml-interface", "introspect", "org.mirasink", path).stdout
        assert members(live, interface) == members(reference, interface)

    rig.ctl("disconnect")
    monitor.wait_for_log('"State":{"type":"s","data":"idle"}')
    signals = [json.loads(line) for line in monitor.log.splitlines() if '"type":"signal"' in line]
    assert {"InterfacesAdded", "InterfacesRemoved"} <= {each["member"] for each in signals}
    changes = [each["payload"]["data"] for each in signals if each["member"] == "PropertiesChanged"]
    assert [changed["State"]["data"] for interface, changed, _ in changes
            if interface == "org.mirasink.Sink1" and "State" in changed] == ["connecting", "casting", "idle"]


def test_volume_is_remembered(rig, sink):
    assert rig.ctl("volume", "45%") == {"volume": 0.45, "mute": False}
    assert rig.ctl("volume", "-5")["volume"] == 0.4
    rig.ctl("mute", "toggle")
    assert sink.stop() == 0
    assert (rig.folder / "state/settings").stat().st_mode & 0o777 == 0o600
    rig.start_sink("--bus=session").wait_for_log("is ready")
    assert rig.ctl("volume") == {"volume": 0.4, "mute": True}


@pytest.mark.parametrize("version, volume", [(1, 0.25), (2, 1)])
def test_stored_settings_by_version(rig, version, volume):
    """Version 1 must open for ever. A later one is left alone."""
    text = f"[format]\nversion={version}\n\n[audio]\nvolume=0.25\nmute=false\n"
    (rig.folder / "state").mkdir()
    (rig.folder / "state/settings").write_text(text)
    rig.start_bus()
    sink = rig.start_sink("--bus=session")
    sink.wait_for_log("is ready")
    assert rig.ctl("volume")["volume"] == volume
    rig.ctl("mute")
    sink.stop()
    assert ((rig.folder / "state/settings").read_text() == text) == (version == 2)


def test_second_daemon_and_missing_bus_are_explained(rig, sink):
    for bus, cause in [("session", "another mirasinkd"), ("system", "cannot reach the system bus")]:
        other = rig.start_sink(f"--bus={bus}")
        assert other.wait() == 1 and cause in other.log


@pytest.mark.full
def test_log_goes_to_the_journal_when_stderr_does(rig):
    """With the real journald, in a mount namespace whose /run is its own."""
    script = f"""
        mount -t tmpfs run /run && mount -t tmpfs log /var/log && mkdir -p /run/systemd/journal
        echo 0123456789abcdef0123456789abcdef > /run/id && mount --bind /run/id /etc/machine-id
        /lib/systemd/systemd-journald & journald=$!
        until [ -S /run/systemd/journal/stdout ]; do sleep 0.1; done
        systemd-cat {installed("mirasinkd")} --set=latency.mode=warp
        until journalctl -o json -t mirasinkd | grep warp; do sleep 0.1; done
        kill $journald"""
    journal = rig.start("unshare", "--mount", "sh", "-c", script)
    line = wait_for(lambda: [line for line in journal.log.splitlines() if line.endswith("}")], "an entry")
    entry = json.loads(line[0])
    assert (entry["PRIORITY"], entry["_TRANSPORT"]) == ("3", "journal")
    assert entry["MESSAGE"].startswith("--set: latency.mode: ")
    journal.wait()
