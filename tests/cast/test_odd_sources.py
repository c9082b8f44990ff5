"""Sources that stray from the protocol, and can still be understood."""
import json
import random
import time
from pathlib import Path

import pytest

from harness import clips, h265
from harness.processes import wait_for
from harness.rtsp import KEY_FRAME_REQUEST, PLAIN, PUBLIC, URL, Source
from harness.transport import Muxer, send

DIALECTS = [each for each in json.loads((Path(__file__).parent / "dialects.json").read_text())
            if "exchange" not in each]


def test_tizen_gets_a_user_agent_in_m2(dial):
    source, _ = dial()
    source.accept()
    source.request("OPTIONS", uri="*")
    assert source.expect("OPTIONS").headers["User-Agent"] == "mirasink"


def test_swaybeams_answer_to_m13_and_its_h265(rig, cast, pictures):
    source, _ = cast({"video.sink": pictures.sink})
    request = source.read()
    assert request.body == KEY_FRAME_REQUEST
    source.connection.sendall(f"RTSP/1.0 200 OK\r\nCSeq: {request.headers['CSeq']}\r\n200 OK\r\n\r\n".encode())
    timetable = Muxer("open", video_type=h265.STREAM_TYPE).timetable(clips.as_h265(clips.frames(10)))
    assert pictures.play(source.rtp, timetable) == list(range(10))
    assert rig.ctl("status")["session"]["state"] == "playing"


@pytest.mark.full
def test_miraclecast_lives_by_its_packets_and_wds_casts_only_sound(rig, cast):
    """Both take a while to show: the session's time-out, and the wait for a first picture."""
    source, sink = cast(dialect={"m3": ["wfd_audio_codecs", "wfd_client_rtp_ports"], "m4": PLAIN["m4"][1:],
                                 "setup_reply": {"Session": "a;timeout=10"}})
    began = time.monotonic()
    send(source.rtp, Muxer("bounded", "aac").timetable([], sound=clips.encode_sound("aac", clips.tone(17))))
    status = rig.ctl("status")
    assert time.monotonic() - began > 16 and status["session"]["statistics"]["audio_frames_decoded"] > 0
    assert (status["session"]["state"], status["problem"], source.poll()) == ("playing", "", 0)


def test_a_source_that_leaves_after_asking_about_hdcp(dial):
    source, sink = dial(dialect={"m3": ["wfd_content_protection", *PLAIN["m3"]]})
    source.greet()
    assert source.ask()["wfd_content_protection"] == "none"
    source.connection.close()
    assert sink.wait() == 1 and "asked about HDCP and then left" in sink.log


def garble(line, chance):
    at = chance.randrange(1, len(line))
    return chance.choice([line[:at], line[:at] + chance.choice("#\0\x7f\xff ;:=") + line[at + 1:],
                          line.replace(":", "")])


def spoil(messages, chance):
    """Drops, repeats or garbles one line. Only the first line, the length and the trigger are needed."""
    places = [(lines, at) for _, *parts in messages for lines in parts
              for at, line in enumerate(lines) if "trigger" not in line]
    lines, at = chance.choice(places)
    line = lines[at]
    lines[at:at + 1] = spoilt = chance.choice([[], [line, line], [garble(line, chance)], [garble(line, chance)]])
    return f"{line!r} as {spoilt}"


def script(dialect):
    """Each message of the source's, as its first line, its headers and its body."""
    def headers(cseq, more=None):
        return [f"{name}: {value}" for name, value in {"CSeq": cseq, **(more or {})}.items()]
    first, typed = dialect.get("m1_cseq", 1), {"Content-Type": "text/parameters"}
    return [
        ("OPTIONS * RTSP/1.0", headers(first, {"Require": "org.wfa.wfd1.0", **dialect.get("m1_headers", {})}), []),
        ("RTSP/1.0 200 OK", headers(1, {"Public": PUBLIC, **dialect.get("m2_headers", {})}), []),
        (f"GET_PARAMETER {URL} RTSP/1.0", headers(first + 1, typed), list(dialect["m3"])),
        (f"SET_PARAMETER {URL} RTSP/1.0", headers(first + 2, typed), list(dialect["m4"])),
        (f"SET_PARAMETER {URL} RTSP/1.0", headers(first + 3, typed), ["wfd_trigger_method: SETUP"]),
        ("RTSP/1.0 200 OK", headers(2, dialect["setup_reply"]), []),
        ("RTSP/1.0 200 OK", headers(3), []),
    ]


@pytest.mark.parametrize("dialect", DIALECTS, ids=lambda dialect: dialect["name"])
def test_one_spoilt_line_does_not_keep_a_dialect_from_playing(rig, dialect):
    rig.start_bus()
    sink = rig.start_sink("--bus=session")
    sink.wait_for_log("is ready")
    source, chance = Source(dialect), random.Random(dialect["name"])
    rig.cleanups.append(source.close)
    for run in range(1, 13):
        messages = script(source.dialect)
        change = spoil(messages, chance)
        rig.connect(source)
        source.accept()
        for (line, headers, lines), expected in zip(messages, [
                [200, "OPTIONS"], [], [200], [200], [200, "SETUP"], ["PLAY"], []]):
            body = "".join(each + "\r\n" for each in lines)
            head = [line, *headers] + [f"Content-Length: {len(body)}"] * bool(body)
            source.connection.sendall(("\r\n".join(head) + "\r\n\r\n" + body).encode("latin-1"))
            assert [each.method or each.status for each in [source.read() for _ in expected]] == expected, change
        wait_for(lambda: f"session {run}: playing" in sink.log, change)
        assert source.request("TEARDOWN").status == 200
        sink.wait_for_log(f"session {run}: ended")
        source.connection.close()
