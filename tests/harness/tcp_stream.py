"""A cast whose RTP comes over TCP."""
import socket
import struct

from .rtsp import PLAIN

PORT = 19000


class FramedStream:
    def __init__(self, rig):
        self.socket = socket.create_connection(("127.0.0.1", PORT))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        rig.cleanups.append(self.socket.close)

    def sendmsg(self, datagrams, _):
        self.socket.sendall(b"".join(struct.pack(">H", len(each)) + each for each in datagrams))


def start_tcp_cast(rig, dial, settings=None):
    """Returns the source, the sink and the stream."""
    source, sink = dial({"rtp.tcp": "true", **(settings or {})})
    source.greet()
    source.ask()
    assert source.set(*PLAIN["m4"], f"wfd_client_rtp_ports: RTP/AVP/TCP;unicast {PORT} 0 mode=play").status == 200
    source.trigger("SETUP", PLAIN["setup_reply"])
    stream = FramedStream(rig)
    source.reply(source.expect("PLAY"))
    return source, sink, stream
