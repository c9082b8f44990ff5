"""The service is killed. These share a boot with test_service.py, and run first, since that removes the package."""
import re
from pathlib import Path

from harness.processes import wait_for
from harness.rtsp import Source


def show(rig, unit, name):
    return rig.run("systemctl", "show", "--value", "-p", name, unit).stdout.strip()


def test_a_unit_comes_back_though_the_daemon_stays_down(rig):
    del rig.env["DBUS_SYSTEM_BUS_ADDRESS"]
    manual = (Path(__file__).parents[2] / "docs/app-start.md").read_text()
    Path("/etc/polkit-1/rules.d/50-kiosk.rules").write_text(re.search("```js\n(.*?)```", manual, re.S)[1])
    Path("/run/systemd/system/kiosk.service").write_text("[Service]\nExecStart=/bin/sleep infinity\n")
    stay_down = Path("/run/systemd/system/mirasink.service.d/stay-down.conf")
    stay_down.parent.mkdir(exist_ok=True)
    stay_down.write_text("[Service]\nRestart=no\n")
    for words in (["daemon-reload"], ["start", "kiosk"], ["restart", "polkit"]):
        rig.run("systemctl", *words)

    def state():
        return rig.run("ps", "-o", "state=", "-p", show(rig, "kiosk", "MainPID"), check=False).stdout.strip()
    rig.ctl("set", "handover.units", "kiosk.service")
    for mode, away, victims in [("stop", "", "main"), ("pause", "T", "all")]:
        rig.ctl("set", "handover.mode", mode)
        wait_for(lambda: rig.ctl("status")["player"] == "console", "the player")
        source = Source()
        rig.run("busctl", "call", "org.mirasink", "/org/mirasink", "org.mirasink.Sink1", "Connect", "s", source.host)
        source.negotiate()
        wait_for(lambda: state() == away, "the unit to give way")
        assert show(rig, "mirasink", "StatusText") == "Cast: playing"
        rig.run("systemctl", "kill", "--signal=KILL", f"--kill-whom={victims}", "mirasink")
        wait_for(lambda: state() == "S", "the unit to come back")
        wait_for(lambda: show(rig, "mirasink", "ActiveState") == "failed", "the daemon to stay down")
        source.close()
        rig.run("systemctl", "start", "mirasink")
    rig.ctl("unset", "handover.units")
    rig.ctl("unset", "handover.mode")
    stay_down.unlink()
    stay_down.parent.rmdir()
    rig.run("systemctl", "daemon-reload")


def test_the_daemon_has_a_memory_limit_with_room_for_a_recording(rig):
    del rig.env["DBUS_SYSTEM_BUS_ADDRESS"]
    rig.ctl("status")
    group = Path("/sys/fs/cgroup" + show(rig, "mirasink", "ControlGroup"))
    limit, used = (int((group / name).read_text()) for name in ("memory.max", "memory.current"))
    assert used + (64 << 20) < limit <= 256 << 20
