"""A scripted Wi-Fi Display source, written from the wire format."""
import re
import select
import socket
import time
from dataclasses import dataclass

from .processes import PATIENCE

URL = "rtsp://localhost/wfd1.0"
PUBLIC = "org.wfa.wfd1.0, SETUP, TEARDOWN, PLAY, PAUSE, GET_PARAMETER, SET_PARAMETER"
PLAIN = {
    "m3": ["wfd_video_formats", "wfd_audio_codecs", "wfd_client_rtp_ports"],
    "m4": [
        "wfd_video_formats: 00 00 01 01 00000020 00000000 00000000 00 0000 0000 00 none none",
        "wfd_audio_codecs: AAC 00000001 00",
        "wfd_presentation_URL: rtsp://127.0.0.1/wfd1.0/streamid=0 none",
    ],
    "setup_reply": {"Session": "VaMkltjy;timeout=60"},
}
KEY_FRAME_REQUEST = "wfd_idr_request\r\n"


@dataclass
class Message:
    line: str
    headers: dict
    body: str

    @property
    def method(self):
        return None if self.line.startswith("RTSP/") else self.line.split()[0]

    @property
    def status(self):
        return int(self.line.split()[1])

    @property
    def params(self):
        return dict(line.split(": ", 1) for line in self.body.split("\r\n")[:-1])


class Source:
    """`dialect` is a row of tests/cast/dialects.json; `mangle` may rewrite each message's text."""

    def __init__(self, dialect=None, host="127.0.0.1", port=7236, chunk=None, mangle=None):
        self.dialect = {**PLAIN, **(dialect or {})}
        self.host, self.chunk, self.mangle = host, chunk, mangle or (lambda text: text)
        self.family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.listener = socket.create_server((host, port), family=self.family)
        self.listener.settimeout(2 * PATIENCE)
        self.connection = self.rtp = self.offer = None
        self.cseq = self.dialect.get("m1_cseq", 1)
        self.unread = b""
        self.requests = []
        self.key_frame_requests = 0

    def close(self):
        for each in (self.listener, self.connection, self.rtp):
            if each:
                each.close()

    def accept(self):
        self.connection, self.peer = self.listener.accept()
        self.connected_at = time.monotonic()
        self.connection.settimeout(PATIENCE)
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.unread = b""

    def send(self, line, headers, body=""):
        if body:
            headers = {**headers, "Content-Type": "text/parameters", "Content-Length": len(body)}
        lines = [line] + [f"{name}: {value}" for name, value in headers.items()
                          if name not in self.dialect.get("omit_headers", [])]
        data = self.mangle("\r\n".join(lines) + "\r\n\r\n" + body).encode("latin-1")
        step = self.chunk or len(data)
        for at in range(0, len(data), step):
            self.connection.sendall(data[at:at + step])

    def _fill(self):
        data = self.connection.recv(65536)
        if not data:
            raise ConnectionError("the sink closed the connection")
        self.unread += data

    def read(self):
        """Reads strictly, as the least forgiving source would."""
        while b"\r\n\r\n" not in self.unread:
            self._fill()
        head, self.unread = self.unread.split(b"\r\n\r\n", 1)
        line, *lines = head.decode().split("\r\n")
        headers = dict(each.split(": ", 1) for each in lines)
        size = int(headers.get("Content-Length", 0))
        while len(self.unread) < size:
            self._fill()
        body, self.unread = self.unread[:size].decode(), self.unread[size:]
        assert not body or (body.endswith("\r\n") and headers["Content-Type"] == "text/parameters")
        return Message(line, headers, body)

    def reply(self, request, headers=None, status="200 OK"):
        self.send(f"RTSP/1.0 {status}", {"CSeq": request.headers["CSeq"], **(headers or {})})

    def _take(self):
        """Answers M13, keeps other requests for expect(), and returns responses."""
        message = self.read()
        if message.body == KEY_FRAME_REQUEST:
            self.key_frame_requests += 1
            self.reply(message)
        elif message.method:
            self.requests.append(message)
        else:
            return message

    def poll(self, wait=0):
        """Handles what the sink has sent, and returns how many key frames it has asked for."""
        while self.unread or select.select([self.connection], [], [], wait)[0]:
            self._take()
            wait = 0
        return self.key_frame_requests

    def request(self, method, lines=(), headers=None, uri=URL):
        cseq, self.cseq = self.cseq, self.cseq + 1
        self.send(f"{method} {uri} RTSP/1.0", {"CSeq": cseq, **(headers or {})},
                  "".join(line + "\r\n" for line in lines))
        while not (response := self._take()):
            pass
        assert response.headers["CSeq"] == str(cseq)
        return response

    def set(self, *lines):
        return self.request("SET_PARAMETER", lines)

    def expect(self, method):
        while not self.requests:
            assert not self._take(), "a response to nothing"
        assert self.requests[0].method == method, self.requests[0]
        return self.requests.pop(0)

    def trigger(self, method, headers=None):
        assert self.set(f"wfd_trigger_method: {method}").status == 200
        request = self.expect(method)
        self.reply(request, headers)
        return request

    def greet(self):
        self.accept()
        m1 = {"Require": "org.wfa.wfd1.0", **self.dialect.get("m1_headers", {})}
        response = self.request("OPTIONS", headers=m1, uri="*")
        assert not self.requests, "M2 came before the answer to M1"
        assert response.headers["Public"] == "org.wfa.wfd1.0, GET_PARAMETER, SET_PARAMETER"
        if self.dialect.get("teardown_before_m2"):
            assert self.set("wfd_trigger_method: TEARDOWN").status == 200
        if self.dialect.get("m3_before_m2"):
            self.ask()
        m2 = self.expect("OPTIONS")
        assert m2.headers["Require"] == "org.wfa.wfd1.0"
        self.reply(m2, {"Public": PUBLIC, **self.dialect.get("m2_headers", {})})

    def ask(self):
        self.offer = self.request("GET_PARAMETER", self.dialect["m3"]).params
        assert list(self.offer) == self.dialect["m3"]
        return self.offer

    def negotiate(self):
        """From the connection up to the answer to PLAY."""
        self.greet()
        self.ask()
        ports = re.fullmatch(r"RTP/AVP/UDP;unicast (\d+) 0 mode=play",
                             self.offer["wfd_client_rtp_ports"])
        self.rtp_port = int(ports[1])
        assert self.set(*self.dialect["m4"]).status == 200
        self.setup = self.trigger("SETUP", self.dialect["setup_reply"])
        assert re.fullmatch(f"RTP/AVP/UDP;unicast;client_port={ports[1]}(-{self.rtp_port + 1})?",
                            self.setup.headers["Transport"])
        self.play = self.expect("PLAY")
        self.reply(self.play)

        self.rtp = socket.socket(self.family, socket.SOCK_DGRAM)
        self.rtp.bind((self.host, 0))
        self.rtp.connect((self.peer[0], self.rtp_port))
        return self
