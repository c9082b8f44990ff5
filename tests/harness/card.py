"""A stand-in for a graphics card with one CRTC, behind the real libdrm. Its rules are those of the kernel's atomic
core and of the drivers named in KINDS. tests/cast/fake-card.c brings it a program's ioctls."""
import errno
import itertools
import mmap
import os
import select
import socket
import struct
import threading
import time
from types import SimpleNamespace

import numpy as np
from PIL import Image

from . import clips, drm_abi as abi, udev
from .hardware import stand_ins
from .transport import send_in_step

RGB, ARGB, I420, NV12 = (b"XR24", 0), (b"AR24", 0), (b"YU12", 0), (b"NV12", 0)
# The rotations are KMS's bits: 1 for none, then 90, 180 and 270 degrees anticlockwise.
KINDS = {
    # vc4_plane.c: every plane takes YUV and scales, and turns only by 180 degrees.
    "vc4": SimpleNamespace(planes=3, formats=[RGB, ARGB, I420, NV12], scales=True, turns=(1, 4), cursor=256),
    # skl_universal_plane.c: no three-plane YUV, and quarter turns only for tiled buffers.
    "i915": SimpleNamespace(planes=2, formats=[RGB, NV12, (b"NV12", abi.Y_TILED)], scales=True, turns=(1, 4),
                            cursor=256),
    # amdgpu_dm.c in Linux 6.1: the cursor must be scaled as the plane under it is.
    "amdgpu": SimpleNamespace(planes=1, formats=[RGB, NV12], scales=True, turns=(1,), cursor=128, ties_cursor=True),
    # One plane that is the screen, as on simpledrm and small SPI panels.
    "simple": SimpleNamespace(planes=1, formats=[RGB], scales=False, turns=(1,), cursor=0),
    # meson_overlay.c: the only plane for YUV lies below the primary, and its matrix is fixed.
    "meson": SimpleNamespace(planes=2, formats=[I420, NV12], primary=[RGB, ARGB], scales=True, turns=(1,), cursor=0,
                             underlay=True, matrix="709"),
    # sun8i_vi_layer.c: the same order, but the plane can be told the colours.
    "sun4i-drm": SimpleNamespace(planes=2, formats=[RGB, I420, NV12], primary=[RGB, ARGB], scales=True, turns=(1,),
                                 cursor=0, underlay=True),
    # rockchip_drm_vop.c, as on the RK3399, has no zpos. rockchip_drm_vop2.c has.
    "rockchip": SimpleNamespace(planes=2, formats=[RGB, ARGB, NV12, (b"NV12", abi.Y_TILED)], scales=True, turns=(1,),
                                cursor=64, matrix="601", has_zpos=False),
    "rockchip vop2": SimpleNamespace(planes=3, formats=[RGB, ARGB, NV12], scales=True, turns=(1,), cursor=0,
                                     matrix="709"),
}
USUAL = {"ties_cursor": False, "primary": None, "underlay": False, "matrix": None, "has_zpos": True}
FIRST_CONNECTOR, ENCODER, CRTC, PRIMARY, CONSOLE_FRAMEBUFFER = 50, 2, 3, 10, 9
CONNECTOR_TYPES = {"DP": 10, "HDMI-A": 11, "eDP": 14, "DSI": 16}
GEOMETRY = ["SRC_X", "SRC_Y", "SRC_W", "SRC_H", "CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H"]
ENUMS = {"COLOR_ENCODING": [b"ITU-R BT.601 YCbCr", b"ITU-R BT.709 YCbCr", b"ITU-R BT.2020 YCbCr"],
         "COLOR_RANGE": [b"YCbCr limited range", b"YCbCr full range"]}
PROPERTIES = [None, "type", "FB_ID", "CRTC_ID", "MODE_ID", "ACTIVE", "IN_FORMATS", "zpos", "rotation", *GEOMETRY,
              *ENUMS, "EDID"]
MATRICES = {"601": (0.299, 0.114), "709": (0.2126, 0.0722), "2020": (0.2627, 0.0593)}
MEMORY_SIZE = 1 << 36


class Driver:
    """Has a method for each ioctl in drm_abi."""

    def __init__(self, kind, modes, screens, memory):
        self.kind, self.memory = SimpleNamespace(**{**USUAL, **vars(KINDS[kind])}), memory
        self.name, self.primary_formats = kind.split()[0].encode(), self.kind.primary or self.kind.formats
        self.modes = [abi.pack_mode(mode) for mode in modes]
        self.ids, self.used = itertools.count(100), 0
        self.blobs = {4: self.modes[0], 5: abi.pack_formats(self.kind.formats),
                      6: abi.pack_formats(self.primary_formats)}
        self.handles, self.framebuffers, self.faults = {}, {}, []
        self.planes = range(PRIMARY, PRIMARY + self.kind.planes)
        self.state = {CRTC: {"MODE_ID": 4, "ACTIVE": 1}}
        self.connectors = dict(enumerate(screens, FIRST_CONNECTOR))
        for connector, name in self.connectors.items():
            self.blobs[connector] = screens[name]
            self.state[connector] = {"CRTC_ID": CRTC, "EDID": connector * bool(screens[name])}
        for plane in self.planes:
            self.state[plane] = {"type": int(plane == PRIMARY), "FB_ID": 0, "CRTC_ID": 0,
                                 "IN_FORMATS": 5 + (plane == PRIMARY), **dict.fromkeys(GEOMETRY, 0)}
            if self.kind.has_zpos:
                self.state[plane]["zpos"] = int(plane == PRIMARY) if self.kind.underlay else plane - PRIMARY
            if self.kind.scales and not self.kind.matrix:
                self.state[plane].update(rotation=1, COLOR_ENCODING=0, COLOR_RANGE=0)
        self.mode, self.shown, self.pending, self.pointer = self.modes[0], [], None, None
        self.is_master = self.shows_console = True
        self.refuses_imports = self.refuses_commits = False
        self.translucent = []
        self.is_plugged = self.is_active = self.sends_hdmi = True
        self.mode_sets = self.refused = 0

    def version(self, call):
        for name in ("name", "date", "description"):
            setattr(call, name + "_size", self.caller.give(getattr(call, name), getattr(call, name + "_size"), "B",
                                                           self.name))

    def set_client_cap(self, call):
        pass

    def authenticate(self, call):
        return errno.EINVAL if self.is_master else errno.EACCES

    def set_master(self, call):
        self.is_master = True

    def drop_master(self, call):
        self.is_master = False

    def get_resources(self, call):
        call.crtc_count = self.caller.give(call.crtcs, call.crtc_count, "I", [CRTC])
        call.connector_count = self.caller.give(call.connectors, call.connector_count, "I", list(self.connectors))

    def get_connector(self, call):
        call.mode_count = self.caller.give(call.modes, call.mode_count, "68s", self.modes * self.is_plugged)
        call.encoder_count = self.caller.give(call.encoders, call.encoder_count, "I", [ENCODER])
        self.get_properties(call)
        kind, _, number = self.connectors[call.id].rpartition("-")
        call.encoder, call.type, call.type_id = ENCODER, CONNECTOR_TYPES[kind], int(number)
        call.connection = 1 if self.is_plugged else 2

    def get_encoder(self, call):
        call.crtc, call.possible_crtcs = CRTC, 1

    def get_crtc(self, call):
        call.fb, call.mode_valid, call.mode = CONSOLE_FRAMEBUFFER * self.shows_console, self.is_active, self.mode

    def light(self, mode, is_active):
        """As in vc4 and i915, only a real mode set looks whether the screen is HDMI, and an unplugged one is not."""
        if is_active and (mode != self.mode or not self.is_active):
            self.sends_hdmi, self.mode_sets = self.is_plugged, self.mode_sets + 1
        self.mode, self.is_active = mode if is_active else self.mode, is_active

    def set_crtc(self, call):
        self.light(call.mode, bool(call.mode_valid))
        self.shows_console, self.shown = call.fb == CONSOLE_FRAMEBUFFER, []
        self.state[PRIMARY].update(FB_ID=0)

    def get_plane_resources(self, call):
        call.plane_count = self.caller.give(call.planes, call.plane_count, "I", self.planes)

    def get_plane(self, call):
        call.crtc, call.possible_crtcs = self.state[call.id]["CRTC_ID"], 1

    def get_properties(self, call):
        self.caller.give(call.values, call.property_count, "Q", list(self.state[call.id].values()))
        call.property_count = self.caller.give(call.properties, call.property_count, "I",
                                               [PROPERTIES.index(name) for name in self.state[call.id]])

    def get_property(self, call):
        choices = list(enumerate(ENUMS.get(PROPERTIES[call.id], [])))
        call.name, call.flags = PROPERTIES[call.id].encode(), 8 if choices else 2
        call.enum_count = self.caller.give(call.enums, call.enum_count, "Q32s", choices)

    def get_blob(self, call):
        call.size = self.caller.give(call.data, call.size, "B", self.blobs[call.id])

    def create_blob(self, call):
        call.id = next(self.ids)
        self.blobs[call.id] = bytes(self.caller.read(call.data, "B", call.size))

    def destroy_blob(self, call):
        pass

    def create_dumb(self, call):
        call.handle, call.pitch = next(self.ids), -(-call.width * call.bpp // 512) * 64
        call.size = -(-call.pitch * call.height // mmap.PAGESIZE) * mmap.PAGESIZE
        self.handles[call.handle] = SimpleNamespace(offset=self.used, pitch=call.pitch, is_imported=False,
                                                    data=mmap.mmap(self.memory, call.size, offset=self.used))
        self.used += call.size

    def map_dumb(self, call):
        call.offset = self.handles[call.handle].offset

    def import_buffer(self, call):
        """One buffer has one handle, however often it is imported."""
        if self.refuses_imports:
            return errno.EINVAL
        with open(f"/proc/{self.caller.pid}/fd/{call.fd}", "rb") as file:
            call.handle = 1 << 31 | os.fstat(file.fileno()).st_ino % (1 << 31)
            if call.handle not in self.handles:
                self.handles[call.handle] = SimpleNamespace(data=mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ),
                                                            is_imported=True)

    def close_handle(self, call):
        if not self.handles.pop(call.handle, None):
            self.faults.append("a handle was closed twice")

    def add_framebuffer(self, call):
        handles, pitches, offsets = (struct.unpack("4I", each) for each in (call.handles, call.pitches, call.offsets))
        buffer, half = self.handles[handles[0]], (-(-call.width // 2), -(-call.height // 2))
        sizes = {b"XR24": [(4 * call.width, call.height)], b"AR24": [(4 * call.width, call.height)],
                 b"YU12": [(call.width, call.height), half, half],
                 b"NV12": [(call.width, call.height), (2 * half[0], half[1])]}[call.fourcc]
        layout = (call.fourcc, call.modifier if call.flags & 2 else 0)
        if layout not in self.kind.formats + self.primary_formats or any(
                pitch < width or offset + pitch * height > len(buffer.data)
                for (width, height), pitch, offset in zip(sizes, pitches, offsets)):
            return errno.EINVAL
        call.id = next(self.ids)
        self.framebuffers[call.id] = SimpleNamespace(
            fourcc=call.fourcc.decode(), is_tiled=bool(layout[1]), is_imported=buffer.is_imported,
            size=(call.width, call.height),
            planes=[np.frombuffer(buffer.data, np.uint8, pitch * height, offset).reshape(height, pitch)[:, :width]
                    for (width, height), pitch, offset in zip(sizes, pitches, offsets)])

    def remove_framebuffer(self, call):
        del self.framebuffers[call.id]
        for plane in self.planes:
            if self.state[plane]["FB_ID"] == call.id:
                self.state[plane].update(FB_ID=0, CRTC_ID=0)
                self.faults.append("a framebuffer was removed from the screen")

    def excludes_cursor(self, planes):
        return self.kind.ties_cursor and any(plane.part[2:] != plane.place[2:] for plane in planes)

    def cursor(self, call):
        if not self.kind.cursor or call.width > self.kind.cursor:
            return errno.ENXIO
        if call.flags & 1 and call.handle and self.excludes_cursor(self.pending or self.shown):
            return errno.EINVAL
        if call.flags & 1 and call.handle:
            image = np.frombuffer(self.handles[call.handle].data, np.uint8, 4 * call.width * call.height)
            self.pointer = SimpleNamespace(image=image.reshape(call.height, call.width, 4), x=0, y=0)
        elif call.flags & 1:
            self.pointer = None
        elif self.pointer:
            self.pointer.x, self.pointer.y = call.x, call.y

    def describe_plane(self, plane, values, screen):
        """What it is to show, or None if the driver refuses that."""
        buffer = self.framebuffers[values["FB_ID"]]
        part = tuple(values[name] >> 16 for name in GEOMETRY[:4])
        place = tuple(values[name] for name in GEOMETRY[4:])
        turn = values.get("rotation", 1)
        fits = all(part[i] + part[i + 2] <= buffer.size[i] and part[i + 2] and place[i + 2] for i in (0, 1))
        matrix, levels = (names[values.get(name, 0)].decode() for name, names in ENUMS.items())
        fits &= any(buffer.fourcc.encode() == fourcc
                    for fourcc, _ in (self.primary_formats if plane == PRIMARY else self.kind.formats))
        if fits and (turn in self.kind.turns or buffer.is_tiled) and (self.kind.scales or part == place == screen):
            return SimpleNamespace(**vars(buffer), is_primary=plane == PRIMARY, part=part, place=place,
                                   quarter_turns=turn.bit_length() - 1,
                                   zpos=values.get("zpos", plane), colour=[self.kind.matrix or matrix, levels])

    def commit(self, call):
        counts = self.caller.read(call.property_counts, "I", call.object_count)
        objects = [each for each, count in zip(self.caller.read(call.objects, "I", len(counts)), counts)
                   for _ in range(count)]
        state = {each: dict(values) for each, values in self.state.items()}
        for each, name, value in zip(objects, self.caller.read(call.properties, "I", len(objects)),
                                     self.caller.read(call.values, "Q", len(objects))):
            state[each][PROPERTIES[name]] = value
        sets_mode = CRTC in objects
        if sets_mode and not state[CRTC]["ACTIVE"]:
            self.state, self.shown = state, []
            return self.light(self.mode, False)
        mode = self.blobs[state[CRTC]["MODE_ID"]] if sets_mode else self.mode
        screen = (0, 0, abi.MODE.unpack(mode)[1], abi.MODE.unpack(mode)[6])
        planes = [self.describe_plane(each, state[each], screen) for each in self.planes if state[each]["FB_ID"]]
        if not self.is_master:
            return errno.EACCES
        if None in planes or ((mode != self.mode or not self.is_active) and not call.flags & abi.ALLOW_MODESET):
            return errno.EINVAL
        if self.pointer and self.excludes_cursor(planes):
            return errno.EINVAL
        if call.flags & abi.TEST_ONLY:
            return 0
        if self.refuses_commits:
            self.refused += 1
            return errno.ENOMEM
        if self.pending or call.flags & (abi.NONBLOCK | abi.PAGE_FLIP_EVENT) != abi.NONBLOCK | abi.PAGE_FLIP_EVENT:
            self.faults.append("a commit did not wait for the last one's event")
            return errno.EBUSY
        planes.sort(key=lambda each: each.zpos)
        self.light(mode, True)
        self.state, self.pending = state, [each for each in planes if each.fourcc != "AR24"]
        self.translucent = planes[len(self.pending):]
        if any(each.fourcc != "AR24" for each in self.translucent):
            self.faults.append("a plane with alpha lies under the picture")


def to_rgb(plane):
    if plane.fourcc in ("XR24", "AR24"):
        return plane.planes[0].reshape(plane.size[1], -1, 4)[:, :, 2::-1]
    luma, *chroma = [(each ^ 255 * plane.is_tiled).astype(float) for each in plane.planes]
    chroma = chroma if len(chroma) == 2 else [chroma[0][:, 0::2], chroma[0][:, 1::2]]
    u, v = [each.repeat(2, 0).repeat(2, 1)[:len(luma), :luma.shape[1]] - 128 for each in chroma]
    if "limited" in plane.colour[1]:
        luma, u, v = (luma - 16) * 255 / 219, u * 255 / 224, v * 255 / 224
    red_share, blue_share = next(shares for name, shares in MATRICES.items() if name in plane.colour[0])
    red, blue = luma + 2 * (1 - red_share) * v, luma + 2 * (1 - blue_share) * u
    green = (luma - red_share * red - blue_share * blue) / (1 - red_share - blue_share)
    return np.dstack([red, green, blue]).clip(0, 255).round().astype(np.uint8)


def number_in(plane):
    """That of a picture which fills the plane's buffer, upright."""
    gray = plane.planes[0][:, 1::4] if plane.fourcc == "XR24" else plane.planes[0]
    return clips.read_number(gray ^ 255 if plane.is_tiled else gray)


class Card:
    """`flips` has the time and the picture's number for each refresh at which something changed. While `is_stuck`
    is set, no refresh comes."""

    def __init__(self, rig, kind="vc4", modes=("1280x720p60",), screens=None):
        """`screens` has the EDID, which may be empty, on each connector."""
        folder = rig.folder / "card"
        folder.mkdir()
        self.env = {"FAKE_CARD": str(folder), "MIRASINK_PLAYER_FILES": str(folder),
                    "LD_PRELOAD": " ".join(filter(None, [rig.sanitizer, stand_ins() + "/libfake-card.so"]))}
        self.memory = open(folder / "memory", "w+b")
        self.memory.truncate(MEMORY_SIZE)
        self.driver = Driver(kind, modes, screens or {"HDMI-A-1": b""}, self.memory.fileno())
        self.flips, self.is_stuck, self.lock = [], False, threading.Lock()
        self.listeners = [socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) for _ in range(2)]
        for listener, name in zip(self.listeners, ("events", "requests")):
            listener.bind(str(folder / name))
            listener.listen()
        # It must outlast the sink, which the rig stops last.
        threading.Thread(target=self.run, args=[folder], daemon=True).start()

    def run(self, folder):
        with self.memory, self.listeners[0], self.listeners[1]:
            while folder.exists():
                if select.select(self.listeners[:1], [], [], 0.1)[0]:
                    with self.listeners[0].accept()[0] as events, self.listeners[1].accept()[0] as requests:
                        self.serve(events, requests)

    def serve(self, events, requests):
        pid = struct.unpack("3i", requests.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0]
        self.driver.caller, self.driver.is_master = abi.Caller(pid), True
        refresh = None
        while True:
            interval = 1 / abi.MODE.unpack(self.driver.mode)[11]
            if self.driver.pending and not refresh:
                refresh = (time.monotonic() // interval + 1) * interval
            if not select.select([requests], [], [], refresh and max(refresh - time.monotonic(), 0))[0]:
                if not self.is_stuck:
                    self.flip(refresh)
                    events.send(abi.FLIP_COMPLETE)
                refresh = None
            elif question := requests.recv(16):
                with self.lock:
                    error = self.driver.caller.serve(self.driver, *struct.unpack("QQ", question))
                requests.send(struct.pack("i", error))
            else:
                return os.close(self.driver.caller.memory)

    def flip(self, now):
        with self.lock:
            if self.driver.shown and number_in(self.driver.shown[-1]) != self.flips[-1][1]:
                self.driver.faults.append("a buffer was written while it was on the screen")
            self.driver.shown, self.driver.pending, self.driver.shows_console = self.driver.pending, None, False
            self.flips.append((now, number_in(self.driver.shown[-1])))

    def plug(self, is_plugged):
        """Many televisions drop the hot-plug line in standby."""
        with self.lock:
            self.driver.is_plugged = is_plugged
        udev.announce("change", "drm", "card0")

    @property
    def mode(self):
        return abi.MODE.unpack(self.driver.mode)[-1].rstrip(b"\0").decode()

    @property
    def top(self):
        """The uppermost plane that is on."""
        return self.driver.shown[-1]

    def number(self):
        return self.flips[-1][1] if self.flips else None

    def play(self, connection, timetable, first=0):
        """Sends each picture once the last is on the screen."""
        send_in_step(connection, timetable, lambda index: self.number() == first + index)

    def pixels(self):
        with self.lock:
            fields = abi.MODE.unpack(self.driver.mode)
            # Where the primary plane is to cover the screen, a gap stands out.
            may_have_gaps = self.driver.kind.underlay or self.driver.kind.ties_cursor
            screen = Image.new("RGB", (fields[1], fields[6]), "black" if may_have_gaps else "magenta")
            for plane in self.driver.shown + self.driver.translucent:
                if plane.fourcc == "AR24" and not plane.planes[0][:, 3::4].any():
                    continue
                left, top, width, height = plane.part
                turned = np.rot90(to_rgb(plane)[top:top + height, left:left + width], plane.quarter_turns)
                screen.paste(Image.fromarray(turned).resize(plane.place[2:], Image.BILINEAR), plane.place[:2])
            if pointer := self.driver.pointer:
                image = Image.fromarray(pointer.image[:, :, [2, 1, 0, 3]])
                screen.paste(image, (pointer.x, pointer.y), image)
            return np.array(screen)
