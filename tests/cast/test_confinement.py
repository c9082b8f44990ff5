"""What a player can no longer reach once it has started, and what of the user's it keeps."""
import ctypes
import errno
import os
import shutil
import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import clips
from harness.outputs import PictureLog, XScreen
from harness.probe import Probe
from harness.processes import LIBC, read_of_process, wait_for
from harness.transport import Muxer, send


def make(path, text="private"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def test_a_player_has_given_up_the_users_files(rig, cast, pictures):
    probe, home = Probe(rig), rig.folder
    secrets = [make(home / name) for name in (".bashrc", ".ssh/id_ed25519", ".config/mail/password",
                                              ".local/share/keyrings/login", ".cache/browser/page", "run/token")]
    trusted = [make(home / name, "") for name in (".asoundrc", ".config/pulse/cookie", ".icons/own/index.theme",
                                                  ".cache/fontconfig/some.cache", "dotfiles/client.conf")]
    (home / ".config/pulse/client.conf").symlink_to(trusted[-1])
    source, sink = cast({"video.sink": pictures.sink}, env=probe.env)
    assert pictures.play(source.rtp, Muxer("bounded").timetable(clips.frames(2))) == [0, 1]
    [player] = wait_for(lambda: len(sink.children()) == 1 and sink.children(), "one player")

    assert probe.threads_that_read(player, secrets[0]) == []
    for path in secrets:
        assert not any(probe.allows(player, action, path) for action in ("read", "write", "truncate", "chmod")), path
    for path in trusted + [rig.env["GST_REGISTRY"]]:
        assert probe.allows(player, "read", path) and not probe.allows(player, "write", path), path
    assert not probe.allows(player, "read", home) and not probe.allows(player, "write", home / "new")
    assert not probe.allows(player, "read", f"/proc/{sink.pid}/environ")
    assert probe.allows(player, "write", home / ".cache/mirasink/new")
    assert not any(probe.allows(player, "socket", int(family)) for family in (socket.AF_INET, socket.AF_INET6))
    if tuple(map(int, os.uname().release.split(".")[:2])) >= (6, 12):
        assert not probe.allows(player, "signal", sink.pid)
    source.trigger("TEARDOWN")
    assert sink.wait() == 0 and "Sanitizer" not in sink.log


def test_a_player_keeps_the_users_fonts_and_x11_authority(rig, cast):
    probe, screen, home = Probe(rig), XScreen(rig, (320, 192)), rig.folder
    font = make(home / "type/own.ttf")
    shutil.copy(next(Path("/usr/share/fonts").rglob("DejaVuSans.ttf")), font)
    make(home / ".config/fontconfig/fonts.conf", f"<fontconfig><dir>{font.parent}</dir></fontconfig>")
    authority = make(home / ".Xauthority", "cookie")
    source, sink = cast({"video.sink": "auto"}, env={**probe.env, **screen.env})
    screen.play(source.rtp, Muxer("bounded").timetable(clips.frames(2)))
    [player] = sink.children()
    assert probe.allows(player, "read", font) and not probe.allows(player, "read", make(home / "type/letter"))
    make(home / "new").rename(authority)
    [copy] = [each for each in Path(f"/proc/{player}/fd").iterdir() if "Xauthority" in str(each.resolve())]
    assert copy.read_text() == "cookie" and probe.allows(player, "read", f"/proc/self/fd/{copy.name}")


@pytest.mark.parametrize("element, name, reads", [("filesink", "0.raw", False), ("multifilesink", "%d.raw", True)])
def test_a_sink_makes_files_in_the_folder_that_it_names(rig, cast, element, name, reads):
    probe, other = Probe(rig), make(rig.folder / "my casts/other")
    source, sink = cast({"video.sink": f'{element} location = "{other.parent}/{name}"'}, env=probe.env)
    send(source.rtp, Muxer("bounded").timetable(clips.frames(5)))
    picture = other.parent / "0.raw"
    wait_for(lambda: picture.exists() and picture.stat().st_size, "the picture's file")
    assert probe.allows(sink.children()[0], "read", other) == reads


def test_a_sink_that_uses_the_network_keeps_it(rig, cast):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 5004))
        listener.settimeout(20)
        source, _ = cast({"video.sink": "videoscale ! videoconvert ! video/x-raw,format=GRAY8,width=%d,height=%d ! "
                          "udpsink host=127.0.0.1 port=5004" % PictureLog.SIZE})
        send(source.rtp, Muxer("bounded").timetable(clips.frames(5)))
        assert len(listener.recv(65536)) == PictureLog.SIZE[0] * PictureLog.SIZE[1]


@pytest.mark.parametrize("env, sound, keeps", [
    ({"DISPLAY": "localhost:10.0"}, None, True), ({"PULSE_SERVER": "tcp:127.0.0.1"}, None, True),
    ({}, "pulsesink server=127.0.0.1", True),
    ({"DISPLAY": ":97", "PULSE_SERVER": "{1234}unix:/none /none"}, "pulsesink server=unix:/none", False)])
def test_only_a_remote_server_keeps_the_network(rig, env, sound, keeps):
    probe = Probe(rig)
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"audio.sink": sound} if sound else {}, env={**probe.env, **env})
    sink.wait_for_log("is ready")
    [player] = sink.children()
    wait_for(lambda: "libgstcoreelements" in read_of_process(player, "maps"), "GStreamer to start")
    assert probe.allows(player, "socket", int(socket.AF_INET)) == keeps


def hide_landlock():
    """From this thread and what it starts, by a seccomp filter."""
    load_number, jump_if_equal, give, create_ruleset, fail, allow = 0x20, 0x15, 0x06, 444, 0x50000, 0x7FFF0000
    set_seccomp, filter_mode = 22, 2
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *each) for each in [
        (load_number, 0, 0, 0), (jump_if_equal, 0, 1, create_ruleset), (give, 0, 0, fail | errno.ENOSYS),
        (give, 0, 0, allow)]))
    assert LIBC.prctl(set_seccomp, filter_mode, struct.pack("HP", 4, ctypes.addressof(program))) == 0


def test_without_landlock_it_plays_says_so_and_still_has_no_network(rig, cast, pictures):
    probe = Probe(rig)
    # What a thread has started ends with it.
    with ThreadPoolExecutor(1, initializer=hide_landlock) as thread:
        source, sink = thread.submit(cast, {"video.sink": pictures.sink}, env=probe.env).result()
        assert pictures.play(source.rtp, Muxer("bounded").timetable(clips.frames(2))) == [0, 1]
        assert "it cannot give up the user's files (Landlock: Function not implemented)" in sink.log
        assert not probe.allows(sink.children()[0], "socket", int(socket.AF_INET))
        assert "the kernel has no Landlock" in thread.submit(rig.doctor).result()["player"][1]
        source.trigger("TEARDOWN")
        assert sink.wait() == 0
