"""A panel, written from docs/panel.md."""
import os
import select
import struct

import numpy as np

from .processes import wait_for

FILLER, FLEXIBLE, WINDOWLESS, CAPABILITY, TOUCH, GRANT, HEADER = 0, 17, 22, 66, 76, 84, 0x3BFF
RGB16, RGB = 0x5565, 0x5888
FIELDS = ["format", "attributes", "left", "top", "right", "bottom", "x", "y", "count"]


def _step(crc):
    for _ in range(8):
        crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return crc


TABLE = [_step(byte) for byte in range(256)]


def sealed(data):
    crc = 0x8000
    for byte in data:
        crc = crc >> 8 ^ TABLE[(crc ^ byte) & 0xFF]
    return bytes(data) + struct.pack("<H", crc)


def slot(*reports):
    body = b"".join(sealed(struct.pack("<6H", 12, *report)) for report in reports)
    return struct.pack("<HH", 0x053F, len(body)) + body


class Panel:
    """Takes no damage. `packets` has the offset, type and size of each."""

    def __init__(self):
        self.unread, self.offset, self.packets, self.pictures = b"", 0, [], []
        self.pixels = self.size = None
        self.fields, self.position = {}, 0

    def add(self, data):
        self.unread += data
        while len(self.unread) >= 4 and len(self.unread) >= (size := 2 + int.from_bytes(self.unread[:2], "little")):
            packet, self.unread = self.unread[:size], self.unread[size:]
            kind = int.from_bytes(packet[2:4], "little")
            self.packets.append((self.offset, kind, size))
            self.offset += size
            if kind in (WINDOWLESS, FLEXIBLE):
                self._draw(kind, packet)
                continue
            assert kind in (FILLER, GRANT, HEADER) and sealed(packet[:-2]) == packet
            if kind == HEADER:
                word, self.mode, self.sub_frame, *self.size = struct.unpack_from("<HHIHH", packet, 4)
                assert word == 0x5A
                self.fields = {}
        return self

    def _draw(self, kind, packet):
        mask = int.from_bytes(packet[6:8], "little")
        names = [name for bit, name in enumerate(FIELDS) if mask >> bit & 1]
        head = 14 if kind == WINDOWLESS else 10 + 2 * len(names)
        assert sealed(packet[:head - 2]) + sealed(packet[head:-2]) == packet
        width, height = self.size
        if kind == WINDOWLESS:
            form, attributes, count = struct.unpack_from("<3H", packet, 6)
            if attributes & 0x4000:
                self.pixels, self.position = np.zeros((height, width, 3 if form == RGB else 2), np.uint8), 0
            rows, columns = np.divmod(self.position + np.arange(count), width)
            self.position += count
        else:
            self.fields.update(zip(names, struct.unpack_from(f"<{len(names)}H", packet, 8)))
            _, attributes, left, _, right, _, x, y, count = (self.fields[name] for name in FIELDS)
            rows, columns = np.divmod(x - left + np.arange(count), right + 1 - left)
            rows, columns = rows + y, columns + left
        self.pixels[rows, columns] = np.frombuffer(packet[head:-2], np.uint8).reshape(count, -1)
        if attributes & 0x8000:
            self.pictures.append(self.pixels.copy())


class Line:
    def __init__(self, descriptor):
        self.descriptor, self.panel = descriptor, Panel()

    def wait_for(self, condition, what):
        def reached():
            while select.select([self.descriptor], [], [], 0)[0] and not self.panel.pictures:
                self.panel.add(os.read(self.descriptor, 1 << 16))
            return self.panel.pictures and condition(self.panel.pictures.pop(0))
        wait_for(reached, what, interval=0.001)
