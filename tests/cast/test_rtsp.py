"""The RTSP session, through the installed daemon."""
import json
import re
import signal
import socket
from pathlib import Path

import pytest

from harness import replay
from harness.processes import installed, wait_for
from harness.rtsp import Source

DIALECTS = json.loads((Path(__file__).parent / "dialects.json").read_text())
ENTRY = r"0[12] [0-9A-F]{2}( [0-9A-F]{8}){3} 00 0000 0000 11 none none"


def state(rig):
    return rig.ctl("status")["session"]["state"]


def play_and_end(source, sink):
    source.negotiate()
    assert re.fullmatch(f"[0-9A-F]{{2}} 00 {ENTRY}, {ENTRY}", source.offer["wfd_video_formats"])
    url = re.search(r"(?i)wfd_presentation_url: (\S+)", "\n".join(source.dialect["m4"]))[1]
    session = source.dialect["setup_reply"]["Session"].split(";")[0]
    assert source.setup.line == f"SETUP {url} RTSP/1.0"
    assert (source.play.line, source.play.headers["Session"]) == (f"PLAY {url} RTSP/1.0", session)
    assert source.request("GET_PARAMETER", headers={"Session": session}).status == 200
    assert source.trigger("TEARDOWN").headers["Session"] == session
    assert sink.wait() == 0
    assert "playing" in sink.log and "error" not in sink.log


@pytest.mark.parametrize("chunk", [None, 1], ids=["whole", "bytes"])
@pytest.mark.parametrize("dialect", DIALECTS, ids=lambda dialect: dialect["name"])
def test_dialect_plays_and_ends(rig, dial, dialect, chunk):
    """A row from a user's report ends as it says."""
    if "exchange" in dialect:
        source = Source()
        rig.cleanups.append(source.close)
        assert replay.failure_of(rig, source, dialect) == dialect["failure"] * (dialect["stage"] == "RTSP")
    else:
        play_and_end(*dial(dialect=dialect, chunk=chunk))


def on_head(change):
    def mangle(text):
        head, body = text.split("\r\n\r\n", 1)
        line, *headers = head.split("\r\n")
        return "\r\n".join([line] + change(headers)) + "\r\n\r\n" + body
    return mangle


def on_body(change):
    def mangle(text):
        head, body = text.split("\r\n\r\n", 1)
        body = body and change(body)
        return re.sub(r"Length: \d+", f"Length: {len(body)}", head) + "\r\n\r\n" + body
    return mangle


HABITS = {
    "lower-case headers": on_head(lambda lines: [re.sub(r"^[^:]*", lambda m: m[0].lower(), line)
                                                 for line in lines]),
    "headers reversed": on_head(lambda lines: lines[::-1]),
    "no space after colon": on_head(lambda lines: [line.replace(": ", ":") for line in lines]),
    "padded headers": on_head(lambda lines: [line.replace(": ", " :\t ") + " " for line in lines]),
    "folded header": on_head(lambda lines: lines + ["X-Note: one", "\ttwo"]),
    "bare line feeds": lambda text: on_body(lambda body: body.replace("\r", ""))(text).replace("\r", ""),
    "filler between messages": lambda text: "\r\n\0" + text,
    "terminated body": on_body(lambda body: body + "\0"),
    "unterminated body": on_body(lambda body: body[:-2]),
    "blank and padded lines": on_body(lambda body: body.replace("\r\n", "  \r\n\r\n")),
    "no reason phrase": lambda text: text.replace("200 OK", "200"),
    "responses without CSeq": lambda text: re.sub(r"(200 OK\r\n)CSeq: \d+\r\n", r"\1", text),
    "lower-case trigger": lambda text: re.sub(r"method: \w+", lambda m: m[0].lower(), text),
}


@pytest.mark.parametrize("habit", HABITS)
def test_sloppy_source_is_understood(dial, habit):
    play_and_end(*dial(mangle=HABITS[habit]))


@pytest.mark.parametrize("options", [{"dialect": {"m3_before_m2": True}}, {"host": "::1"},
                                     {"dialect": {"m1_cseq": 2 ** 31}}], ids=str)
def test_other_kinds_of_source(dial, options):
    play_and_end(*dial(**options))


def test_early_refusals_are_retried(rig):
    sink = rig.start_sink("--connect", "localhost")
    sink.wait_for_log("is ready")
    source = Source()
    rig.cleanups.append(source.close)
    play_and_end(source, sink)


def test_taken_rtp_port_is_replaced(dial):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as squatter:
        squatter.bind(("", 19000))
        source, sink = dial()
        play_and_end(source, sink)
    assert source.rtp_port != 19000


def test_source_pauses_stands_by_and_changes_format(rig, cast):
    source, sink = cast()
    source.trigger("PAUSE")
    wait_for(lambda: state(rig) == "paused", "the pause")
    source.trigger("PLAY")
    assert source.set("wfd_standby").status == 200
    assert state(rig) == "standby"
    source.trigger("PLAY")
    assert source.set(
        "wfd_video_formats: 00 00 02 10 00000100 00000000 00000000 00 0000 0000 00 none none",
        "wfd_av_format_change_timing: 00000bb800 000005dc00").status == 200
    session = rig.ctl("status")["session"]
    assert [session[key] for key in ("state", "video_mode", "video_profile", "audio_codec")] == [
        "playing", "1920x1080p60", "high", "aac"]


def test_signal_tears_down(cast):
    source, sink = cast()
    sink.popen.send_signal(signal.SIGTERM)
    source.reply(source.expect("TEARDOWN"))
    assert sink.wait() == 0


def test_bad_requests_get_errors_and_the_session_lives(dial):
    source, sink = dial()
    source.greet()
    assert source.set("wfd_trigger_method: PLAY").status == 455
    assert source.set("wfd_trigger_method: DANCE").status == 451
    assert source.request("DESCRIBE").status == 501
    assert source.request("GET_PARAMETER", [f"name{i}" for i in range(300)]).status == 413
    assert source.set("wfd_video_formats: 00 00 01 01 00000200", "wfd_audio_codecs: OPUS 00000001 00").status == 200
    refusal = source.set("wfd_presentation_URL: rtsp://" + "a" * 1024,
                         "wfd_client_rtp_ports: RTP/AVP/TCP;unicast 19000 0 mode=play")
    assert (refusal.status, refusal.body) == (303, "wfd_presentation_URL: 400\r\nwfd_client_rtp_ports: 415\r\n")
    source.greet = lambda: None
    play_and_end(source, sink)


@pytest.mark.parametrize("data, cause", [
    (b"GET / HTTP/1.1\r\n\r\n", "is not an RTSP request"),
    (b"\x16\x03\x01\x02\x00", "binary data"),
    (b"OPTIONS * RTSP/1.0\r\nCSeq: 1\r\nContent-Length: 99999999999\r\n\r\n", "limit of 65536"),
    (b"OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n" + b"nonsense\r\n" * 1700, "limit of 16384"),
    (b"OPTIONS * RTSP/1.0\r\nX: " + b"x" * 17000, "limit of 16384"),
    (b"OPTIONS * RTSP/1.0\r\n" + b"X: y\r\n" * 100, "over 64 headers"),
    (b"GET_PARAMETER * RTSP/1.0\r\nCSeq: 1\r\n\r\n" * 1100, "over 500 messages"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_malformed_stream_ends_the_session_with_its_cause(dial, data, cause):
    source, sink = dial()
    source.accept()
    source.connection.sendall(data)
    assert sink.wait() == 1
    assert re.search(f"error: RTSP: .*{cause}", sink.log)


def test_vanished_source_is_a_failure(cast):
    source, sink = cast()
    source.poll()
    source.connection.shutdown(socket.SHUT_WR)
    assert sink.wait() == 1
    assert "closed the connection without a teardown" in sink.log


@pytest.mark.full
def test_silent_source_times_out(dial):
    source, sink = dial()
    source.accept()
    assert sink.wait() == 1
    assert "RTSP: timed out waiting for its greeting (M1)" in sink.log


@pytest.mark.full
def test_missing_stream_points_at_the_firewall(rig, cast):
    source, sink = cast()
    sink.wait_for_log("nothing arrives on UDP port 19000")
    assert "firewall" in rig.ctl("status")["problem"]
    assert source.poll() >= 1


@pytest.mark.full
def test_nobody_listening(rig):
    sink = rig.start_sink("--connect", "127.0.0.1:7000")
    assert sink.wait() == 1
    assert "connect: no RTSP at 127.0.0.1:7000 (Connection refused)" in sink.log


def test_peers_text_stays_text(rig, cast):
    nasty = "\x1b[2J\"quoted\" %s%n \xff\xef\xbf\xbe\x07"
    source, sink = cast({"log.level": "debug"}, dialect={"m1_headers": {"Server": nasty}})
    shown = "\\x1b[2J\"quoted\" %s%n \\xff\\xef\\xbf\\xbe\\x07"
    assert rig.ctl("status")["session"]["product"] == shown
    assert shown in rig.run(installed("mirasinkctl")).stdout
    assert shown in sink.log and "\x1b" not in sink.log
