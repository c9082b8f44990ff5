"""Changing the configuration while the sink runs."""
import os
import pty
import re
import signal
import socket
import termios
from pathlib import Path

import pytest

from harness.processes import PATIENCE, installed, wait_for

INVALID = "org.freedesktop.DBus.Error.InvalidArgs"


@pytest.fixture
def start(rig):
    rig.start_bus()
    (rig.folder / "mirasink.conf").write_text("[sink]\nname = From the file\n")

    def start_sink():
        sink = rig.start_sink("--bus=session", f"--config={rig.folder}/mirasink.conf")
        sink.wait_for_log("is ready")
        return sink
    return start_sink


def test_a_change_applies_at_once_and_outlives_the_daemon(rig, start):
    sink = start()
    assert rig.ctl("set", "Sink.Name", "\"Café\" #2")["origins"]["sink.name"] == "mirasinkctl set"
    rig.ctl("set", "pairing.mode=pin")
    for _ in range(2):
        status = rig.ctl("status")
        assert (status["name"], status["pairing"]["mode"]) == ("\"Café\" #2", "pin")
        assert sink.stop() == 0
        sink = start()
    rig.ctl("unset", "sink.name")
    assert rig.run(installed("mirasinkctl"), "set", "sink.name").stdout == "From the file\n"
    assert re.search(r"^pairing.mode +pin +# mirasinkctl set$", rig.run(installed("mirasinkctl"), "set").stdout, re.M)


def test_a_bad_change_changes_nothing(rig, start):
    start()
    before = rig.ctl("set")
    for words, error, cause in [(["video.fit", "stretch"], INVALID, "is not fit, fill or crop"),
                                (["video.fit", "or"], INVALID, "is not fit, fill or crop"),
                                (["video.fti", "fill"], INVALID, "did you mean video.fit?"),
                                (["video.decoder", "nonesuch"], INVALID, "is not an H.264 decoder"),
                                (["sink.name", "two\nlines"], INVALID, "without control characters"),
                                (["video.sink", "ximagesink"], "org.mirasink.Error.WrongState", "--set")]:
        answer = rig.ctl("set", *words, check=False)
        assert answer["error"] == error and cause in answer["message"]
    (rig.folder / "mirasink.conf").write_text("[latency]\nmode = warp\n")
    assert "mirasink.conf:2: latency.mode" in rig.ctl("reload", check=False)["message"]
    assert rig.ctl("set") == before and not (rig.folder / "state/configuration").exists()


def stored(rig):
    return (rig.folder / "state/configuration").read_text().splitlines()


def test_a_value_is_read_from_standard_input(rig, start):
    start()

    def set_from(key, text):
        return rig.run(installed("mirasinkctl"), "set", key, "-", input=text, text=False, check=False)
    for secret, ending in [("a secret from a pipe", b"\n"), ("a secret with no newline", b"")]:
        result = set_from("group.key", secret.encode() + ending)
        assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")
        assert f"group.key={secret}" in stored(rig)

    before = stored(rig)
    for text, cause in [(b"", b"is empty"), (b"hunter2" * 1000, b"longer than 1024"), (b"hunter2 and\0more", b"NUL"),
                        (b"hunter2 is not \xff", b"not UTF-8"), (b"hunter2 has two\nlines\n", b"group.key")]:
        result = set_from("group.key", text)
        assert result.returncode != 0 and cause in result.stderr and b"hunter2" not in result.stderr
    assert stored(rig) == before
    assert rig.ctl("set", "sink.name=-")["values"]["sink.name"] == "-"


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_secret_is_typed_without_echo_and_the_terminal_is_restored(rig, start, is_interrupted):
    start()
    keyboard, terminal = pty.openpty()
    rig.cleanups += [lambda: os.close(keyboard), lambda: os.close(terminal)]
    before = termios.tcgetattr(terminal)
    tool = rig.start(installed("mirasinkctl"), "set", "group.key", "-", stdin=terminal)
    tool.wait_for_log("group.key: ")
    if is_interrupted:
        tool.popen.send_signal(signal.SIGINT)
        assert tool.wait() == -signal.SIGINT and rig.ctl("set")["values"]["group.key"] != "(hidden)"
    else:
        os.write(keyboard, b"a secret that is typed\n")
        assert tool.wait() == 0 and "group.key=a secret that is typed" in stored(rig)
    os.write(terminal, b"end")
    assert os.read(keyboard, 100) == b"end" and termios.tcgetattr(terminal) == before


def test_a_reload_reaches_the_cast_in_progress(rig, start):
    sink = start()
    rig.start(installed("mirasink-source"), "--mode=640x360p30").wait_for_log("waiting")
    rig.ctl("connect", "127.0.0.1")
    first_player = sink.children()
    (rig.folder / "mirasink.conf").write_text("[sink]\nname = Renamed\n[latency]\nmode = high\n")
    rig.ctl("reload")
    assert rig.wait_for_figure("frames_shown", 20)["player_restarts"] == 0 and sink.children() == first_player
    status = rig.ctl("status")
    assert (status["name"], status["session"]["latency_mode"], status["problem"]) == ("Renamed", "high", "")


@pytest.mark.parametrize("line", [b"key hunter2-hunter2", b"key = hunter2-hunter2\xe9"])
def test_a_line_that_is_not_understood_is_not_quoted(rig, start, line):
    sink = start()
    (rig.folder / "mirasink.conf").write_bytes(b"[group]\n" + line + b"\n")
    message = rig.ctl("reload", check=False)["message"]
    assert "mirasink.conf:2" in message and "hunter2" not in message + sink.log


def test_failures_are_values_too(rig, start):
    start()
    assert rig.ctl("status")["last_failure"] == {}
    rig.ctl("set", "group.role", "leader")
    assert rig.ctl("status")["failures"] == [{"stage": "group", "code": "no-secret", "cause": "there is no key",
                                              "remedy": "set the same group.key on every member"}]
    with socket.create_server(("127.0.0.1", 7236)) as server:
        server.settimeout(PATIENCE)
        rig.start(installed("mirasinkctl"), "connect", "127.0.0.1")
        server.accept()[0].close()
    failure = wait_for(lambda: rig.ctl("status")["last_failure"], "the session to fail")
    assert (failure["stage"], failure["code"]) == ("RTSP", "closed-early")
    assert rig.ctl("status")["last_error"] == f"RTSP: {failure['cause']}"


@pytest.mark.parametrize("version, name", [(1, "Stored"), (2, "From the file")])
def test_stored_keys_by_version(rig, start, version, name):
    """Version 1 must open for ever. A later one is left alone, and so is a key of a later release."""
    text = f"[keys]\nsink.name=Stored\nsink.colour=blue\n\n[format]\nversion={version}\n"
    (rig.folder / "state").mkdir()
    (rig.folder / "state/configuration").write_text(text)
    start()
    assert rig.ctl("status")["name"] == name
    assert ("error" in rig.ctl("set", "rtp.port", "5004", check=False)) == (version == 2)
    assert "sink.name=Stored\nsink.colour=blue\n" in (rig.folder / "state/configuration").read_text()


def test_the_example_has_every_key_at_its_default(rig):
    example = (Path(os.environ["MIRASINK_PREFIX"]) / "share/mirasink/mirasink.conf").read_text()
    (rig.folder / "all.conf").write_text(re.sub(r"(?m)^#(?=\S)", "", example))

    def printed(*flags):
        return rig.run(installed("mirasinkd"), "--print-config", f"--state-dir={rig.folder}", *flags).stdout
    defaults = printed("--config=/dev/null", "--set=sink.name=Living room")
    assert printed("--config", rig.folder / "all.conf") == defaults
    assert all(f"\n#{line}\n" in example for line in defaults.splitlines() if " = " in line)
