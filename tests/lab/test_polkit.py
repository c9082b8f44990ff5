"""Who may do what on the system bus, with the real polkitd."""
import contextlib
import json
import os
import re
import shutil
import socket
from pathlib import Path

from harness import uibc
from harness.lan import Call, message
from harness.machine import start_system_bus
from harness.processes import installed, wait_for
from harness.rtsp import Source

NOBODY, TRUSTED = 65534, 1
RULE = """polkit.addRule(function (action, subject) {
    return action.id == "org.mirasink.input" && subject.user == "daemon" ? polkit.Result.YES : null;
});"""
CHANGES = [["tap", "1", "1"], ["swipe", "1", "1", "2", "2"], ["key", "b"], ["text", "b"], ["input", "off"]]
DEVICES = "[device 02:00:5e:10:00:01]\nname=Zoe\nssid=44\nkey=phonephone\n[format]\nversion=1\n"
PRIVATE = r"Zoe|Caller|02005e1000..|02:00:5e:10:00:.."
LISTENER = """
import dbus, dbus.mainloop.glib, gi.repository.GLib
bus = dbus.SystemBus(mainloop=dbus.mainloop.glib.DBusGMainLoop())
bus.add_signal_receiver(lambda *values, path, member: print(path, member, values, flush=True),
                        path_keyword="path", member_keyword="member")
bus.call_blocking("org.mirasink", "/org/mirasink", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects", "", [])
print("listening", flush=True)
gi.repository.GLib.MainLoop().run()
"""


def test_polkit_guards_input(rig):
    rig.folder.chmod(0o755)
    (rig.folder / "run").chmod(0o755)
    start_system_bus(rig)
    channel, source = uibc.BackChannel(rig), Source(uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    rig.cleanups.append(source.close)
    rig.start_sink("--bus=system", "--connect=127.0.0.1", settings={"audio.codecs": "none"})
    source.negotiate()
    ctl = shutil.copy(installed("mirasinkctl"), rig.folder)

    def run_as(user, *words):
        return json.loads(rig.run(ctl, "--json", *words, user=user, group=user, check=False).stdout)
    assert run_as(NOBODY, "status")["session"]["state"] == "playing"
    assert "polkit does not answer" in run_as(TRUSTED, "key", "b")["message"]

    shutil.copy(os.environ["MIRASINK_PREFIX"] + "/share/polkit-1/actions/org.mirasink.policy",
                "/usr/share/polkit-1/actions")
    Path("/etc/polkit-1/rules.d/50-test.rules").write_text(RULE)
    rig.start("/usr/lib/polkit-1/polkitd")
    wait_for(lambda: "error" not in run_as(TRUSTED, "key", "a"), "polkit", interval=1)
    for words in CHANGES:
        assert "grant the polkit action org.mirasink.input" in run_as(NOBODY, *words)["message"]
    for words, action in [(["pin"], "pair"), (["snapshot", "-"], "watch"), (["volume", "5"], "control")]:
        assert f"org.mirasink.{action}" in run_as(TRUSTED, *words)["message"]
    assert run_as(TRUSTED, "input", "off")["input"]["state"] == "off"
    source.connection.close()
    assert channel.accept().read_until(None) == uibc.typed("a")


def test_devices_are_only_for_those_who_may_pair(rig):
    rig.folder.chmod(0o755)
    (rig.folder / "run").chmod(0o755)
    start_system_bus(rig)
    shutil.copy(os.environ["MIRASINK_PREFIX"] + "/share/polkit-1/actions/org.mirasink.policy",
                "/usr/share/polkit-1/actions")
    rule = Path("/etc/polkit-1/rules.d/50-test.rules")
    rule.write_text(RULE.replace("input", "pair"))
    rig.start("/usr/lib/polkit-1/polkitd")
    (rig.folder / "state").mkdir()
    (rig.folder / "state/devices").write_text(DEVICES)
    manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    manager.bind(str(rig.folder / "notify"))
    rig.cleanups.append(manager.close)
    rig.start_sink("--bus=system", settings={"lan.enabled": "true", "audio.codecs": "none"},
                   env={"NOTIFY_SOCKET": manager.getsockname()}).wait_for_log("is ready")
    ctl = shutil.copy(installed("mirasinkctl"), rig.folder)

    def run_as(user, *command):
        result = rig.run(*command, user=user, group=user, check=False)
        return result.stdout + result.stderr

    def ask_as(user, path, member, *arguments):
        return run_as(user, "dbus-send", "--system", "--print-reply", "--dest=org.mirasink", "/org/mirasink" + path,
                      "org.freedesktop.DBus." + member, *arguments)

    def read_all(user):
        return (run_as(user, ctl, "status") + ask_as(user, "", "ObjectManager.GetManagedObjects") +
                ask_as(user, "", "Properties.GetAll", "string:") + ask_as(user, "", "Introspectable.Introspect"))

    wait_for(lambda: "Zoe" in run_as(TRUSTED, ctl, "devices"), "polkit", interval=1)
    stranger, trusted = listeners = [rig.start("/usr/bin/python3", "-c", LISTENER, user=user, group=user)
                                     for user in (NOBODY, TRUSTED)]
    for each in listeners:
        each.wait_for_log("listening")
    for command in ("devices", "peers"):
        assert "grant the polkit action org.mirasink.pair" in run_as(NOBODY, ctl, command)
    for path in ("/device", "/device/02005e100001", "/device/02005e100009"):
        assert "grant the polkit action org.mirasink.pair" in ask_as(NOBODY, path, "Introspectable.Introspect")
    assert "02005e100001" in ask_as(TRUSTED, "/device", "Introspectable.Introspect")
    assert "Zoe" in ask_as(TRUSTED, "/device/02005e100001", "Properties.GetAll", "string:")
    for command in ("block", "unblock"):
        rig.ctl(command, "02:00:5e:10:00:02")
    rig.ctl("block", "Zoe")

    source = Source()
    rig.cleanups.append(source.close)
    Call(rig, message(1, "Caller"))
    source.negotiate()
    seen = read_all(NOBODY)
    assert "asking: a device" in seen and "org.mirasink.Session1" in seen
    assert {"Caller", "Zoe"} <= set(re.findall(PRIVATE, read_all(TRUSTED)))
    rig.ctl("accept")
    for each in listeners:
        each.wait_for_log("'casting'")
    assert set(re.findall(PRIVATE, trusted.log)) >= {"Caller", "02005e100001", "02005e100002", "02:00:5e:10:00:02"}
    assert "InterfacesRemoved" in trusted.log
    lines = ""
    with contextlib.suppress(BlockingIOError):
        while True:
            lines += manager.recv(1000).decode()
    assert "asking" in lines and not re.findall(PRIVATE, seen + read_all(NOBODY) + stranger.log + lines)

    # A client that loses the permission hears no more.
    rule.unlink()
    trusted.wait_for_log("Authority Changed")
    assert "Zoe" not in read_all(TRUSTED)
    rig.ctl("block", "02:00:5e:10:00:03")
    rig.ctl("mute")
    trusted.wait_for_log("'Mute'")
    assert "02005e100003" not in trusted.log
