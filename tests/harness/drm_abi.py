"""The kernel's KMS interface (drm.h and drm_mode.h) as a program's ioctls show it, for 64-bit programs."""
import os
import struct
from types import SimpleNamespace

MODE = struct.Struct("I10H3I32s")
# The number of each ioctl, its name, and its argument's fields.
IOCTLS = {
    0x00: ("version", "3iQQ4Q", "major minor patch name_size name date_size date description_size description"),
    0x09: ("close_handle", "I", "handle"),
    0x0D: ("set_client_cap", "QQ", "capability value"),
    0x11: ("authenticate", "", ""),
    0x1E: ("set_master", "", ""),
    0x1F: ("drop_master", "", ""),
    0x2E: ("import_buffer", "IIi", "handle flags fd"),
    0xA0: ("get_resources", "4Q4I", "fbs crtcs connectors encoders fb_count crtc_count connector_count encoder_count"),
    0xA1: ("get_crtc", "Q7I68s", "connectors connector_count id fb x y gamma mode_valid mode"),
    0xA2: ("set_crtc", "Q7I68s", "connectors connector_count id fb x y gamma mode_valid mode"),
    0xA3: ("cursor", "IIiiIII", "flags crtc x y width height handle"),
    0xA6: ("get_encoder", "4I", "id type crtc possible_crtcs"),
    0xA7: ("get_connector", "4Q8I", "encoders modes properties values mode_count property_count encoder_count "
                                    "encoder id type type_id connection"),
    0xAA: ("get_property", "QQII32sII", "values enums id flags name value_count enum_count"),
    0xAC: ("get_blob", "IIQ", "id size data"),
    0xAF: ("remove_framebuffer", "I", "id"),
    0xB2: ("create_dumb", "6IQ", "height width bpp flags handle pitch size"),
    0xB3: ("map_dumb", "IIQ", "handle pad offset"),
    0xB4: ("close_handle", "I", "handle"),
    0xB5: ("get_plane_resources", "QI", "planes plane_count"),
    0xB6: ("get_plane", "6IQ", "id crtc fb possible_crtcs gamma format_count formats"),
    0xB8: ("add_framebuffer", "III4sI16s16s16sQ", "id width height fourcc flags handles pitches offsets modifier"),
    0xB9: ("get_properties", "QQII", "properties values property_count id"),
    0xBB: ("cursor", "IIiiIII", "flags crtc x y width height handle"),
    0xBC: ("commit", "II4Q", "flags object_count objects property_counts properties values"),
    0xBD: ("create_blob", "QII", "data size id"),
    0xBE: ("destroy_blob", "I", "id"),
}
PAGE_FLIP_EVENT, TEST_ONLY, NONBLOCK, ALLOW_MODESET = 0x1, 0x100, 0x200, 0x400
FLIP_COMPLETE = struct.pack("II", 2, 32) + bytes(24)
INTERLACE = 0x10
Y_TILED = 0x0100000000000002


class Caller:
    """The memory and the descriptors of the process that makes the ioctls."""

    def __init__(self, pid):
        self.pid, self.memory = pid, os.open(f"/proc/{pid}/mem", os.O_RDWR)

    def read(self, address, kind, count):
        return struct.unpack(f"{count}{kind}", os.pread(self.memory, struct.calcsize(kind) * count, address))

    def give(self, address, room, kind, items):
        """Fills an array if the caller has room for it, and returns its length, as the kernel does."""
        if items and room >= len(items):
            os.pwrite(self.memory, b"".join(struct.pack(kind, *(item if isinstance(item, tuple) else [item]))
                                            for item in items), address)
        return len(items)

    def serve(self, driver, request, address):
        """Calls the driver's method for the ioctl, which may change the fields. Returns its errno."""
        if request & 0xFF not in IOCTLS:
            return 22
        name, layout, names = IOCTLS[request & 0xFF]
        data = os.pread(self.memory, struct.calcsize(layout), address)
        fields = SimpleNamespace(**dict(zip(names.split(), struct.unpack(layout, data))))
        error = getattr(driver, name)(fields)
        os.pwrite(self.memory, struct.pack(layout, *vars(fields).values()), address)
        return error or 0


def pack_mode(text):
    """1920x1080p59.94 or 1920x1080i50, with the blanking of CTA-861's 1080p."""
    size, _, hertz = text.replace("i", "p").partition("p")
    width, height = map(int, size.split("x"))
    totals = width + 280, height + 45
    clock = round(float(hertz) * totals[0] * totals[1] / (2000 if "i" in text else 1000))
    return MODE.pack(clock, width, width, width, totals[0], 0, height, height, height, totals[1], 0,
                     round(float(hertz)), INTERLACE * ("i" in text), 0, text.encode())


def pack_formats(formats):
    """The blob IN_FORMATS, for (fourcc, modifier) pairs."""
    fourccs = sorted({fourcc for fourcc, _ in formats})
    table = b"".join(fourccs).ljust(-(-len(fourccs) // 2) * 8, b"\0")
    return struct.pack("6I", 1, 0, len(fourccs), 24, len(formats), 24 + len(table)) + table + b"".join(
        struct.pack("QIIQ", 1 << fourccs.index(fourcc), 0, 0, modifier) for fourcc, modifier in formats)
