import os
import subprocess

import pytest


@pytest.fixture(scope="session", autouse=True)
def guest():
    assert "GUEST_SHARED" in os.environ, "these tests load modules; run them with scripts/test drivers"
    subprocess.run(["mount", "-t", "debugfs", "debug", "/sys/kernel/debug"], check=True)
    subprocess.run(["modprobe", "visl"], check=True)
    subprocess.run(["modprobe", "vkms", "enable_overlay=1"], check=True)
    # The host's registry knows of no V4L2 decoder.
    subprocess.run(["gst-inspect-1.0", "v4l2slh264dec"], env={**os.environ, "GST_REGISTRY_UPDATE": "yes"},
                   stdout=subprocess.DEVNULL, check=True)
