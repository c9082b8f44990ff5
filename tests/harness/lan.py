"""A network with two machines on it, Avahi, and the source's side of MS-MICE with the bytes of its examples."""
import contextlib
import os
import socket
import struct

from .machine import start_system_bus
from .processes import CLONE_NEWNET, LIBC, PATIENCE, enter_new_network

SOURCE_ID = bytes.fromhex("03 0010 91f4abe9eff5464aaee269722aed11b5")
AVAHI = "[server]\nhost-name={name}\n[publish]\npublish-workstation=no\npublish-hinfo=no\n[rlimits]\n"


def message(command, name="Dummy1-Kabylake", port=7236):
    name = name.encode("utf-16-le")
    fields = struct.pack(">BH", 0, len(name)) + name + struct.pack(">BHH", 2, 2, port) * (command == 1) + SOURCE_ID
    return struct.pack(">HBB", 4 + len(fields), 1, command) + fields


class Call:
    """A connection to port 7250."""

    def __init__(self, rig, first=message(1), host="127.0.0.1", origin=None):
        self.socket = socket.create_connection((host, 7250), PATIENCE, origin and (origin, 0))
        rig.cleanups.append(self.socket.close)
        self.socket.sendall(first)

    def last_words(self):
        """All that the sink sends before it hangs up."""
        said = b""
        with contextlib.suppress(ConnectionResetError):
            while data := self.socket.recv(4096):
                said += data
        return said


def start_avahi(rig, name, env=None):
    """Under a /run of its own, where it keeps its lock."""
    conf = rig.folder / f"avahi-{name}.conf"
    conf.write_text(AVAHI.format(name=name))
    avahi = rig.start("unshare", "--mount", "sh", "-ec", 'mount -t tmpfs run /run; exec "$@"', "-", "avahi-daemon",
                      "--no-drop-root", "--no-chroot", "--no-rlimits", "-f", conf, env=env)
    avahi.wait_for_log("Server startup complete")
    return avahi


class Laptop:
    """A second machine on a cable: 192.0.2.2 and 2001:db8::2, where the test's own ends in 1."""

    def __init__(self, rig):
        self.rig = rig
        self.home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        enter_new_network()
        self.network = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        rig.cleanups += [lambda: os.close(self.home), lambda: os.close(self.network)]
        assert LIBC.setns(self.home, CLONE_NEWNET) == 0
        self.add_cable(0, "192.0.2.", "2001:db8::")

    def add_cable(self, index, ipv4, ipv6):
        """The addresses are given without their last digit."""
        name = f"eth{index}"

        def configure(host):
            self.rig.run("ip", "link", "set", name, "address", f"02:00:5e:00:53:{index}{host}", "addrgenmode", "none")
            self.rig.run("ip", "address", "add", f"{ipv4}{host}/24", "dev", name)
            self.rig.run("ip", "address", "add", f"{ipv6}{host}/64", "dev", name, "nodad")
            self.rig.run("ip", "link", "set", name, "up")
        with self.inside():
            self.rig.run("ip", "link", "add", name, "type", "veth", "peer",
                         name, "netns", f"/proc/{os.getpid()}/fd/{self.home}")
            configure(2)
        configure(1)

    @contextlib.contextmanager
    def inside(self):
        assert LIBC.setns(self.network, CLONE_NEWNET) == 0
        try:
            yield
        finally:
            assert LIBC.setns(self.home, CLONE_NEWNET) == 0

    def start_avahi(self):
        self.env = start_system_bus(self.rig, "laptop-bus")
        with self.inside():
            start_avahi(self.rig, "laptop", self.env)

    def start(self, *command):
        with self.inside():
            return self.rig.start(*command, env=self.env)
