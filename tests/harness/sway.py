"""A Wayland compositor with no screen and no devices, and a client that plugs virtual ones in."""
import os
import socket
import struct

from .processes import PATIENCE, wait_for

KEYMAP = """xkb_keymap { xkb_keycodes { include "evdev" }; xkb_types { include "complete" };
    xkb_compat { include "complete" }; xkb_symbols { include "pc+%s" }; };\0"""


class Sway:
    def __init__(self, rig, size=(1280, 800)):
        self.size = size
        config = rig.folder / "sway.conf"
        config.write_text("xwayland disable\nswaybg_command -\noutput * mode --custom %dx%d\n" % size)
        # It refuses to run as root.
        rig.start("unshare", "--user", "--map-user=1", "--map-group=1", "sway", "--config", config,
                  env={"WLR_BACKENDS": "headless", "WLR_RENDERER": "pixman"})
        self.env = {"WAYLAND_DISPLAY": "wayland-1"}
        path = rig.folder / "run/wayland-1"
        self.socket = socket.socket(socket.AF_UNIX)
        wait_for(lambda: self.socket.connect_ex(str(path)) == 0, "Sway")
        self.socket.settimeout(PATIENCE)
        # A socket with a timeout may return half a message, even with MSG_WAITALL.
        self.events = self.socket.makefile("rb")
        rig.cleanups += [self.socket.close, self.events.close]
        self.last_id, self.globals = 1, {}
        self.registry = self._create(1, 1)
        self._round_trip()
        self.seat = self._bind("wl_seat")

    def _send(self, target, opcode, *words, fds=()):
        body = b"".join(word if isinstance(word, bytes) else struct.pack("i", word) for word in words)
        socket.send_fds(self.socket, [struct.pack("IHH", target, opcode, 8 + len(body)) + body], fds)

    def _create(self, target, opcode, *words):
        self.last_id += 1
        self._send(target, opcode, *words, self.last_id)
        return self.last_id

    def _round_trip(self):
        done = self._create(1, 0)
        while True:
            target, opcode, size = struct.unpack("IHH", self.events.read(8))
            body = self.events.read(size - 8)
            assert (target, opcode) != (1, 0), body
            if target == done:
                return
            if (target, opcode) == (self.registry, 0):
                self.globals[body[8:-4].rstrip(b"\0").decode()] = body[:-4]

    def _bind(self, interface):
        return self._create(self.registry, 0, self.globals[interface], 1)

    def plug_keyboard(self, layout):
        self.keyboard = self._create(self._bind("zwp_virtual_keyboard_manager_v1"), 0, self.seat)
        with open(os.memfd_create("keymap"), "wb", buffering=0) as file:
            self._send(self.keyboard, 0, 1, file.write((KEYMAP % layout).encode()), fds=[file.fileno()])
        self._round_trip()

    def unplug_keyboard(self):
        self._send(self.keyboard, 3)

    def key(self, code, *states):
        for state in states:
            self._send(self.keyboard, 1, 0, code, state)

    def plug_mouse(self):
        self.mouse = self._create(self._bind("zwlr_virtual_pointer_manager_v1"), 0, self.seat)
        self._round_trip()

    def _point(self, opcode, *words):
        self._send(self.mouse, opcode, 0, *words)
        self._send(self.mouse, 4)

    def move(self, x, y):
        self._point(1, x, y, *self.size)

    def button(self, *states):
        for state in states:
            self._point(2, 0x110, state)

    def wheel(self, notches):
        self._point(7, 0, notches * 15 * 256, notches)

    def scroll(self, pixels):
        self._point(3, 1, pixels * 256)
