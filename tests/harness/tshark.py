"""What Wireshark's dissectors make of the packets on an interface."""
import socket
import struct

ETHERNET, RADIOTAP = 1, 127


class Capture:
    def __init__(self, rig, interface, link_type=ETHERNET):
        self.rig, self.link_type = rig, link_type
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
        rig.cleanups.append(self.socket.close)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16 << 20)
        self.socket.bind((interface, 3))

    def _save(self, path):
        with open(path, "wb") as file:
            file.write(struct.pack("IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 17, self.link_type))
            try:
                while True:
                    packet, (_, _, direction, *_) = self.socket.recvfrom(1 << 17)
                    if direction != socket.PACKET_OUTGOING:
                        file.write(struct.pack("IIII", 0, 0, len(packet), len(packet)) + packet)
            except BlockingIOError:
                pass

    def read(self, wanted, *fields, ports=None):
        """Those fields of the packets so far that match the filter, none of which may be malformed."""
        path = self.rig.folder / "capture.pcap"
        self._save(path)
        options = [f"-d{port},{protocol}" for port, protocol in (ports or {}).items()]
        options += [f"-e{field}" for field in ("_ws.malformed", *fields)]
        text = self.rig.run("tshark", "-n", "-r", path, "-Y", wanted, "-Tfields", *options).stdout
        rows = [line.split("\t") for line in text.splitlines()]
        assert rows and not any(malformed for malformed, *_ in rows), text
        return [tuple(row[1:]) for row in rows]
