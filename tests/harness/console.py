"""The guest's screen, through QEMU's monitor."""
import json
import os
import tty

import numpy as np
from PIL import Image


class Console:
    def __init__(self):
        self.monitor = open("/dev/ttyS1", "r+b", buffering=0)
        tty.setraw(self.monitor)
        # The terminal has echoed QEMU's greeting. This byte makes the monitor forget that.
        self.monitor.write(b"\xff")
        self.execute("qmp_capabilities")

    def execute(self, command, **arguments):
        self.monitor.write(json.dumps({"execute": command, "arguments": arguments, "id": "ours"}).encode())
        while b'"ours"' not in (line := self.monitor.readline()):
            pass
        assert b'"return"' in line, line

    def pixels(self, **screen):
        """The second graphics card's two screens are device="second-card" with head=0 or 1."""
        self.execute("screendump", filename=os.environ["GUEST_SHARED"] + "/screen.ppm", **screen)
        with Image.open("/run/shared/screen.ppm") as picture:
            return np.array(picture)
