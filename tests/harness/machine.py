"""The guest as a sink's machine: radios, a system bus, and the daemons that manage Wi-Fi."""
import os
import re
import shutil
import struct
import subprocess
from pathlib import Path

from . import clips, netlink, usage
from .phone import Control, driver_faults, inside, move_radio
from .processes import PATIENCE, read_of_process, wait_for
from .transport import Muxer, send

BUS = """<busconfig>
  <type>system</type><listen>unix:path={path}</listen><auth>EXTERNAL</auth>
  <policy context="default">
    <allow user="*"/><deny own="*"/><deny send_type="method_call"/>
    <allow send_type="signal"/><allow send_requested_reply="true" send_type="method_return"/>
    <allow send_requested_reply="true" send_type="error"/>
    <allow receive_type="method_call"/><allow receive_type="method_return"/>
    <allow receive_type="error"/><allow receive_type="signal"/>
    <allow send_destination="org.freedesktop.DBus"/>
  </policy>
  <includedir>/usr/share/dbus-1/system.d</includedir><includedir>/etc/dbus-1/system.d</includedir>
  <includedir>{prefix}/share/dbus-1/system.d</includedir>
</busconfig>"""
NETWORK_MANAGER = """[main]
plugins=keyfile
auth-polkit=false
dns=none
firewall-backend=none
[keyfile]
path={folder}/profiles
"""
HOME = "192.168.157"
# With two channels a radio scans as a Raspberry Pi's firmware does, without leaving a group's channel for good.
# With a country set, a scan takes under 4 s, not 8.
PI_RADIOS = {"channels": 2, "country": "DE"}
WPA = "fi.w1.wpa_supplicant1"


def start_udev():
    """With the package's rule."""
    shutil.copytree(os.environ["MIRASINK_PREFIX"] + "/lib/udev/rules.d", "/run/udev/rules.d", dirs_exist_ok=True)
    subprocess.run(["/lib/systemd/systemd-udevd", "--daemon", "--resolve-names=never"], check=True)


def load_radios(count=3, country="00", channels=1, **options):
    """Only the first radio, the sink's, gets `channels`. With two, Linux 6.1 now and then refuses a listen period that
    follows another closely, and a source's wpa_supplicant 2.10 then stops negotiating for good."""
    unload_radios()
    subprocess.run(["modprobe", "mac80211_hwsim", f"radios={count if channels == 1 else 1}", f"channels={channels}"] +
                   [f"{name}={value}" for name, value in options.items()], check=True)
    for _ in range(count - 1 if channels > 1 else 0):
        add_radio()
    subprocess.run(["iw", "reg", "set", country], check=True)


def unload_radios():
    subprocess.run(["modprobe", "-r", "mac80211_hwsim"], check=True, timeout=PATIENCE)


def add_radio(p2p=True):
    """Plugs in one more, with one channel. This is the only way to get one that lacks P2P."""
    subprocess.run(["modprobe", "mac80211_hwsim", "radios=0"], check=True)
    new_radio, channels, support_p2p_device, interface_types, station_only = 4, 9, 14, 23, 1 << 2
    kind = (support_p2p_device, b"") if p2p else (interface_types, struct.pack("I", station_only))
    netlink.request("MAC80211_HWSIM", new_radio, kind, (channels, struct.pack("I", 1)))


def start_system_bus(rig, name="system-bus"):
    """With the policies that are installed, but starting no service by itself."""
    path = rig.folder / "run" / name
    (rig.folder / f"{name}.conf").write_text(BUS.format(path=path, prefix=os.environ["MIRASINK_PREFIX"]))
    rig.start("dbus-daemon", "--nofork", "--config-file", rig.folder / f"{name}.conf")
    wait_for(path.exists, "the system bus")
    return {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={path}"}


def start_network_manager(rig, name="nm", env=None, wrapper=()):
    folder = rig.folder / name
    folder.mkdir(exist_ok=True)
    (folder / "nm.conf").write_text(NETWORK_MANAGER.format(folder=folder))
    return rig.start(*wrapper, "NetworkManager", "--debug", "--config", folder / "nm.conf", "--config-dir=/none",
                     "--system-config-dir=/none", f"--state-file={folder}/state", f"--pid-file={folder}/pid", env=env)


class Machine:
    def __init__(self, rig, with_bus=True):
        self.rig = rig
        self.sink = self.supplicant = None
        if with_bus:
            start_system_bus(rig)

    def start_supplicant(self, pi_driver=True, **more_faults):
        """Unless told otherwise, its adapter has the limits of a Raspberry Pi's; see lab/driver-faults.c."""
        faults = {**driver_faults(), **more_faults, **({"PI_DRIVER": "1"} if pi_driver else {}),
                  "REFUSE_LISTENING": str(self.rig.folder / "refuse-listening")}
        self.supplicant = self.rig.start("wpa_supplicant", "-u", "-t", "-O", self.rig.folder / "control", env=faults)

    def restart_sink(self):
        assert self.sink.stop() == 0
        return self.start_sink(**self.settings)

    def start_sink(self, env=None, wait="ready", **settings):
        self.settings = settings
        settings = {"sink.name": "Lounge", "wifi.enabled": "true", "wifi.interface": "wlan0", "audio.codecs": "none",
                    "audio.sink": "fakesink", "log.level": "debug", "video.decoder": "openh264dec",
                    **{key.replace("_", "."): value for key, value in settings.items()}}
        self.sink = self.rig.start_sink("--bus=system", settings=settings, env=env)
        self.sink.wait_for_log("is ready (display")
        return self.wait_for(wifi=wait)

    def start_home_network(self, interface="wlan2", channel=6):
        """An access point whose subnet is the one that the sink would choose first."""
        move_radio(self.rig, interface, "home")
        self.home_interface = interface
        self.start_access_point(channel)

    def start_access_point(self, channel=6):
        conf, interface = self.rig.folder / "hostapd.conf", self.home_interface
        conf.write_text(f"interface={interface}\nssid=home\nhw_mode={'ga'[channel > 14]}\nchannel={channel}\nwpa=2\n"
                        "wpa_passphrase=home-secret\nwpa_key_mgmt=WPA-PSK\nrsn_pairwise=CCMP\n")
        with inside("home"):
            self.access_point = self.rig.start("hostapd", conf)
            self.access_point.wait_for_log("AP-ENABLED")
            self.rig.run("ip", "address", "replace", f"{HOME}.1/24", "dev", interface)

    def start_network_manager(self):
        self.network_manager = start_network_manager(self.rig)
        wait_for(lambda: self.station_state() in ("disconnected", "connected"), "NetworkManager", interval=0.5)

    def station_state(self):
        found = re.search("^wlan0:(.*)", self.nmcli("-t", "-f", "DEVICE,STATE", "device", check=False), re.M)
        return found and found[1]

    def join_home_with_network_manager(self):
        self.start_network_manager()
        self.add_home_profile()
        wait_for(self.reaches_home, "the home network", interval=1)

    def add_home_profile(self, *settings):
        self.nmcli("connection", "add", "type", "wifi", "con-name", "home", "ifname", "wlan0", "ssid", "home",
                   "wifi-sec.key-mgmt", "wpa-psk", "wifi-sec.psk", "home-secret", "ipv6.method", "disabled",
                   "ipv4.method", "manual", "ipv4.addresses", f"{HOME}.2/24", "ipv4.gateway", f"{HOME}.1", *settings)

    def nmcli(self, *words, check=True):
        return self.rig.run("nmcli", *words, check=check).stdout

    def reaches_home(self):
        return self.rig.run("ping", "-c1", "-w3", f"{HOME}.1", check=False).returncode == 0

    def station_frequency(self):
        found = re.search(r"freq: (\d+)", self.rig.run("iw", "dev", "wlan0", "link").stdout)
        return int(found[1]) if found else None

    def status(self):
        status = self.rig.ctl("status")
        return {**status, **status["pairing"]}

    def wait_for(self, **wanted):
        """Returns the status once it has these members; those of `pairing` count too."""
        def matches():
            status = self.status()
            return all(status[key] == value for key, value in wanted.items()) and status
        return wait_for(matches, lambda: f"{wanted} in {self.status()}", interval=0.3)

    def devices(self):
        return {device["address"]: device for device in self.rig.ctl("devices")["devices"]}

    def pair(self, phone, method="pbc", intent=None, everywhere=False, while_scanning=False):
        """From a tap on the phone to its wpa_supplicant's attempt, with the user's consent."""
        phone.find(everywhere=everywhere)
        phone.ask(method)
        if method == "display":
            self.wait_for(stage="pin", address=phone.address)
            phone.connect(self.rig.ctl("pin")["pin"], intent)
        else:
            phone.connect(intent=intent)
            self.wait_for(stage="asking", address=phone.address)
            if while_scanning:
                self.start_short_scan()
                control = Control(self.rig.folder / "control/wlan0")
                wait_for(lambda: not re.fullmatch(r"(p2p-listen@.*\n)?scan@.*\n", control("RADIO_WORK show")),
                         "the sink's next listening period to line up behind the scan")
            self.rig.ctl("accept")

    def read_pin(self, address=None):
        self.wait_for(stage="pin", **({"address": address} if address else {}))
        return self.rig.ctl("pin")["pin"]

    def ask_supplicant(self, verb, interface, *words):
        """busctl's call or set-property on the adapter's interface in wpa_supplicant."""
        found = self.rig.run("busctl", "call", WPA, "/fi/w1/wpa_supplicant1", WPA, "GetInterface", "s", "wlan0")
        return self.rig.run("busctl", verb, WPA, found.stdout.split('"')[1], f"{WPA}.{interface}", *words).stdout

    def start_short_scan(self):
        channels = [word for channel in range(11) for word in (2412 + 5 * channel, 20)]
        self.ask_supplicant("call", "Interface", "Scan", "a{sv}", 2, "Type", "s", "passive", "Channels", "a(uu)", 11,
                            *channels)

    def play(self, phone):
        """From the group's start until pictures have been decoded."""
        frames = clips.frames(3, (160, 96), key_every=1)
        source = phone.start_cast()
        send(source.rtp, Muxer("bounded").timetable(frames, rate=10))
        self.rig.wait_for_figure("frames_shown")
        return source

    def end(self, phone):
        phone.source.trigger("TEARDOWN")
        phone.event("P2P-GROUP-REMOVED", "AP-STA-DISCONNECTED")
        phone.leave()
        assert self.wait_for(state="idle", wifi="ready", stage="none")["last_error"] == ""

    def group_interfaces(self):
        return sorted(path.name for path in Path("/sys/class/net").glob("p2p-*"))

    def group_width(self):
        [group] = self.group_interfaces()
        return int(re.search(r"width: (\d+) MHz", self.rig.run("iw", "dev", group, "info").stdout)[1])

    def group_ssid(self, other_than):
        def named():
            found = re.search(r"ssid (DIRECT.*)", self.rig.run("iw", "dev").stdout)
            return found and found[1] != other_than and found[1]
        return wait_for(named, "a group with a new name", interval=0.3)

    def helpers(self, name):
        return [pid for pid in self.sink.children() if read_of_process(pid, "comm") == name + "\n"]

    def footprint(self):
        """What a session could leave behind."""
        def count():
            children = self.sink.children()
            descriptors = usage.descriptors([self.sink.pid, *self.helpers("mirasink-player")])
            processes = sorted(read_of_process(pid, "comm") for pid in children)
            return self.sink.children() == children and (processes, descriptors)
        processes, descriptors = wait_for(count, "the sink's children to stay the same")
        rules = self.rig.run("ip", "rule").stdout.count("prohibit")
        return len(self.group_interfaces()), processes, descriptors, rules
