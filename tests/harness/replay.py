"""Plays the source's part of an RTSP exchange, as mirasinkctl doctor --report writes it down."""
import contextlib
import json
import re
import socket
import struct

from .rtsp import KEY_FRAME_REQUEST

HEADING = "The last session's RTSP exchange\n"


def from_report(text):
    return json.loads(text.split(HEADING)[1])


def is_timed(body):
    """The sink sends these when it sees fit, and not in answer to anything."""
    return body.startswith((KEY_FRAME_REQUEST, "wfd_uibc_")) and body.count("\n") == 1


def sinks_messages(text):
    """(method or status, CSeq, body) for each."""
    while match := re.match(r"(?:RTSP/1.0 )?(\S+).*?\r\n\r\n", text, re.S):
        size = re.search(r"Content-Length: (\d+)", match[0])
        end = match.end() + int(size[1] if size else 0)
        cseq = re.search(r"CSeq: (\d+)", match[0])
        yield match[1], cseq and cseq[1], text[match.end():end]
        text = text[end:]


def follow(source, text, numbers):
    """Waits until the sink has said the same, and notes which CSeq each of its requests has this time."""
    for opening, cseq, body in sinks_messages(text):
        if not opening.isdigit() and is_timed(body):
            continue
        while (message := source.read()).method and is_timed(message.body):
            source.reply(message)
        assert (message.method or str(message.status)) == opening, message
        if message.method:
            numbers[cseq] = message.headers["CSeq"]


def replay(source, exchange):
    source.accept()
    numbers = {}
    for turn in exchange:
        if "sink" in turn:
            follow(source, turn["sink"], numbers)
        elif "source" in turn:
            text = re.sub(r"(?is)(RTSP/1.0 \d{3}(?:(?!\n\r?\n).)*?CSeq *: *)(\d+)",
                          lambda match: match[1] + numbers.get(match[2], "0"), turn["source"])
            with contextlib.suppress(ConnectionError):
                source.connection.sendall(text.encode())
        elif turn["connection"] == "closed":
            source.connection.shutdown(socket.SHUT_WR)
        else:
            source.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            source.connection.close()


def failure_of(rig, source, row):
    """The code with which a new sink ends that exchange, or "" for a clean end."""
    rig.start_bus()
    rig.start_sink("--bus=session").wait_for_log("is ready")
    rig.connect(source)
    replay(source, row["exchange"])
    return rig.wait_for_idle()["last_failure"].get("code", "")
