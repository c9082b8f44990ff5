"""What udev tells its listeners, sent within the test's own network namespace."""
import socket
import struct

NETLINK_KOBJECT_UEVENT, UDEV_GROUP = 15, 2


def murmur2(data):
    """The hash by which libudev's socket filter knows a subsystem."""
    mix, mask = 0x5BD1E995, 0xFFFFFFFF
    value, whole = len(data), len(data) // 4 * 4
    for word, in struct.iter_unpack("<I", data[:whole]):
        word = word * mix & mask
        value = (value * mix ^ (word ^ word >> 24) * mix) & mask
    if data[whole:]:
        value = (value ^ int.from_bytes(data[whole:], "little")) * mix & mask
    value = (value ^ value >> 13) * mix & mask
    return value ^ value >> 15


def announce(action, subsystem, name):
    properties = f"ACTION={action}\0DEVPATH=/devices/fake/{name}\0SUBSYSTEM={subsystem}\0SEQNUM=1\0".encode()
    header = (b"libudev\0" + struct.pack(">I", 0xFEEDCAFE) + struct.pack("3I", 40, 40, len(properties)) +
              struct.pack(">4I", murmur2(subsystem.encode()), 0, 0, 0))
    with socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, NETLINK_KOBJECT_UEVENT) as link:
        link.sendto(header + properties, (0, UDEV_GROUP))
