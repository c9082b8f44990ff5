"""The configuration file and the flags."""
import pytest

from harness.processes import installed

CLEAN = """# For the big screen
[sink]
name = Küche #1

[video]
sink = ximagesink display=":0"
max-mode = 1280x720p60
fullscreen = false

[latency]
mode = high
"""


@pytest.fixture
def run(rig):
    def with_file(content, *flags):
        path = rig.folder / "mirasink.conf"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rig.run(installed("mirasinkd"), "--config", path, *flags, check=False)
    return with_file


def test_file_then_flags(run):
    printed = run(CLEAN, "--print-config", "--set", "latency.mode=low", "--set=rtp.port=5004").stdout
    for line in ('name = "Küche #1"', 'sink = ximagesink display=":0"', "max-mode = 1280x720p60",
                 "fullscreen = false", "mode = low", "port = 5004", "codecs = auto", "version = 1"):
        assert line in printed.splitlines()


@pytest.mark.parametrize("name", ["plain", '""quoted""', '" padded "', "'"])
def test_printed_configuration_reads_back(run, name):
    printed = run(CLEAN, "--print-config", f"--set=sink.name={name}").stdout
    assert printed and run(printed, "--print-config").stdout == printed


SAVED = {
    "byte-order mark": b"\xef\xbb\xbf" + CLEAN.encode(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": CLEAN.encode("utf-16-be"),
    "letter case": CLEAN.replace("[video]", "[Video]").replace("max-mode = 1280x720p60", "MAX_MODE = 1280X720P60")
    .replace("false", "False").replace("high", "HIGH"),
    "stray spaces": CLEAN.replace("\n", " \t\n  ").replace(" = ", "\t=  ").replace("[sink]", "[ sink ]"),
    "no-break spaces": CLEAN.replace(" = ", "\u00a0=\u00a0"),
    "no spaces or final newline": CLEAN.replace(" = ", "=").rstrip(),
    "quotes and comments": CLEAN.replace("high", '"high"  # smooth').replace("[latency]", "[latency] ; why"),
    "dotted keys": CLEAN.replace("[latency]\n", "latency."),
    "Latin-1 comment": b"# K\xfcche\n" + CLEAN.encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_saved_another_way_reads_the_same(run, how):
    assert run(SAVED[how], "--print-config").stdout == run(CLEAN, "--print-config").stdout != ""


@pytest.mark.parametrize("content, message", [
    ("[video]\n\nmax-mode = 0x1F\n", ':3: video.max-mode: "0x1F" is not auto or a mode'),
    ("[video]\r\nmaxmode = 720p\r\n", ":2: video.maxmode: no such key; did you mean video.max-mode?"),
    ("[vidoe]\nsink = auto\n", ":2: vidoe.sink: no such key; did you mean video.sink?"),
    ("rotation = 90\n", ":1: rotation: no such key; did you mean video.rotation?"),
    ("[screen]\nname = a\n", ":2: screen.name: no such key; did you mean sink.name?"),
    ("wallpaper = a\n", ":1: wallpaper: no such key; mirasinkd --print-config lists them"),
    ("[latency]\nmode low\n", ':2: "mode low" should look like key = value'),
    ("[latency\n", ':1: "[latency" should look like [video]'),
    ("[latency]\nmode = low\nMode = high\n", ":3: latency.Mode: already has another value at "),
    ("[rtp]\nport = 65536\n", ":2: rtp.port: "),
    ("[audio]\ncodecs = aac, mp3\n", ":2: audio.codecs: "),
    ("[sink]\nname =\n", ":2: sink.name: "),
    ("[sink]\nname = a\x1b[2Jb\n", ':2: sink.name: "a\\x1b[2Jb"'),
    ("[config]\nversion = 2\n", ':2: config.version: "2" is not 1'),
    (b"[sink]\nname = K\xfcche\n", ':2: "name = K\\xfcche" is not UTF-8'),
    (b"\x89PNG\r\n\x1a\n\0\0", ": is not a text file"),
    ("[video]\nsink = nosuchsink\n", ':2: video.sink: no element "nosuchsink"'),
    ("[video]\nsink = pulsesink\n", ':2: video.sink: "pulsesink" does not accept'),
    ("[audio]\n\nsink = fakesink nosuch=1\n", ':3: audio.sink: no property "nosuch"'),
    ("[video]\ndecoder = avdec_aac\n", ':2: video.decoder: "avdec_aac" is not an H.264 decoder'),
], ids=lambda value: repr(value)[:30])
def test_mistake_is_named_and_nothing_starts(rig, run, content, message):
    result = run(content, "--bus=none", f"--state-dir={rig.folder}/state")
    assert result.returncode == 2
    assert f"{rig.folder}/mirasink.conf{message}" in result.stderr
    assert "is ready" not in result.stderr


@pytest.mark.parametrize("flag, message", [
    ("--set=latency.mode", "should look like SECTION.KEY=VALUE"),
    ("--set=latency.mode=fast", '--set: latency.mode: "fast" is not auto, low, normal or high'),
    ("--bus=tram", "is not system, session or none"),
    ("--config=/nonexistent", "/nonexistent: cannot be read"),
    ("--config=/dev/zero", "over 1 MiB"),
    ("stray", "is not an option"),
])
def test_bad_flag(rig, flag, message):
    result = rig.run(installed("mirasinkd"), flag, check=False)
    assert result.returncode == 2 and message in result.stderr


def test_users_file_is_found(rig):
    (rig.folder / ".config/mirasink").mkdir(parents=True)
    (rig.folder / ".config/mirasink/mirasink.conf").write_text(CLEAN)
    assert "mode = high" in rig.run(installed("mirasinkd"), "--print-config").stdout


@pytest.mark.parametrize("line, warns", [("sink.name = Lounge  # upstairs", True),
                                         ("group.key = S3CRET-S3CRET ; a", True),
                                         ('sink.name = "Room #3"', False), ("sink.name = C#", False),
                                         ("video.fit = fill # b", False)])
def test_a_comment_that_becomes_part_of_a_value_is_pointed_out(run, line, warns):
    result = run(line + "\n", "--print-config")
    assert (f":1: {line.split()[0]}: what looks like a comment" in result.stderr) == warns
    assert "S3CRET" not in result.stderr and not run(result.stdout, "--print-config").stderr


@pytest.mark.parametrize("typed, advice", [("stauts", "did you mean status?"), ("docter", "did you mean doctor?"),
                                           ("disc", "did you mean disconnect?"), ("xyzzy", "see mirasinkctl --help")])
def test_a_mistyped_command_names_the_nearest(rig, typed, advice):
    assert rig.run(installed("mirasinkctl"), typed, check=False).stderr.endswith(advice + "\n")
