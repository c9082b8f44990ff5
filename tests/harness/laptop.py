"""A GNOME laptop on a simulated radio: its own bus, wpa_supplicant, NetworkManager and desktop."""
from .gnome import NetworkDisplays
from .machine import start_network_manager, start_system_bus
from .outputs import XScreen
from .phone import driver_faults, inside, move_radio

# Before it answers SETUP, it runs x264 with only this preset. At x264's defaults that takes the emulated guest 30 s.
FAST_PRESET = """[_presets_]
version=99.0
element-name=GstX264Enc

[Profile Baseline]
speed-preset=ultrafast
tune=zerolatency
bframes=0
cabac=false
dct8x8=false
rc-lookahead=0
sync-lookahead=0
threads=1
"""
ELEMENTS = "ximagesrc intervideosrc videoscale x264enc h264parse mpegtsmux rtpmp2tpay rtpbin udpsink".split()


class Laptop:
    def __init__(self, rig, interface):
        self.rig, self.interface = rig, interface
        move_radio(rig, interface, "laptop")
        rig.run("ip", "-n", "laptop", "link", "set", "lo", "up")
        presets = rig.folder / "laptop/.local/share/gstreamer-1.0/presets"
        presets.mkdir(parents=True)
        (presets / "GstX264Enc.prs").write_text(FAST_PRESET)
        # Its spinner would take all of the guest's processor.
        settings = rig.folder / "laptop/.config/gtk-4.0/settings.ini"
        settings.parent.mkdir(parents=True)
        settings.write_text("[Settings]\ngtk-enable-animations=false\n")
        self.env = {**start_system_bus(rig, "laptop-bus"), **rig.start_session_bus("laptop-session"),
                    "HOME": str(rig.folder / "laptop")}
        with inside("laptop"):
            self.env.update(XScreen(rig, (640, 360)).env)
            # NetworkManager would keep looking for a network, and a simulated radio drops data while it scans.
            self.supplicant = rig.start("wpa_supplicant", "-u", "-t",
                                        env={**self.env, **driver_faults(), "NEVER_SCAN_ON": interface})
            # It does not wait for udev if /sys is read-only.
            self.network_manager = start_network_manager(
                rig, "laptop-nm", self.env,
                ("ip", "netns", "exec", "laptop", "sh", "-c", 'mount -o remount,bind,ro /sys && exec "$@"', "sh"))

    def run(self, *command):
        with inside("laptop"):
            self.rig.start(*command, env=self.env).wait()

    def paint_desktop(self, colour):
        self.run("xsetroot", "-solid", "#%02x%02x%02x" % colour)

    def cast_to_first_sink(self):
        # Reads the plug-ins into the guest's cache, or that would count against the answer to SETUP.
        self.run("gst-launch-1.0", "-q", *ELEMENTS, "no-such-element")
        self.network_manager.wait_for_log(f"(p2p-dev-{self.interface}): state change: unavailable -> disconnected")
        with inside("laptop"):
            self.gnome = NetworkDisplays(self.rig, {**self.env, "NETWORK_DISPLAYS_H264_ENC": "x264enc"})
            self.gnome.process.wait_for_log("Found a new sink")
            self.gnome.pick()
