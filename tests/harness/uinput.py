"""Input devices made through the kernel's uinput."""
import fcntl
import os
import struct

EV_SYN, EV_KEY, EV_ABS = 0, 1, 3
KEY_ESC, KEY_ENTER, BTN_TOUCH = 1, 28, 0x14A
ABS_X, ABS_Y = 0, 1
SET_EVENT, SET_KEY, SET_ABSOLUTE, SET_PROPERTY, CREATE = 0x40045564, 0x40045565, 0x40045567, 0x4004556E, 0x5501
PROPERTY_DIRECT = 1
RANGE = 10000


class Device:
    def __init__(self, rig, name, keys, is_screen=False):
        self.fd = os.open("/dev/uinput", os.O_WRONLY)
        rig.cleanups.append(lambda: os.close(self.fd))
        settings = [(SET_EVENT, EV_KEY)] + [(SET_KEY, key) for key in keys]
        if is_screen:
            settings += [(SET_EVENT, EV_ABS), (SET_ABSOLUTE, ABS_X), (SET_ABSOLUTE, ABS_Y),
                         (SET_PROPERTY, PROPERTY_DIRECT)]
        for request, value in settings:
            fcntl.ioctl(self.fd, request, value)
        os.write(self.fd, struct.pack("80s4HI2i1016x", name.encode(), 3, 1, 1, 1, 0, RANGE, RANGE))
        fcntl.ioctl(self.fd, CREATE)
        rig.run("udevadm", "settle")

    def report(self, *events):
        os.write(self.fd, b"".join(struct.pack("16xHHi", *event) for event in events + ((EV_SYN, 0, 0),)))


class Keyboard(Device):
    def __init__(self, rig):
        super().__init__(rig, "Test keyboard", range(1, 128))

    def tap(self, key):
        self.report((EV_KEY, key, 1))
        self.report((EV_KEY, key, 0))


class TouchScreen(Device):
    def __init__(self, rig):
        super().__init__(rig, "Test touch screen", [BTN_TOUCH], is_screen=True)

    def tap(self, x, y):
        """In fractions of the screen."""
        self.report((EV_ABS, ABS_X, int(x * RANGE)), (EV_ABS, ABS_Y, int(y * RANGE)), (EV_KEY, BTN_TOUCH, 1))
        self.report((EV_KEY, BTN_TOUCH, 0))
