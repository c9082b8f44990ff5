"""A source's end of the input back channel, written from the wire format."""
import socket
import struct

from .processes import PATIENCE, wait_for
from .rtsp import PLAIN

PORT = 50000
# All but Mouse, with which each move of the pointer is sent too.
GENERIC = "Keyboard, SingleTouch, MultiTouch, Gesture"
# A desktop's player takes no click for 0.7 s after its window has opened.
REACTION_TIME = 0.8
HID_NAMES = ["Keyboard", "Mouse", "SingleTouch", "MultiTouch", "Joystick", "Camera", "Gesture", "RemoteControl"]


def selection(generic="none", hidc="none", port=PORT):
    categories = ", ".join(name for name, devices in [("GENERIC", generic), ("HIDC", hidc)] if devices != "none")
    return (f"wfd_uibc_capability: input_category_list={categories};generic_cap_list={generic};"
            f"hidc_cap_list={hidc};port={port}")


def dialect(*m4):
    """Negotiates 1280x720, and these lines, as a source that has no habit to allow for."""
    return {"m2_headers": {"Server": "mirasink-source"}, "m3": PLAIN["m3"] + ["wfd_uibc_capability"],
            "m4": PLAIN["m4"] + list(m4)}


def read_generic(kind, value):
    if kind <= 2:
        assert len(value) == 1 + 5 * value[0]
        return (["down", "up", "move"][kind], *struct.iter_unpack(">BHH", value[1:]))
    if kind <= 4:
        zero, code, second = struct.unpack(">BHH", value)
        assert zero == second == 0
        return ["key-down", "key-up"][kind - 3], chr(code)
    if kind == 5:
        x, y, whole, fraction = struct.unpack(">HHBB", value)
        return "zoom", x, y, whole + fraction / 256
    if kind == 8:
        whole, fraction = struct.unpack(">bB", value)
        return "rotate", whole + fraction / 256
    bits, = struct.unpack(">H", value)
    amount = (bits & 0x1FFF) * (-1 if bits & 0x2000 else 1)
    return ["vertical", "horizontal"][kind - 6], ["pixels", "notches"][bits >> 14], amount


class BackChannel:
    def __init__(self, rig, port=PORT, buffer=None, host="127.0.0.1"):
        self.listener = socket.create_server((host, port))
        self.listener.settimeout(PATIENCE)
        if buffer:
            self.listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
        self.connection = self.stamp = None
        self.descriptors = {}
        rig.cleanups.append(self.close)

    def accept(self):
        self.connection = self.listener.accept()[0]
        self.descriptors = {}
        self.connection.settimeout(PATIENCE)
        return self

    def close(self):
        self.listener.close()
        if self.connection:
            self.connection.close()

    def take(self, size):
        data = b""
        while len(data) < size and (more := self.connection.recv(size - len(data))):
            data += more
        return data

    def read_body(self):
        """(category, what follows the header), or None at the end."""
        if not (header := self.take(4)):
            return None
        flags, category, size = struct.unpack(">BBH", header)
        assert flags in (0, 0x10) and size % 2 == 0
        body = self.take(size - 4)
        self.stamp = int.from_bytes(body[:2], "big") if flags else None
        return category, body[2 if flags else 0:]

    def read(self):
        """The next message that is no descriptor, or None at the end. Each must have a packet to itself."""
        while packet := self.read_body():
            category, body = packet
            head = struct.Struct(">BBBH" if category else ">BH")
            *fields, size = head.unpack_from(body)
            value = body[head.size:head.size + size]
            assert len(value) == size and body[head.size + size:] in (b"", b"\0")
            if not category:
                return read_generic(fields[0], value)
            path, device, is_descriptor = fields
            assert path == 1 and (is_descriptor or HID_NAMES[device] in self.descriptors)
            if not is_descriptor:
                return HID_NAMES[device], value
            self.descriptors[HID_NAMES[device]] = value

    def expect(self, *messages):
        assert [self.read() for _ in messages] == list(messages)

    def read_until(self, last):
        messages = [self.read()]
        while messages[-1] != last:
            assert messages[-1], messages
            messages.append(self.read())
        return messages[:-1]


def keyboard(*usages, modifiers=0):
    return "Keyboard", bytes([modifiers, 0, *usages]).ljust(8, b"\0")


def read_mouse(message, size=(1280, 720)):
    """Buttons, x, y, wheel and pan."""
    assert message[0] == "Mouse", message
    buttons, x, y, wheel, pan = struct.unpack("<BHHbb", message[1])
    return buttons, x * size[0] / 32768, y * size[1] / 32768, wheel, pan


def typed(text):
    return [(edge, character) for character in text for edge in ("key-down", "key-up")]


def wait_for_input(rig, **wanted):
    def matches():
        state = rig.ctl("input")["input"]
        return all(state[key] == value for key, value in wanted.items()) and state
    return wait_for(matches, lambda: f"{wanted} in {rig.ctl('input')['input']}", interval=0.05)
