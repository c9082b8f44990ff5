"""How phones take input, written from public descriptions of MediaTek's source and of Android's input reader."""
import re

from .rtsp import PLAIN, Source
from .uibc import selection

ANDROID_M3 = ["wfd_content_protection", *PLAIN["m3"], "wfd_uibc_capability"]
X, Y = 0x10030, 0x10031


def offered(offer, category):
    names = re.search(category + r"_cap_list=([^;]*)", offer)
    return [] if not names or names[1] == "none" else names[1].split(", ")


def input_fields(descriptor):
    """(report ID, usage, is relative) for each variable of the input reports (USB HID 1.11, 6.2.2)."""
    fields, page, report, usages, at = [], 0, 0, [], 0
    while at < len(descriptor):
        tag, size = descriptor[at] & 0xFC, [0, 1, 2, 4][descriptor[at] & 3]
        value = int.from_bytes(descriptor[at + 1:at + 1 + size], "little")
        at += 1 + size
        page, report = value if tag == 0x04 else page, value if tag == 0x84 else report
        usages += [page << 16 | value] * (tag == 0x08)
        fields += [(report, usage, bool(value & 4)) for usage in usages] * (tag == 0x80)
        usages = [] if tag & 0x0C == 0 else usages
    return fields


def android_shows_pointer(descriptor):
    """Android makes a cursor device only of one that has REL_X and REL_Y."""
    return {X, Y} <= {usage for _, usage, is_relative in input_fields(descriptor) if is_relative}


class Selecting(Source):
    """Selects in M4 all that the sink has offered."""

    def ask(self):
        offer = super().ask()["wfd_uibc_capability"]
        self.generic, self.hidc = offered(offer, "generic"), offered(offer, "hidc")
        self.dialect["m4"] = PLAIN["m4"] + [selection(*[", ".join(each) or "none"
                                                        for each in (self.generic, self.hidc)])]
        return self.offer


class MediaTek:
    """What its UIBC server makes of the messages, given the generic devices that the sink has offered in M3."""

    def __init__(self, channel, generic):
        self.channel, self.generic = channel, generic
        self.takes_touch = bool({"SingleTouch", "MultiTouch"} & set(generic))
        self.contacts, self.pointer = set(), None

    def read(self):
        """The next thing that happens on the phone."""
        while True:
            kind, *values = self.channel.read()
            if kind[0].isupper():
                if "Keyboard" in self.generic:
                    return kind, *values
                continue
            if kind not in ("down", "move", "up"):
                continue
            number, *place = values[0]
            if not self.takes_touch:
                # A mouse's button acts wherever the last move has left the pointer.
                self.pointer = place if kind == "move" else self.pointer or [0, 0]
                place = self.pointer
            if kind == "move" and not self.contacts:
                continue
            self.contacts = (self.contacts | {number}) - ({number} if kind == "up" else set())
            assert number < 5 and len(self.contacts) <= (5 if "MultiTouch" in self.generic else 1)
            return kind, *place
