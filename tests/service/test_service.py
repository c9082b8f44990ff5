"""The package under real systemd, with the shipped sandboxes. These share one boot, and run in order."""
import functools
import json
import os
import pwd
import re
import shutil
import stat
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from harness import clips, uibc, uinput
from harness.outputs import Recording, XScreen
from harness.phone import inside
from harness.probe import Probe
from harness.processes import installed, read_of_process, wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send
from screens import casting, number_in, plug

GREEN, BLUE = (0x4A, 0xDE, 0x9B), (0x5A, 0xB0, 0xFF)
NOBODY = 65534
PRINTER, NVIDIA = 6, 195
MEMORY_LIMIT = 1536 << 20
HOSTILE = b"\"'<b>&x;\x1b[2J\n\xc2\x9b$(id)"


def where(pixels, colour):
    return np.abs(pixels.astype(np.int16) - colour).max(axis=2) < 30


def read_pin(pixels):
    """The large blue digits, by the digit of the same font that each is most like."""
    def shape(ink):
        image = Image.fromarray(ink).convert("L")
        return np.array(image.crop(image.getbbox()).resize((20, 30)), int)
    font = ImageFont.truetype("NotoSans-Bold.ttf", 100)
    shapes = []
    for digit in range(10):
        image = Image.new("1", (150, 150))
        ImageDraw.Draw(image).text((10, 10), str(digit), 1, font)
        shapes.append(shape(np.array(image)))
    ink = where(pixels[len(pixels) // 2:], BLUE)
    edges = np.flatnonzero(np.diff(ink.any(axis=0)))
    seen = [shape(ink[:, left:right + 1]) for left, right in edges.reshape(-1, 2)]
    return "".join(str(np.argmin([np.abs(each - other).sum() for other in shapes])) for each in seen if len(seen) == 8)


def systemctl(rig, *words):
    return rig.run("systemctl", *words).stdout.strip()


def show(rig, unit, name):
    return systemctl(rig, "show", "--value", "-p", name, unit)


def process_of(rig, unit):
    pid = show(rig, unit, "MainPID")
    return dict(line.split(":\t", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())


def memory_limit_of(pid):
    group = read_of_process(pid, "cgroup").strip().removeprefix("0::")
    return int(Path(f"/sys/fs/cgroup{group}/memory.max").read_text())


def refusal(rig, user, *words):
    result = rig.run(installed("mirasinkctl"), "--json", *words, user=user, group=user, extra_groups=[], check=False)
    return json.loads(result.stdout).get("message", "")


def shows_idle_screen(pixels):
    return where(pixels, GREEN).any()


def expect_tone(speakers):
    """A tenth of a second of it, unbroken and on both sides."""
    def is_heard():
        heard = speakers.samples()
        parts = (heard[at:at + 4800] for at in range(0, len(heard) - 4800, 2400))
        return any(clips.strongest_tone(each) == clips.strongest_tone(each[:, ::-1]) == 1000 for each in parts)
    wait_for(is_heard, "the tone on both sides", interval=0.5)


def test_a_screen_that_is_unplugged_at_boot(rig, console, machine):
    wait_for(lambda: "no screen is connected" in machine.status()["problem"], "the player")
    plug(rig, Virtual_1="detect")
    wait_for(lambda: shows_idle_screen(console.pixels()), "the idle screen")


def test_from_boot_to_a_cast(rig, console, machine, phone):
    machine.wait_for(player="console", display="kms", problem="")
    daemon, player = process_of(rig, "mirasink"), process_of(rig, "mirasink-console")
    assert [pwd.getpwuid(int(each["Uid"].split()[0])).pw_name for each in (
        daemon, player)] == ["mirasink", "mirasink-player"]
    assert (int(daemon["CapBnd"], 16), int(player["CapBnd"], 16),
            daemon["Seccomp"], player["Seccomp"]) == (0x3400, 0, "2", "2")
    assert show(rig, "mirasink", "StatusText").endswith("Wi-Fi Direct is ready")
    assert memory_limit_of(player["Pid"]) == MEMORY_LIMIT

    idle = console.pixels().copy()
    Path("/etc/mirasink/mirasink.conf").write_text(
        "[sink]\nname = Lounge\n[video]\ndecoder = openh264dec\nmax-mode = 720p30\n")
    systemctl(rig, "reload", "mirasink")
    screen = uinput.TouchScreen(rig)
    wait_for(lambda: not np.array_equal(console.pixels(), idle), "the new name on the screen")
    assert show(rig, "mirasink-console", "MainPID") == player["Pid"]
    machine.wait_for(wifi="ready", display="kms")
    supplicant = show(rig, "wpa_supplicant", "MainPID")
    phone.claim_name(b"cut in the middle of \xe2\x82")
    phone.find()
    phone.ask("display")
    pin = wait_for(lambda: read_pin(console.pixels()), "the PIN")
    assert "org.mirasink.pair" in refusal(rig, NOBODY, "pin")
    readable = rig.run(installed("mirasinkctl"), "--json", "status", user=NOBODY).stdout + systemctl(
        rig, "status", "--lines=0", "mirasink")
    assert "Pairing: pin" in readable and phone.address not in readable and pin not in readable
    assert (machine.status()["name"], show(rig, "wpa_supplicant", "MainPID")) == ("", supplicant)
    phone.connect(pin)

    with inside(phone.namespace):
        channel = uibc.BackChannel(rig, host="")
    source = phone.start_cast(uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    heard = Recording(rig.folder / "heard.raw")
    recorder = rig.start("arecord", "-q", "-D", "plughw:Loopback,1", "-f", "dat", "-t", "raw", heard.path)
    muxer, frames = Muxer("bounded", "lpcm"), clips.frames(8, (160, 96), key_every=1)
    send(source.rtp, muxer.timetable(frames, 1, clips.encode_sound("lpcm", clips.tone(8))))
    wait_for(lambda: number_in(console.pixels()) == 7, "the last picture")
    expect_tone(heard)
    recorder.stop()
    screen.tap(0.25, 0.5)
    channel.accept()
    for kind in ("down", "up"):
        assert channel.read() == (kind, pytest.approx((0, 320, 360), abs=1))

    assert refusal(rig, NOBODY, "status") == ""
    for words, action in [(["pair"], "pair"), (["tap", "1", "1"], "input"), (["record", "/dev/null"], "watch"),
                          (["snapshot", "/dev/null"], "watch"), (["set", "pairing.mode", "open"], "configure"),
                          (["disconnect"], "control")]:
        assert f"not allowed; use sudo, or grant the polkit action org.mirasink.{action}" == refusal(
            rig, NOBODY, *words)
    rig.start(installed("mirasink-player"), "--attach=system",
              user=NOBODY).wait_for_log("only the user who is at the screen")
    machine.end(phone)
    assert {result for check, (result, _, _) in rig.doctor(
        "--state-dir=/var/lib/mirasink").items() if check not in ("country", "width")} == {"ok"}

    # An upgrade restarts the service, and the phone comes back with the key that it has.
    rig.ctl("set", "latency.mode", "normal")
    rig.ctl("volume", "30")
    before = process_of(rig, "mirasink")["Pid"]
    rig.run("sh", "-ec", f"dpkg-deb -R {Path(__file__).parents[2]}/.build/mirasink.deb new;"
            "sed -i 's/^Version: .*/&+1/' new/DEBIAN/control; dpkg-deb -Znone -b new; dpkg --no-triggers -i new.deb",
            cwd=rig.folder)
    machine.wait_for(wifi="ready", display="kms", volume=0.3)
    assert process_of(rig, "mirasink")["Pid"] != before
    phone.find()
    phone.rejoin()
    machine.play(phone)
    assert rig.ctl("status")["session"]["latency_mode"] == "normal"
    machine.end(phone)


def test_the_sandbox_lets_the_player_open_devices_that_come_later(rig, machine):
    def error_of(major):
        """What the unit's processes get from a device that is not there: EPERM if the sandbox refuses it."""
        node = f"/dev/late-{major}"
        os.mknod(node, stat.S_IFCHR | 0o600, os.makedev(major, 200))
        said = rig.run("sh", "-c", f'echo $$ >"$0" && exec cat {node}', group, check=False).stderr
        os.unlink(node)
        return said.rsplit(": ", 1)[1].strip()

    group = f"/sys/fs/cgroup{show(rig, 'mirasink-console', 'ControlGroup')}/cgroup.procs"
    majors = {name: int(major) for major, name in re.findall(r"(\d+) (\S+)", Path("/proc/devices").read_text())}
    assert error_of(PRINTER) == "Operation not permitted"
    for major in (majors["cec"], majors["media"], NVIDIA):
        assert error_of(major) == "No such device or address"


def test_screens_come_and_go(rig, console, machine):
    def wait_until_unplugged():
        wait_for(lambda: "no screen is connected" in machine.status()["problem"], "the player to notice")

    plug(rig, Virtual_1="off")
    wait_until_unplugged()
    plug(rig, Virtual_1="detect")
    machine.wait_for(problem="")
    wait_for(lambda: shows_idle_screen(console.pixels()), "the idle screen")

    plug(rig, Virtual_1="off")
    wait_until_unplugged()
    with casting(rig, machine) as cast:
        cast.send_picture()
        rig.wait_for_figure("packets")
        plug(rig, Virtual_1="detect")
        cast.expect_on(console.pixels)

        plug(rig, Virtual_1="off")
        wait_until_unplugged()
        cast.send_picture()
        plug(rig, Virtual_1="detect")
        cast.expect_on(console.pixels)

        # To another graphics card, and then to its other connector, which has another size.
        rig.run("modprobe", "virtio_gpu")
        first, second = (functools.partial(console.pixels, device="second-card", head=head) for head in (0, 1))
        plug(rig, Virtual_1="off")
        cast.expect_on(first)
        plug(rig, Virtual_2="off", Virtual_3="on")
        cast.expect_on(second)
        assert first().shape != second().shape or second().shape != console.pixels().shape
        assert [each["name"] for each in rig.ctl("outputs")["outputs"] if each["kind"] == "screen"] == ["Virtual-3"]
        assert (rig.statistics()["player_restarts"], rig.statistics()["audio_output_open"]) == (0, 1)
    wait_for(lambda: shows_idle_screen(second()), "the idle screen")
    plug(rig, Virtual_3="off", Virtual_1="detect")
    wait_for(lambda: shows_idle_screen(console.pixels()), "the idle screen where it was")


@pytest.mark.slow
def test_kmssink_waits_for_the_screen(rig, console, machine):
    rig.ctl("set", "video.sink", "kmssink force-modesetting=true")
    plug(rig, Virtual_1="off")
    with casting(rig, machine) as cast:
        cast.send_picture()
        rig.wait_for_figure("frames_shown")
        plug(rig, Virtual_1="detect")
        cast.expect_on(console.pixels)
        # The path is known once a picture has taken it, and comes with the next statistics.
        wait_for(lambda: "video.sink names its own way" in machine.status()["video_path"]["passed_over"][-1],
                 "the path through kmssink")
        rig.ctl("unset", "video.sink")
        wait_for(lambda: "no plane" in machine.status()["video_path"]["passed_over"][-1], "our own drawing")
        cast.expect_on(console.pixels)


def test_a_card_that_is_muted_and_held_plays_the_centre_of_5_1(rig, machine):
    """QEMU's sound card is a stereo one, behind the real HD Audio driver."""
    rig.run("systemctl", "mask", "--runtime", "alsa-restore.service")
    rig.run("modprobe", "snd_hda_intel")
    wait_for(lambda: "Intel" in [each["name"] for each in rig.ctl("outputs")["outputs"] if each["in_use"]], "the card")
    rig.run("udevadm", "settle")
    rig.run("amixer", "-c", "Intel", "set", "Master", "0", "mute")
    holder = rig.start("aplay", "-D", "hw:Intel", "-f", "dat", "/dev/zero")
    holder.wait_for_log("Playing")
    samples = np.zeros((96000, 6), "<i2")
    samples[:, 2] = 2 * clips.tone(2)[:, 0]
    sound = clips.encode_sound("aac", samples)
    rig.ctl("volume", "100")
    with casting(rig, machine) as cast:
        assert "AAC 00000001" in cast.source.offer["wfd_audio_codecs"]
        wait_for(lambda: "is being used by another application" in machine.status()["problem"], "the warning")
        holder.stop()
        machine.wait_for(problem="")
        send(cast.source.rtp, cast.muxer.timetable([], sound=sound))
        expect_tone(Recording(Path("/run/shared/speakers.wav")))


def test_a_display_manager_takes_the_screen_and_gives_it_back(rig, console, machine):
    wait_for(lambda: shows_idle_screen(console.pixels()), "the idle screen")
    unit = Path("/run/systemd/system/greeter.service")
    unit.write_text("[Service]\nExecStart=/usr/lib/xorg/Xorg :5 vt7 -retro -extension GLX\n"
                    "[Install]\nAlias=display-manager.service\n")
    systemctl(rig, "enable", "--runtime", "--now", "greeter")
    wait_for(lambda: 0.24 < (console.pixels() == 255).mean() < 0.26, "the X server's black and white weave")
    assert (show(rig, "greeter", "ActiveState"), show(rig, "mirasink-console", "ActiveState")) == ("active", "inactive")
    systemctl(rig, "disable", "--runtime", "--now", "greeter")
    unit.unlink()
    wait_for(lambda: shows_idle_screen(console.pixels()), "the idle screen again")


def test_a_unit_gives_way_to_a_cast(rig, machine):
    """With the polkit rule that the manual gives."""
    manual = (Path(__file__).parents[2] / "docs/app-start.md").read_text()
    Path("/etc/polkit-1/rules.d/50-kiosk.rules").write_text(re.search("```js\n(.*?)```", manual, re.S)[1])
    Path("/run/systemd/system/kiosk.service").write_text("[Service]\nExecStart=/bin/sleep infinity\n")
    systemctl(rig, "start", "kiosk")
    systemctl(rig, "restart", "polkit")
    rig.ctl("set", "handover.units", "kiosk.service")

    def state():
        return rig.run("ps", "-o", "state=", "-p", show(rig, "kiosk", "MainPID"), check=False).stdout.strip()
    for mode, away in [("stop", ""), ("pause", "T")]:
        rig.ctl("set", "handover.mode", mode)
        source = Source()
        rig.run("busctl", "call", "org.mirasink", "/org/mirasink", "org.mirasink.Sink1", "Connect", "s", source.host)
        source.negotiate()
        wait_for(lambda: state() == away, "the unit to give way")
        source.trigger("TEARDOWN")
        source.close()
        wait_for(lambda: state() == "S", "the unit to come back")
    rig.ctl("unset", "handover.units")


def test_the_console_blanks_and_is_given_back(rig, console, machine):
    power, keyboard = Path("/sys/class/drm/card0-Virtual-1/dpms"), uinput.Keyboard(rig)
    rig.ctl("set", "screen.blank-seconds", "3")
    wait_for(lambda: power.read_text() == "Off\n", "the screen to be switched off")
    keyboard.tap(uinput.codes.KEY_LEFTSHIFT)
    wait_for(lambda: power.read_text() == "On\n", "the screen to be switched on")
    keyboard.tap(*[uinput.codes.ecodes["KEY_" + name] for name in ("LEFTCTRL", "LEFTALT", "LEFTSHIFT", "Q")])
    wait_for(lambda: 0 < console.pixels().any(axis=2).mean() < 0.1, "the login prompt")
    rig.ctl("unset", "screen.blank-seconds")


@pytest.mark.slow
def test_the_bus_starts_it_and_the_watchdog_restarts_it(rig, machine):
    machine.wait_for(display="kms")
    systemctl(rig, "stop", "mirasink")
    assert show(rig, "mirasink-console", "ActiveState") == "inactive"
    assert rig.doctor()["service"][0] == "failure"
    drop_ins = Path("/run/systemd/system/mirasink.service.d")
    drop_ins.mkdir()
    (drop_ins / "quick.conf").write_text("[Service]\nWatchdogSec=6\nWatchdogSignal=KILL\n")
    systemctl(rig, "daemon-reload")
    assert refusal(rig, NOBODY, "status") == ""
    machine.wait_for(display="kms")
    systemctl(rig, "kill", "--kill-whom=main", "--signal=STOP", "mirasink")
    wait_for(lambda: show(rig, "mirasink", "NRestarts") == "1", "the restart", interval=1)
    shutil.rmtree(drop_ins)
    systemctl(rig, "daemon-reload")
    machine.wait_for(wifi="ready", display="kms")


def test_a_desktop_under_network_manager(rig, machine, phone):
    """With a device whose name is meant to do harm, and a user whose only font is in the home folder."""
    screen = XScreen(rig, (640, 400))
    rig.run("useradd", "--create-home", "--uid", "4321", "viewer")
    rig.run("cp", "-r", "/var/cache/mirasink-player", "/home/viewer/.cache")
    font, diary = Path("/home/viewer/.local/share/fonts/own.ttf"), Path("/home/viewer/diary")
    rig.run("install", "-D", next(Path("/usr/share/fonts").rglob("DejaVuSans.ttf")), font)
    rig.run("install", "-D", "/dev/stdin", "/home/viewer/.config/fontconfig/fonts.conf",
            input="<fontconfig><selectfont><rejectfont><glob>/usr/*</glob></rejectfont></selectfont></fontconfig>")
    diary.write_text("private")
    probe = Probe(rig, Path("/run/probe"), "/run/user/4321")
    rig.run("chown", "-R", "viewer", "/home/viewer")
    rig.run("systemd-run", "--unit=display-manager", "--uid=viewer", "-p", "PAMName=login", "-p", "TTYPath=/dev/tty2",
            "-p", "StandardInput=tty", "sleep", "infinity")
    systemctl(rig, "start", "NetworkManager")
    systemctl(rig, "restart", "mirasink")
    env = {**screen.env, "XDG_RUNTIME_DIR": "/run/user/4321", "HOME": "/home/viewer"}
    wait_for(Path("/run/user/4321/bus").exists, "the user's manager")

    def start_as_viewer(*command, **options):
        return rig.start(*command, env=env, user=4321, group=4321, extra_groups=[], **options)
    start_as_viewer("pulseaudio", "-n", "--exit-idle-time=-1", "-L", "module-native-protocol-unix",
                    "-L", "module-null-sink rate=48000 format=s16le norewinds=1")
    wait_for(Path("/run/user/4321/pulse/native").exists, "the user's sound server")
    preload = "LD_PRELOAD=" + probe.env["LD_PRELOAD"]
    assert start_as_viewer("systemctl", "--user", "set-environment", preload).wait() == 0
    Path("/home/viewer/dunstrc").write_text("[global]\nmarkup = full\n[click]\naction_name = accept\n")
    notifications = start_as_viewer("stdbuf", "-oL", "dunst", "-print", "-conf", "/home/viewer/dunstrc")
    autostart = re.search(r'Exec=sh -c "(.*)"', Path("/etc/xdg/autostart/mirasink-player.desktop").read_text())[1]
    assert start_as_viewer("sh", "-c", autostart).wait() == 0
    assert machine.wait_for(player="none")["problem"].count("player: none is attached")
    wait_for(lambda: show(rig, "mirasink-console", "ActiveState") != "activating", "the console unit's condition")
    assert [show(rig, "mirasink-console", name) for name in ("ActiveState", "NRestarts")] == ["inactive", "0"]

    rig.run("chvt", "2")
    machine.wait_for(player="desktop", display="x11", wifi="ready", wifi_manager="NetworkManager")
    assert not screen.pixels.any()
    monitor = rig.start(installed("mirasinkctl"), "monitor")
    phone.ok(f"{phone.on_device}SET device_name " + HOSTILE.decode().replace("\n", "_"))
    phone.claim_name(HOSTILE)
    phone.find()
    phone.ask("pbc")
    phone.connect(intent=0)
    notifications.wait_for_log("cast here?")
    name = machine.status()["name"]
    line = show(rig, "mirasink", "StatusText")
    assert name.startswith("\"'<b>&x;") and name.endswith(
        "$(id)") and f"summary: 'Let “{name}” cast here?'" in notifications.log
    assert start_as_viewer("busctl", "--user", "call", "org.freedesktop.Notifications",
                           "/org/freedesktop/Notifications", "org.dunstproject.cmd0", "NotificationAction",
                           "u", "0").wait() == 0
    source = phone.start_cast()
    player = int(rig.run("pgrep", "--oldest", "--uid", "viewer", "^mirasink").stdout)
    heard = Recording(rig.folder / "heard.raw")
    with open(heard.path, "wb") as file:
        recorder = start_as_viewer("parec", "-d", "null.monitor", "--format=s16le", "--rate=48000", "--channels=2",
                                   stdout=file)
    send(source.rtp, Muxer("bounded", "lpcm").timetable(clips.frames(8, (160, 96), key_every=1), 1,
                                                        clips.encode_sound("lpcm", clips.tone(8))))
    wait_for(lambda: screen.number((0, 8, 640, 384)) == 7, "the last picture")
    expect_tone(heard)
    recorder.stop()
    assert str(font) in read_of_process(player, "maps"), "the banner is drawn with the user's font"
    assert probe.threads_that_read(player, diary) == [] and not probe.allows(player, "write", diary)
    assert memory_limit_of(player) == MEMORY_LIMIT

    said = [rig.run(installed("mirasinkctl"), *words, text=False).stdout.decode()
            for words in (["status"], ["devices"])]
    assert line == "Pairing: asking"
    for text in said + [monitor.log, rig.run("journalctl", "-u", "mirasink", "-o", "cat", "-a").stdout]:
        assert name in text and not re.search("[\x00-\x09\x0b-\x1f\x9b\ufffd]", text)
    assert machine.devices()[phone.address]["name"] == name

    rig.run("chvt", "1")
    phone.source.reply(phone.source.expect("TEARDOWN"))
    machine.wait_for(player="none", state="idle")
    rig.doctor(f"--report={rig.folder}/report")
    assert not re.search(f"x;|Lounge|{phone.address}", (rig.folder / "report").read_text())


def test_suspend_ends_the_cast_and_the_sink_is_listed_again(rig, machine, phone):
    """Under NetworkManager. The kernel freezes every process, but leaves out the devices, which the guest's shared
    folders would not survive."""
    systemctl(rig, "stop", "display-manager")
    machine.wait_for(player="console", wifi="ready", wifi_manager="NetworkManager")
    rig.ctl("pair")
    phone.find()
    phone.ask("pbc")
    phone.connect(intent=0)
    machine.play(phone)
    Path("/sys/power/pm_test").write_text("freezer")
    systemctl(rig, "suspend")
    phone.source.reply(phone.source.expect("TEARDOWN"))
    wait_for(lambda: Path("/sys/power/suspend_stats/success").read_text() == "1\n", "the resume")
    assert phone.event("P2P-GROUP-REMOVED", "AP-STA-DISCONNECTED")
    phone.leave()
    assert machine.wait_for(state="idle", wifi="ready", stage="none")["last_error"] == ""
    phone.find()
    assert "mirasink" in rig.run("systemd-inhibit", "--list").stdout


def test_purge_leaves_nothing(rig):
    """The desktop's user is still logged in, with a player."""
    assert "Failed" not in rig.run("dpkg", "--no-triggers", "--purge", "mirasink").stderr
    left = rig.run("find", "/etc", "/var/lib", "/var/cache", "/run",
                   "-maxdepth", "4", "-name", "*mirasink*", check=False)
    assert left.stdout == "" and "mirasink" not in Path("/etc/passwd").read_text() + Path("/etc/group").read_text()
    assert not any(name.startswith("p2p") for name in os.listdir("/sys/class/net"))

    def running():
        return rig.run("pgrep", "-a", "^mirasink", check=False).stdout
    wait_for(lambda: not running(), lambda: f"the end of {running()}")
