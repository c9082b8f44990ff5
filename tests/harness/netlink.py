"""Requests over generic netlink, for which no tool has a command."""
import socket
import struct

from .processes import PATIENCE

NETLINK_GENERIC = CONTROL_FAMILY = 16
PLAIN, ACKNOWLEDGED = 1, 5
GET_FAMILY, FAMILY_NAME = 3, 2


def request(family, command, *attributes):
    """Each attribute is its number and its bytes."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC) as netlink:
        netlink.settimeout(PATIENCE)

        def exchange(family_number, flags, command_number, members):
            body = struct.pack("BBH", command_number, 1, 0)
            for kind, value in members:
                body += struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)
            netlink.send(struct.pack("IHHII", 16 + len(body), family_number, flags, 0, 0) + body)
            return netlink.recv(8192)
        described = exchange(CONTROL_FAMILY, PLAIN, GET_FAMILY, [(FAMILY_NAME, family.encode() + b"\0")])
        number = struct.unpack_from("H", described, described.index(b"\6\0\1\0", 20) + 4)[0]
        exchange(number, ACKNOWLEDGED, command, attributes)
