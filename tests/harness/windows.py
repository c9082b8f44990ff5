"""What Windows sends besides the stream: its RTSP dialect, and its pointer as MS-WDHCE describes it."""
import io
import json
import socket
import struct
from pathlib import Path

import numpy as np
from PIL import Image

WINDOWS = next(each for each in json.loads((Path(__file__).parents[1] / "cast/dialects.json").read_text())
               if each["name"] == "windows11")
MAGENTA = (255, 0, 255)


class Cursor:
    def __init__(self, rig, source):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        rig.cleanups.append(self.socket.close)
        self.socket.connect(("127.0.0.1", int(source.offer["microsoft_cursor"].split()[3], 16)))
        self.sequence = 65530

    def _datagram(self, kind, fields):
        self.sequence = (self.sequence + 1) % 65536
        return struct.pack(">BBHIIBH", 0x80, 0, self.sequence, 0, 0, kind, 3 + len(fields)) + fields

    def position(self, x, y):
        return self._datagram(1, struct.pack(">hh", x, y))

    def shape(self, number, x, y, png, piece=40):
        kind = 3 if png else 1
        first = self._datagram(2, struct.pack(">IHhhBHH", len(png), number, x, y, kind, 3, 3) + png[:piece])
        return [first] + [self._datagram(3, struct.pack(">IHi", len(png), number, at) + png[at:at + piece])
                          for at in range(piece, len(png), piece)]

    def send(self, *datagrams):
        for datagram in datagrams:
            self.socket.send(datagram)


def flag():
    """32 by 32, of which the top left 20 by 12 are not clear."""
    image, file = Image.new("RGBA", (32, 32)), io.BytesIO()
    image.paste(MAGENTA + (255,), (0, 0, 20, 12))
    image.save(file, "PNG")
    return file.getvalue()


def find_flag(pixels):
    """(left, top, right, bottom) on a grey picture, or 0."""
    rows, columns = np.nonzero(pixels[:, :, 0].astype(int) - pixels[:, :, 1] > 128)
    return len(rows) and (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1)
