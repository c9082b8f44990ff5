"""Adds wp_color_representation_v1 to a compositor that lacks it, as Debian 13's all do, and notes what it is told.
The opcodes and numbers are those of color-representation-v1.xml."""
import os
import select
import socket
import struct
import threading

MANAGER, NAME = b"wp_color_representation_manager_v1", 9999
BT709, BT601, BT2020, FULL, LIMITED = 2, 4, 6, 1, 2
DISPLAY, REGISTRY = 1, 2


def message(target, opcode, body):
    return struct.pack("IHH", target, opcode, 8 + len(body)) + body


def string(text):
    return struct.pack("I", len(text) + 1) + text.ljust(len(text) // 4 * 4 + 4, b"\0")


class ColourProtocol:
    """A compositor insists that a client's identifiers have no gaps. So the manager becomes a wl_compositor on its way
    there, and each object of the manager's a region. `told` is what holds for the picture now."""

    def __init__(self, rig, compositor, supported):
        self.supported, self.told, self.env = supported, None, {"WAYLAND_DISPLAY": "with-colours"}
        self.manager = self.surface = self.compositor_name = None
        listener = socket.socket(socket.AF_UNIX)
        listener.bind(str(rig.folder / "run/with-colours"))
        listener.listen()
        threading.Thread(target=self.serve, args=[listener, str(rig.folder / "run" / compositor)], daemon=True).start()

    def request(self, target, opcode, body):
        """Returns what goes on to the compositor."""
        if (target, opcode) == (REGISTRY, 0) and MANAGER in body:
            self.manager, = struct.unpack("I", body[-4:])
            self.client.sendall(b"".join(message(self.manager, 1, struct.pack("II", *each)) for each in self.supported))
            body = self.compositor_name + string(b"wl_compositor") + body[-8:]
        elif (target, opcode) == (self.manager, 1):
            assert self.surface is None
            self.surface, body = struct.unpack("I", body[:4])[0], body[:4]
        elif (target, opcode) == (self.surface, 0):
            self.surface = self.told = None
        elif (target, opcode) == (self.surface, 2):
            self.told = struct.unpack("II", body)
            return b""
        return b"" if (target, opcode) == (self.manager, 0) else message(target, opcode, body)

    def event(self, target, opcode, body):
        if (target, opcode) != (REGISTRY, 0) or string(b"wl_compositor") not in body:
            return message(target, opcode, body)
        self.compositor_name = body[:4]
        announcement = struct.pack("I", NAME) + string(MANAGER) + struct.pack("I", 1)
        return message(target, opcode, body) + message(REGISTRY, 0, announcement)

    def serve(self, listener, path):
        with listener, listener.accept()[0] as self.client, socket.socket(socket.AF_UNIX) as server:
            server.connect(path)
            ends = {self.client: [server, self.request, b"", []], server: [self.client, self.event, b"", []]}
            try:
                while all(self.pass_on(each, ends[each]) for each in select.select(ends, [], [])[0]):
                    pass
            except ConnectionError:
                pass

    def pass_on(self, source, state):
        target, translate, data, descriptors = state
        more, new, _, _ = socket.recv_fds(source, 65536, 28)
        data, whole = data + more, b""
        descriptors += new
        while len(data) >= 8 and len(data) >= (header := struct.unpack_from("IHH", data))[2]:
            whole, data = whole + translate(*header[:2], data[8:header[2]]), data[header[2]:]
        state[2] = data
        if whole:
            socket.send_fds(target, [whole], descriptors)
            while descriptors:
                os.close(descriptors.pop())
        return more
