"""The EDID of an HDMI screen, from the layouts of VESA and CTA."""


def with_latencies(video, audio, product=0x0F99):
    base = b"\0\xff\xff\xff\xff\xff\xff\0\x4c\x2d" + product.to_bytes(2, "little")
    base = base.ljust(126, b"\0") + b"\1"
    extension = bytes([2, 3, 15, 0, 0x6A, 0x03, 0x0C, 0, 0x10, 0, 0, 0, 0x80, video // 2 + 1, audio // 2 + 1])
    return b"".join(block + bytes([-sum(block) % 256]) for block in (base, extension.ljust(127, b"\0")))
