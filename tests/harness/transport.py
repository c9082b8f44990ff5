"""MPEG2-TS in RTP, written from ISO 13818-1 and RFC 2250, with the habits of various sources."""
import itertools
import socket
import struct
import time

from .processes import wait_for

VIDEO_PID, AUDIO_PID, PMT_PID, PCR_PID = 0x1011, 0x1100, 0x0100, 0x1000
AUDIO_TYPES = {"aac": 0x0F, "lpcm": 0x83, "ac3": 0x81}
UDP_SEGMENT = 103
MAX_SEGMENTS = 48
HDCP_DESCRIPTOR = bytes.fromhex("05 05 48 44 43 50 20")


def crc32(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0))
    return crc


def section(table, body):
    data = struct.pack(">BHHBH", table, 0xB000 | len(body) + 9, 1, 0xC1, 0) + body
    return (b"\0" + data + struct.pack(">I", crc32(data))).ljust(184, b"\xff")


def pes(stream, payload, pts, bounded, extra=b"", flags=0):
    stamp = b""
    if pts is not None:
        pts %= 1 << 33
        stamp = struct.pack(">BHH", 0x21 | pts >> 30 << 1, (pts >> 14 | 1) & 0xFFFF,
                            (pts << 1 | 1) & 0xFFFF)
    rest = bytes([0x84, (0x80 if stamp else 0) | flags, len(stamp + extra)]) + stamp + extra + payload
    return struct.pack(">3sBH", b"\0\0\1", stream, len(rest) * (bounded and len(rest) < 65536)) + rest


class Muxer:
    """`packing` is open, bounded or marked; or one of these, which mislead a frame-end rule:
    mid-stuffing, split (three PES to a frame), mid-marker, and unstuffed (no sign at all)."""

    def __init__(self, packing="open", audio=None, sequence=0, clock=90000, hdcp=False, video_type=0x1B,
                 audio_type=None):
        self.packing, self.audio, self.sequence, self.clock = packing, audio, sequence, clock
        self.hdcp = hdcp
        self.counters = {}
        self.tables_due = 0
        pmt = struct.pack(">HH", 0xE000 | PCR_PID, 0xF000 | len(HDCP_DESCRIPTOR) * hdcp)
        pmt += HDCP_DESCRIPTOR * hdcp + struct.pack(">BHH", video_type, 0xE000 | VIDEO_PID, 0xF000)
        if audio or audio_type:
            pmt += struct.pack(">BHH", audio_type or AUDIO_TYPES[audio], 0xE000 | AUDIO_PID, 0xF000)
        self.pat, self.pmt = section(0, struct.pack(">HH", 1, 0xE000 | PMT_PID)), section(2, pmt)

    def _packet(self, pid, payload, start):
        counter = self.counters[pid] = (self.counters.get(pid, -1) + 1) % 16
        spare = 184 - len(payload)
        field = (bytes([spare - 1]) + b"\0" + b"\xff" * 184)[:spare] if spare else b""
        control = (0x30 if spare else 0x10) | counter
        return struct.pack(">BHB", 0x47, start << 14 | pid, control) + field + payload

    def _packets(self, pid, data, first_size=184):
        pieces = [data[:first_size]] + [data[at:at + 184] for at in range(first_size, len(data), 184)]
        return [self._packet(pid, piece, index == 0) for index, piece in enumerate(pieces)]

    def _ticks(self, seconds):
        return self.clock + round(seconds * 90000)

    def _tables(self, seconds):
        if seconds < self.tables_due:
            return []
        self.tables_due = seconds + 0.09
        pcr = ((self._ticks(seconds) - 9000) % (1 << 33) << 15 | 0x7E00).to_bytes(6, "big")
        pcr_packet = struct.pack(">BHBBB", 0x47, PCR_PID, 0x20, 183, 0x10) + pcr
        return [self._packet(0, self.pat, True), self._packet(PMT_PID, self.pmt, True),
                pcr_packet.ljust(188, b"\xff")]

    def _datagrams(self, packets, seconds, marker):
        groups = [packets[at:at + 7] for at in range(0, len(packets), 7)]
        datagrams = []
        for index, group in enumerate(groups):
            header = struct.pack(">BBHII", 0x80, 33 | marker(index == len(groups) - 1) << 7,
                                 self.sequence % 65536, self._ticks(seconds) % (1 << 32), 0xDEADBEEF)
            datagrams.append(header + b"".join(group))
            self.sequence += 1
        return datagrams

    def video(self, frame, seconds):
        """The datagrams of one frame."""
        pts = self._ticks(seconds)
        packets = self._tables(seconds)
        if self.packing == "split":
            third = len(frame) // 3 + 1
            for at in range(0, len(frame), third):
                packets += self._packets(VIDEO_PID, pes(0xE0, frame[at:at + third],
                                                        None if at else pts, True))
        else:
            counters = b"\x80" + b"\0\1" * 8 if self.hdcp else b""
            data = pes(0xE0, frame, pts, self.packing == "bounded", counters, flags=int(self.hdcp))
            if self.packing in ("marked", "unstuffed"):
                data += b"\0" * (-len(data) % 184)
            first_size = 150 if self.packing == "mid-stuffing" else 184
            # The encoder's sizes vary with its version. No frame is to lose its stuffing by chance.
            if self.packing in ("open", "mid-stuffing", "mid-marker") and (len(data) - first_size) % 184 == 0:
                data += b"\0"
            packets += self._packets(VIDEO_PID, data, first_size)
        return self._datagrams(packets, seconds, lambda last: self.packing == "mid-marker" or (
            last and self.packing == "marked"))

    def sound(self, payload, seconds):
        if self.audio == "lpcm":
            data = pes(0xBD, b"\xa0\x06\x00\x11" + payload, self._ticks(seconds), True, b"\xff\xff")
        else:
            data = pes(0xC0 if self.audio == "aac" else 0xBD, payload, self._ticks(seconds), True)
        return self._datagrams(self._tables(seconds) + self._packets(AUDIO_PID, data), seconds,
                               lambda last: False)

    def timetable(self, frames, rate=30, sound=(), start=0.0):
        """(seconds, picture number or None, datagrams) in order; sound is (seconds, payload)."""
        units = [(number / rate, number, frame) for number, frame in enumerate(frames)]
        units += [(seconds, None, payload) for seconds, payload in sound]
        return [(seconds, number, (self.sound if number is None else self.video)(data, start + seconds))
                for seconds, number, data in sorted(units, key=lambda unit: unit[0])]


def send(connection, timetable, speed=1.0):
    """Sends in real time, and returns when each picture's first byte left."""
    sent = {}
    began = time.monotonic()
    for seconds, number, datagrams in timetable:
        time.sleep(max(0, began + seconds / speed - time.monotonic()))
        if number is not None:
            sent[number] = time.monotonic()
        for datagram in datagrams:
            connection.send(datagram)
    return sent


def send_together(connection, datagrams):
    """A busy machine may hold this process up between two calls, and the sink may take that pause for the end of a
    frame. So each run of equal datagrams, with a shorter one after it, leaves in one call; the kernel cuts it up."""
    runs = []
    for datagram in datagrams:
        run = runs[-1] if runs else []
        if 0 < len(run) < MAX_SEGMENTS and len(run[0]) == len(run[-1]) >= len(datagram) > 0:
            run.append(datagram)
        else:
            runs.append([datagram])
    for run in runs:
        connection.sendmsg(run, [(socket.SOL_UDP, UDP_SEGMENT, struct.pack("H", len(run[0])))])


def send_at_once(connection, timetable):
    """Without the pauses between pictures."""
    for _, _, datagrams in timetable:
        send_together(connection, datagrams)


def send_in_step(connection, timetable, is_shown):
    """Like send, but goes on after a picture only once that has been shown. A sink that falls behind skips pictures
    on purpose, so this is the way to test that each one appears. `is_shown` gets 0 for the first picture."""
    began, indexes = time.monotonic(), itertools.count()
    for seconds, number, datagrams in timetable:
        time.sleep(max(0, began + seconds - time.monotonic()))
        send_together(connection, datagrams)
        if number is not None:
            index = next(indexes)
            wait_for(lambda: is_shown(index), f"picture {number} of the timetable", interval=0.005)
