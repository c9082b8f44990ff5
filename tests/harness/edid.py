"""The EDID of an HDMI screen, from the layouts of VESA and CTA."""


def with_latencies(video, audio, product=0x0F99):
    base = b"\0\xff\xff\xff\xff\xff\xff\0\x4c\x2d" + product.to_bytes(2, "little")
    base = base.ljust(126, b"\0") + b"\1"
    extension = bytes([2, 3, 15, 0, 0x6A, 0x03, 0x0C, 0, 0x10, 0, 0, 0, 0x80, video // 2 + 1, audio // 2 + 1])
    return b"".join(block + bytes([-sum(block) % 256]) for block in (base, extension.ljust(127, b"\0")))


def of_screen(name, product, has_sound=True):
    base = b"\0\xff\xff\xff\xff\xff\xff\0\x4c\x2d" + product.to_bytes(2, "little")
    base = (base.ljust(72, b"\0") + b"\0\0\0\xfc\0" + (name.encode() + b"\n").ljust(13)).ljust(126, b"\0") + b"\1"
    extension = bytes([2, 3, 4, 0x40 * has_sound])
    return b"".join(block + bytes([-sum(block) % 256]) for block in (base, extension.ljust(127, b"\0")))


def eld(name, product, channels=2):
    """What the kernel's drm_edid_to_eld makes of it. Whatever its LPCM, the screen takes AC-3 in 5.1."""
    descriptors = bytes([0x15, 0x07, 0x50, 0x08 | channels - 1, 0x07, 0x07])
    speakers = {2: 0x01, 6: 0x0F, 8: 0x4F}[channels]
    baseline = bytes([3 << 5 | len(name), 2 << 4, 0, speakers]) + bytes(8) + b"\x4c\x2d"
    baseline += product.to_bytes(2, "little") + name.encode() + descriptors
    return bytes([2 << 3, 0, -(-len(baseline) // 4), 0]) + baseline + bytes(-len(baseline) % 4)
