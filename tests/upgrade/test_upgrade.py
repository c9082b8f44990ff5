"""This tree's package, installed over the last release's while that runs under systemd."""
import subprocess
from pathlib import Path

from harness.processes import PATIENCE, installed
from service.screens import plug

PACKAGE = Path(__file__).parents[2] / ".build/mirasink.deb"
BLOCKED = "02:00:5e:10:00:09"
STORED = {"video.fit": "crop", "video.decoder": "openh264dec", "group.key": "example-secret-1"}


def version(rig):
    return rig.run(installed("mirasinkd"), "--version").stdout.split()[-1]


def programs(rig):
    """Those that are running. The kernel marks one that has been replaced on the disk."""
    pids = rig.run("systemctl", "show", "--value", "-p", "MainPID", "mirasink", "mirasink-console").stdout.split()
    return [str(Path(f"/proc/{pid}/exe").readlink()) for pid in pids]


def remembered(rig, machine):
    values = rig.ctl("set")["values"]
    return ({key: values[key] for key in ("sink.name", *STORED)}, rig.ctl("volume"), rig.ctl("lipsync")["trim_ms"],
            {address: (each["name"], each["paired"], each["blocked"]) for address, each in machine.devices().items()})


def test_devices_and_settings_outlast_the_upgrade(rig, machine, phone):
    plug(rig, Virtual_1="detect")
    old = version(rig)
    configuration = Path("/etc/mirasink/mirasink.conf")
    configuration.write_text(edited := configuration.read_text().replace("#name = Living room", "name = Lounge"))
    rig.ctl("reload")
    for key, value in STORED.items():
        rig.run(installed("mirasinkctl"), "set", key, "-", input=value)
        machine.wait_for(wifi="ready", display="kms")
    for words in (["volume", "40"], ["lipsync", "trim", "30"], ["block", BLOCKED]):
        rig.ctl(*words)
    machine.pair(phone, "display")
    machine.play(phone)
    machine.end(phone)
    before = remembered(rig, machine)
    assert before == ({"sink.name": "Lounge", **STORED, "group.key": "(hidden)"}, {"volume": 0.4, "mute": False}, 30,
                      {phone.address: ("Test phone", True, False), BLOCKED: ("", False, True)})

    # Keeping the edited file is dpkg's default answer, where the package's own has changed too.
    subprocess.run(["dpkg", "--no-triggers", "--force-confdef", "--force-confold", "--install", PACKAGE], check=True,
                   stdin=subprocess.DEVNULL, timeout=10 * PATIENCE)
    machine.wait_for(wifi="ready", player="console", display="kms", problem="")
    assert old != version(rig) == rig.run("dpkg-deb", "--field", PACKAGE, "Version").stdout.strip()
    assert programs(rig) == [installed("mirasinkd"), installed("mirasink-player")]
    assert remembered(rig, machine) == before and configuration.read_text() == edited
    assert STORED["group.key"] in rig.run(installed("mirasinkd"), "--print-config").stdout
    assert Path("/usr/share/doc/mirasink/CHANGELOG.md").exists()

    # With no PIN and no prompt.
    phone.find()
    phone.rejoin()
    machine.play(phone)
    machine.end(phone)
