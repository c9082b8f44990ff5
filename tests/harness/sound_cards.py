"""Stand-ins for machines' sound cards, behind the real alsa-lib. tests/cast/fake-sound-cards.c serves them.

The names and numbers are those of Linux's drivers: bcm2835-audio, vc4_hdmi.c with hdmi-codec.c, and patch_hdmi.c.
"""
import struct

from .hardware import stand_ins

# Each card has its identifier, driver, name and streams. A stream has its device, its name, and an ELD or None.
HEADPHONES = ("Headphones", "bcm2835_headpho", "bcm2835 Headphones", [(0, "bcm2835 Headphones", None)])
USB = ("Device", "USB-Audio", "USB Audio Device", [(0, "USB Audio", None)])
# A board whose cards are made by simple-audio-card. Its HDMI output has not been opened yet.
ROCKCHIP = [("Analog", "simple-card", "Analog", [(0, "ff880000.i2s-ES8316 HiFi", None)]),
            ("hdmisound", "simple-card", "hdmi-sound", [(0, "ff8a0000.i2s-i2s-hifi", bytes(128))])]


def vc4(*elds):
    """hdmi-codec's control always has 128 bytes, which are zero until it has read the screen."""
    ends = ["-0", "-1"] if len(elds) == 2 else [""]
    return [("vc4hdmi" + end[1:], "vc4-hdmi", "vc4-hdmi" + end, [(0, "MAI PCM i2s-hifi-0", eld.ljust(128, b"\0"))])
            for end, eld in zip(ends, elds)]


def intel(*elds):
    """Its HDMI streams have no fixed socket, and the control of one without a screen is empty."""
    return [("PCH", "HDA-Intel", "HDA Intel PCH", [
        (0, "ALC892 Analog", None), (1, "ALC892 Digital", None),
        *[(device, f"HDMI {index}", eld) for index, (device, eld) in enumerate(zip((3, 7, 8), elds))]])]


class SoundCards:
    def __init__(self, rig, cards, env=None):
        """`env` may have preloaded other stand-ins."""
        self.folder = rig.folder / "sound-cards"
        self.folder.mkdir()
        (self.folder / "opened").touch()
        preloaded = [(env or {}).get("LD_PRELOAD", rig.sanitizer), stand_ins() + "/libfake-sound-cards.so"]
        files = ":".join(filter(None, [(env or {}).get("MIRASINK_PLAYER_FILES"), str(self.folder)]))
        self.env = {**(env or {}), "FAKE_SOUND_CARDS": str(self.folder), "MIRASINK_PLAYER_FILES": files,
                    "LD_PRELOAD": " ".join(filter(None, preloaded))}
        self.change(cards)

    def change(self, cards):
        for number, (*names, streams) in enumerate(cards):
            data = struct.pack("8s16s16s32sii", b"card", *(name.encode() for name in names), number, len(streams))
            for device, name, eld in streams:
                data += struct.pack("ii80s128s", device, -1 if eld is None else len(eld), name.encode(), eld or b"")
            (self.folder / "new").write_bytes(data)
            (self.folder / "new").rename(self.folder / f"controlC{number}")

    def last_opened(self):
        """The kernel's name for it, such as pcmC0D3p."""
        return next(iter((self.folder / "opened").read_text().split()[-1:]), None)
