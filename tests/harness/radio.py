"""A bad radio, and a source that casts through it and answers what the sink asks."""
import heapq
import itertools
import random
import select
import struct
import time


# A fault takes a packet's time and a random generator, and says after what delays its copies arrive.
def clear(now, chance):
    return [0]


def loss(share, burst=1):
    left = 0

    def fault(now, chance):
        nonlocal left
        left = max(left - 1, 0) or burst * (chance.random() < share / burst)
        return [] if left else [0]
    return fault


def reordering(now, chance):
    return [0.002 * (chance.random() < 0.2)]


def duplicates(now, chance):
    return [0] + [0.005] * (chance.random() < 0.1)


def jitter(seconds):
    return lambda now, chance: [chance.uniform(0, seconds)]


def gaps(length, every, holds):
    def fault(now, chance):
        left = length - now % every
        return [0] if left <= 0 else [left] * holds
    return fault


def asked_for(packet):
    """The sequence numbers in the generic NACKs (RFC 4585, 6.2.1) of an RTCP packet."""
    numbers = []
    while packet:
        size = 4 + 4 * struct.unpack_from(">H", packet, 2)[0]
        if packet[:2] == bytes([0x81, 205]):
            for first, following in struct.iter_unpack(">HH", packet[12:size]):
                numbers += [(first + bit) % 65536 for bit in range(17) if (following << 1 | 1) >> bit & 1]
        packet = packet[size:]
    return numbers


class Broadcast:
    """Casts `groups`, lists of (number, frame) that each open with a key frame, round and round. A request for a key
    frame skips to the next group. `sound` is (seconds each, payloads), and also goes round."""

    def __init__(self, source, muxer, groups, rate, sound=None, others=(), rtcp=None):
        self.source, self.muxer, self.rate, self.sound, self.rtcp = source, muxer, rate, sound, rtcp
        self.targets = [source.rtp, *others]
        self.groups, self.group = itertools.cycle(groups), []
        self.chance, self.order = random.Random(1), itertools.count()
        self.in_flight, self.history = [], {}
        self.began = self.sounds = self.keep_alives = 0
        # Each is a list of times, or of (time, picture number).
        self.pictures, self.key_frames, self.losses, self.requests = [], [], [], []

    def _transmit(self, datagrams, fault, seconds, is_picture=False):
        for datagram in datagrams:
            self.history[int.from_bytes(datagram[2:4], "big")] = datagram
            delays = fault(seconds, self.chance)
            if is_picture and not delays:
                self.losses.append(time.monotonic())
            for delay in delays:
                heapq.heappush(self.in_flight, (round(seconds + delay, 6), next(self.order), datagram))

    def _next_frame(self):
        is_key = not self.group
        self.group = self.group or list(next(self.groups))
        number, frame = self.group.pop(0)
        self.pictures.append((time.monotonic(), number))
        self.key_frames += self.pictures[-1:] * is_key
        return frame

    def _listen(self, wait, fault, seconds):
        ready = select.select([self.source.connection] + [self.rtcp] * bool(self.rtcp), [], [], max(wait, 0))[0]
        if self.source.connection in ready:
            self._note_requests()
        if self.rtcp in ready:
            self._transmit([self.history[number] for number in asked_for(self.rtcp.recv(2000))], fault, seconds)

    def _note_requests(self):
        if self.source.poll() > len(self.requests):
            self.requests += [time.monotonic()] * (self.source.key_frame_requests - len(self.requests))
            self.group = []

    def run(self, length, fault=clear, speed=1.0):
        """Goes on for so many seconds. `speed` is that of the source's clock."""
        self.began = self.began or time.monotonic()
        length += (time.monotonic() - self.began) * speed
        # A picture that has been counted is also sent, unless the fault delays it.
        while (now := (time.monotonic() - self.began) * speed) < length or (
                self.in_flight and self.in_flight[0][0] <= length):
            picture_due = len(self.pictures) / self.rate
            sound_due = self.sounds * self.sound[0] if self.sound else length
            if self.in_flight and self.in_flight[0][0] <= now:
                datagram = heapq.heappop(self.in_flight)[2]
                for target in self.targets:
                    target.send(datagram)
            elif picture_due <= min(now, sound_due):
                self._transmit(self.muxer.video(self._next_frame(), picture_due), fault, picture_due, is_picture=True)
            elif sound_due <= now:
                payload = self.sound[1][self.sounds % len(self.sound[1])]
                self._transmit(self.muxer.sound(payload, sound_due), fault, sound_due)
                self.sounds += 1
            elif now > 25 * (self.keep_alives + 1):
                self.source.request("GET_PARAMETER")
                self._note_requests()
                self.keep_alives += 1
            else:
                self._listen(min(picture_due, sound_due, self.in_flight[0][0] if self.in_flight else length) - now,
                             fault, now)


def in_groups(frames, size):
    numbered = list(enumerate(frames))
    return [numbered[at:at + size] for at in range(0, len(frames), size)]
