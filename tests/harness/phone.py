"""A phone: a stock wpa_supplicant on a simulated radio in a network namespace of its own."""
import contextlib
import re
import select
import socket
import subprocess
import time
from pathlib import Path

from .processes import CLONE_NEWNET, LIBC, PATIENCE, wait_for
from .rtsp import Source

# It sends no keep-alives, and in an emulated guest a test can take minutes.
UNHURRIED = {"setup_reply": {"Session": "VaMkltjy;timeout=900"}}


def driver_faults():
    """The environment in which a wpa_supplicant loads lab/driver-faults.c."""
    return {"LD_PRELOAD": str(Path(__file__).parents[2] / ".build/release/tests/lab/driver-faults.so")}


@contextlib.contextmanager
def inside(namespace):
    """Sockets and processes made in the block belong to that network namespace."""
    with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{namespace}") as away:
        assert LIBC.setns(away.fileno(), CLONE_NEWNET) == 0
        try:
            yield
        finally:
            assert LIBC.setns(home.fileno(), CLONE_NEWNET) == 0


def move_radio(rig, interface, namespace):
    with open(f"/sys/class/net/{interface}/phy80211/name") as name:
        phy = name.read().strip()
    rig.run("ip", "netns", "add", namespace)
    rig.cleanups.append(lambda: subprocess.run(["ip", "netns", "delete", namespace], check=True))
    rig.run("iw", "phy", phy, "set", "netns", "name", namespace)
    return phy


class Control:
    """One of wpa_supplicant's control sockets."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(f"{path}-client-{id(self)}")
        self.socket.settimeout(PATIENCE)
        wait_for(lambda: self.socket.connect_ex(str(path)) == 0, f"the socket {path}")

    def __call__(self, command):
        self.socket.send(command.encode())
        answer = self.socket.recv(8192).decode(errors="replace")
        assert not answer.startswith("UNKNOWN COMMAND"), command
        return answer


def fields(text):
    return dict(re.findall(r"(\w+)=('[^']*'|\"[^\"]*\"|\S*)", text))


class Phone:
    """A test chooses each of its steps. With `eapol`, as GO it gives addresses in the handshake instead of by DHCP."""

    def __init__(self, rig, interface, name="Test phone", port=7236, eapol=False, device_type="10-0050F204-5",
                 settings="", options=()):
        self.rig, self.interface, self.port, self.eapol = rig, interface, port, eapol
        self.namespace = f"phone-{len(rig.processes)}"
        self.folder = rig.folder / self.namespace
        self.folder.mkdir()
        self.group = self.source = self.server = None
        self.events = []
        self.phy = move_radio(rig, interface, self.namespace)
        pool = ("ip_addr_go=192.168.49.1\nip_addr_mask=255.255.255.0\n"
                "ip_addr_start=192.168.49.200\nip_addr_end=192.168.49.210\n")
        (self.folder / "conf").write_text(f"device_type={device_type}\n" + pool * eapol + settings)
        with inside(self.namespace):
            self.process = rig.start("wpa_supplicant", "-i", interface, "-c", self.folder / "conf",
                                     "-g", self.folder / "global", "-t", *options, env=driver_faults())
        self.control, self.monitor = Control(self.folder / "global"), Control(self.folder / "global")
        assert self.monitor("ATTACH") == "OK\n"
        self.ok("SET wifi_display 1")
        self.ok(f"WFD_SUBELEM_SET 0 00060010{port:04x}0032")
        self.ok("P2P_SET listen_channel 11")
        device = f"p2p-dev-{interface}" if "p2p-dev" in self.control("INTERFACES") else interface
        self.on_device = f"IFNAME={device} "
        self.ok(f"{self.on_device}SET device_name {name}")
        self.address = fields(self.control("STATUS"))["p2p_device_address"]

    def ok(self, command):
        answer = self.control(command)
        assert not answer.startswith("FAIL"), (command, answer)
        return answer.strip()

    def event(self, *names, patience=None):
        """The next event with one of those names, or None after the patience if one is given."""
        deadline = time.monotonic() + (patience or PATIENCE)
        while select.select([self.monitor.socket], [], [], max(0, deadline - time.monotonic()))[0]:
            text = self.monitor.socket.recv(8192).decode(errors="replace")
            self.events.append(text)
            if any(name in text for name in names):
                return text
        assert patience, f"no {names} after {self.events[-20:]}"

    def forget_events(self):
        self.event("no such event", patience=0.01)

    def find(self, name="Lounge", everywhere=False):
        """Looks until the sink is listed as a display, and returns what the phone knows of it."""
        self.ok("P2P_FLUSH")
        self.forget_events()
        self.ok("P2P_FIND" if everywhere else "P2P_FIND type=social")
        while not (f"name='{name}'" in (found := self.event("P2P-DEVICE-FOUND")) and "wfd_dev_info" in found):
            pass
        self.ok("P2P_STOP_FIND")
        self.sink = fields(found)["p2p_dev_addr"]
        self.peer = fields(self.control(f"P2P_PEER {self.sink}"))
        return self.peer

    def claim_name(self, name):
        """Any bytes, which wpa_supplicant would refuse as a setting: a second Device Info overrides its own."""
        info = bytes.fromhex(self.address.replace(":", "") + "0188 000a0050f2040005 00 1011")
        info += len(name).to_bytes(2, "big") + name
        element = bytes.fromhex("506f9a09 0d") + len(info).to_bytes(2, "little") + info
        provision_request, negotiation_request, association_request = 4, 6, 11
        for frame in (provision_request, negotiation_request, association_request):
            self.ok(f"IFNAME={self.interface} VENDOR_ELEM_ADD {frame} dd{len(element):02x}{element.hex()}")

    def probe_response(self):
        """The elements, in hex, with which the sink's group answered."""
        return fields(self.control(f"{self.on_device}BSS p2p_dev_addr={self.sink}"))["ie"]

    @property
    def sink_is_owner(self):
        return bool(int(self.peer["group_capab"], 16) & 1)

    def ask(self, method):
        """What a tap on the sink's name sends. With "display", the sink is to show a PIN."""
        self.ok(f"P2P_PROV_DISC {self.sink} {method}" + " join" * self.sink_is_owner)
        self.event("P2P-PROV-DISC-ENTER-PIN", "P2P-PROV-DISC-PBC-RESP")

    def connect(self, pin=None, intent=None):
        """Joins the sink's group, or with an intent negotiates a new one."""
        way = "join" if intent is None else f"persistent go_intent={intent}"
        self.ok(f"P2P_CONNECT {self.sink} {f'{pin} keypad' if pin else 'pbc'} {way}")

    def stored_groups(self):
        return re.findall(r"^(\d+)\t.*P2P-PERSISTENT", self.control(self.on_device + "LIST_NETWORKS"), re.M)

    def rejoin(self):
        """Joins the running group with the key that it has kept, as Android does."""
        self.ok(f"P2P_GROUP_ADD persistent={self.stored_groups()[-1]}")

    def invite(self, preferred_frequency=None):
        """Asks for the stored group to be started again. Returns the sink's status code."""
        self.ok(f"P2P_INVITE persistent={self.stored_groups()[-1]} peer={self.sink}" +
                (f" pref={preferred_frequency}" if preferred_frequency else ""))
        return int(fields(self.event("P2P-INVITATION-RESULT"))["status"])

    def wait_for_group(self):
        started = self.event("P2P-GROUP-STARTED", "P2P-GROUP-FORMATION-FAILURE", "P2P-GO-NEG-FAILURE")
        assert "STARTED" in started, self.events[-10:]
        self.note_group(started)

    def note_group(self, started):
        self.group, self.role = re.search(r"STARTED (\S+) (\S+)", started).groups()
        self.details = fields(started)

    def set_up_address(self):
        with inside(self.namespace):
            if self.role == "GO":
                self.ip = "192.168.49.1"
            else:
                script = self.folder / "dhcp"
                script.write_text('#!/bin/sh\n[ "$1" != bound ] || env\n')
                script.chmod(0o755)
                client = self.rig.run("udhcpc", "-fq", "-A1", "-T1", "-i", self.group, "-s", script)
                self.lease = fields(client.stdout)
                self.ip = self.lease["ip"]
            self.rig.run("ip", "address", "add", f"{self.ip}/24", "dev", self.group)
            if self.role == "GO" and not self.eapol:
                self.server = self.rig.start(
                    "dnsmasq", "-d", "-C/dev/null", "-p0", "-z", "-i", self.group, "--leasefile-ro", "--no-ping",
                    "--dhcp-range=192.168.49.20,192.168.49.30")

    def start_cast(self, dialect=None):
        """From the group's start up to PLAY."""
        if not self.group:
            self.wait_for_group()
        self.set_up_address()
        with inside(self.namespace):
            self.source = Source({**UNHURRIED, **(dialect or {})}, host=self.ip, port=self.port)
            self.rig.cleanups.append(self.source.close)
            return self.source.negotiate()

    def leave(self):
        if self.source:
            self.source.close()
        if self.server:
            self.server.stop()
        self.control("P2P_CANCEL")
        self.control("P2P_GROUP_REMOVE *")
        self.group = self.source = self.server = None
        self.forget_events()

    def run(self, *command, **options):
        with inside(self.namespace):
            return self.rig.run(*command, **options)

    def start(self, *command):
        with inside(self.namespace):
            return self.rig.start(*command)

    def set_in_range(self, in_range):
        """Simulated radios hear each other only within a group."""
        with open(f"/sys/kernel/debug/ieee80211/{self.phy}/hwsim/group", "w") as group:
            group.write("1" if in_range else "2")
