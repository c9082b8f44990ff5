"""With rtp.tcp: a stream's connection that closes, is replaced, or dies without a word."""
import socket
import struct

import pytest

from harness import clips
from harness.processes import wait_for
from harness.tcp_stream import FramedStream, start_tcp_cast
from harness.transport import Muxer

TCP_REPAIR = 19
CLOSED = "its TCP connection has closed, and the source made no new one"


@pytest.fixture
def playing(rig, dial, pictures):
    source, sink, stream = start_tcp_cast(rig, dial, {"video.sink": pictures.sink})
    muxer = Muxer("bounded")
    assert pictures.play(stream, muxer.timetable(clips.frames(3))) == [0, 1, 2]
    return source, sink, stream, muxer


@pytest.mark.parametrize("closes", [True, False], ids=["closed", "left open"])
def test_a_new_connection_is_taken(rig, pictures, playing, closes):
    source, _, stream, muxer = playing
    asked = source.poll()
    stream.socket.sendall(struct.pack(">HBB", 12 + 7 * 188, 0x80, 33) + bytes(10) + b"\x47" + bytes(100))
    if closes:
        stream.socket.close()
    stream = FramedStream(rig)
    wait_for(lambda: source.poll() > asked, "a request for an IDR")
    assert pictures.play(stream, muxer.timetable(clips.frames(3, first=3), start=1)) == list(range(6))
    assert rig.wait_for_frames(6)["packets_bad"] == 0


@pytest.mark.parametrize("is_silent", [False, pytest.param(True, marks=pytest.mark.full)], ids=["closed", "vanished"])
def test_the_cast_fails_without_a_new_connection(playing, is_silent):
    source, sink, stream, _ = playing
    # In this mode, closing sends nothing.
    stream.socket.setsockopt(socket.IPPROTO_TCP, TCP_REPAIR, is_silent)
    stream.socket.close()
    source.reply(source.expect("TEARDOWN"))
    assert sink.wait() == 1 and CLOSED in sink.log


@pytest.mark.full
def test_a_source_that_has_paused_needs_no_connection(rig, playing):
    source, sink, stream, _ = playing
    source.trigger("PAUSE")
    stream.socket.close()
    source.poll(wait=4)
    assert rig.ctl("status")["session"]["state"] == "paused"
    source.trigger("PLAY")
    source.reply(source.expect("TEARDOWN"))
    assert sink.wait() == 1 and CLOSED in sink.log
