"""The player's cache of decoder speeds, as a fast machine has it after its first start."""
import ctypes
import functools
import hashlib
import re
from pathlib import Path

# Pictures a second at 1080p: enough for every mode.
FAST = 1000
# The real ones, and the stand-ins of tests/cast/fake-hardware.c.
DECODERS = ("avdec_h264", "avdec_h265", "openh264dec", "fakehwh264dec", "msdkh264dec", "qsvh264dec", "v4l2h264dec",
            "v4l2slh264dec", "vah264dec")
MODELS = ("/sys/devices/system/cpu/modalias", "/sys/firmware/devicetree/base/model", "/sys/class/dmi/id/product_name")


def read(path):
    try:
        return Path(path).read_bytes().split(b"\0")[0]
    except OSError:
        return b""


def quotas():
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            mount, name = ("cpu", "cpu.cfs_quota_us") if controllers else ("", "cpu.max")
            for folder in (group, *[group[:slash.start()] for slash in re.finditer("/", group)][::-1]):
                if (quota := read(f"/sys/fs/cgroup/{mount}{folder}/{name}"))[:1].isdigit():
                    yield quota


@functools.cache
def machine():
    """What daemon/player/speed/speed-cache.c knows this machine by. tests/cast/test_decoders.py compares the two."""
    gstreamer = ctypes.CDLL("libgstreamer-1.0.so.0")
    gstreamer.gst_version_string.restype = ctypes.c_char_p
    version = re.search(rb"\bversion: '(.*?)'", (Path(__file__).parents[2] / "meson.build").read_bytes())[1]
    software = b"%d %s %s" % (gstreamer.g_get_num_processors(), gstreamer.gst_version_string(), version)
    return hashlib.sha256(b"".join([*quotas(), *(read(path) + b"\n" for path in MODELS), software])).hexdigest()


def remember(path, **speeds):
    """With no speeds given, every decoder is fast."""
    lines = [f"{name}={speed}\n" for name, speed in (speeds or dict.fromkeys(DECODERS, FAST)).items()]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"[cache]\nversion=1\nmachine={machine()}\n[speeds]\n" + "".join(lines))
