"""Input devices made through the kernel's uinput, and the events of those that mirasink-source makes."""
import math
import select
import time

import evdev
from evdev import AbsInfo, ecodes as codes

from .processes import PATIENCE, wait_for

RANGE = 10000


def axis(least, most, resolution=0):
    return AbsInfo(max(least, 0), least, most, 0, 0, resolution)


class Device:
    def __init__(self, rig, events, properties=()):
        self.uinput = evdev.UInput(events, "Test " + type(self).__name__, input_props=list(properties))
        rig.cleanups.append(self.unplug)
        rig.run("udevadm", "settle")

    def unplug(self):
        self.uinput.close()

    def report(self, *events):
        for event in events:
            self.uinput.write(*event)
        self.uinput.syn()

    def press(self, *keys, down=1):
        for key in keys:
            self.report((codes.EV_KEY, key, down))

    def tap(self, *keys):
        self.press(*keys)
        self.press(*reversed(keys), down=0)


class Keyboard(Device):
    def __init__(self, rig, keys=range(1, 128)):
        super().__init__(rig, {codes.EV_KEY: list(keys)})


class Mouse(Device):
    BUTTONS = range(codes.BTN_LEFT, codes.BTN_EXTRA + 1)

    def __init__(self, rig):
        super().__init__(rig, {codes.EV_KEY: list(self.BUTTONS),
                               codes.EV_REL: [codes.REL_X, codes.REL_Y, codes.REL_WHEEL, codes.REL_HWHEEL]})

    def move(self, x, y):
        self.report((codes.EV_REL, codes.REL_X, x), (codes.EV_REL, codes.REL_Y, y))


class Gamepad(Device):
    BUTTONS = range(codes.BTN_SOUTH, codes.BTN_THUMBR + 1)
    STICKS, TRIGGERS = (codes.ABS_X, codes.ABS_Y, codes.ABS_RX, codes.ABS_RY), (codes.ABS_Z, codes.ABS_RZ)
    HAT = (codes.ABS_HAT0X, codes.ABS_HAT0Y)

    def __init__(self, rig):
        ranges = [(self.STICKS, axis(-32767, 32767)), (self.TRIGGERS, axis(0, 32767)), (self.HAT, axis(-1, 1))]
        super().__init__(rig, {codes.EV_KEY: list(self.BUTTONS),
                               codes.EV_ABS: [(code, info) for group, info in ranges for code in group]})


class TouchScreen(Device):
    KEYS, PROPERTY = [codes.BTN_TOUCH], codes.INPUT_PROP_DIRECT

    def __init__(self, rig):
        positions = (codes.ABS_X, codes.ABS_Y, codes.ABS_MT_POSITION_X, codes.ABS_MT_POSITION_Y)
        axes = [(code, axis(0, RANGE - 1, 100)) for code in positions]
        axes += [(codes.ABS_MT_SLOT, axis(0, 4)), (codes.ABS_MT_TRACKING_ID, axis(0, 65535))]
        super().__init__(rig, {codes.EV_KEY: self.KEYS, codes.EV_ABS: axes}, [self.PROPERTY])

    def touch(self, *fingers):
        """Each slot's place in fractions of the surface, or None. Slots that are left out are lifted."""
        events = []
        for slot, place in enumerate((list(fingers) + [None] * 5)[:5]):
            events += [(codes.ABS_MT_SLOT, slot), (codes.ABS_MT_TRACKING_ID, slot if place else -1)]
            events += zip((codes.ABS_MT_POSITION_X, codes.ABS_MT_POSITION_Y),
                          [round(each * RANGE) for each in place or ()])
        count = sum(map(bool, fingers))
        keys = [(codes.BTN_TOUCH, count > 0), (codes.BTN_TOOL_FINGER, count == 1),
                (codes.BTN_TOOL_DOUBLETAP, count == 2)]
        self.report(*[(codes.EV_ABS, *event) for event in events], *[(codes.EV_KEY, *key) for key in keys])

    def tap(self, x, y):
        self.touch((x, y))
        self.touch()


class Touchpad(TouchScreen):
    KEYS = [codes.BTN_LEFT, codes.BTN_TOUCH, codes.BTN_TOOL_FINGER, codes.BTN_TOOL_DOUBLETAP]
    PROPERTY = codes.INPUT_PROP_POINTER

    def pinch_and_twist(self):
        """Two fingers spread to twice their distance, and then turn by one radian anticlockwise."""
        spread = [(0.15 + 0.005 * step, 0.7) for step in range(31)]
        for radius, angle in spread + [(0.3, 0.7 + step / 30) for step in range(31)]:
            x, y = radius * math.cos(angle), -radius * math.sin(angle)
            self.touch((0.5 + x, 0.5 + y), (0.5 - x, 0.5 - y))
            time.sleep(0.012)
        self.touch()
        time.sleep(1)


class Injected:
    """A device that mirasink-source has made, grabbed so that no key of it reaches the guest."""

    def __init__(self, rig, name):
        def find():
            return next((device for device in map(evdev.InputDevice, evdev.list_devices())
                         if device.name.startswith("mirasink-source " + name)), None)
        self.device = wait_for(find, name, interval=0.3)
        self.device.grab()
        self.slot = 0
        rig.cleanups.append(self.device.close)

    def read(self, wanted):
        """The next event of those kinds, as (type, code, value). Repeats are the kernel's own."""
        deadline = time.monotonic() + PATIENCE
        while select.select([self.device], [], [], max(0, deadline - time.monotonic()))[0]:
            event = self.device.read_one()
            if event and (event.type, event.code) in wanted and (event.type, event.value) != (codes.EV_KEY, 2):
                return event.type, event.code, event.value
        raise AssertionError(f"no event on {self.device.name}")

    def expect(self, *events):
        wanted = {event[:2] for event in events} | {(codes.EV_KEY, key) for key in range(codes.BTN_DIGI)}
        assert [self.read(wanted) for _ in events] == list(events)

    def read_touch(self, count):
        """So many changes of the slots' ids and places, with the slot that each is for."""
        kinds = (codes.ABS_MT_SLOT, codes.ABS_MT_TRACKING_ID, codes.ABS_MT_POSITION_X, codes.ABS_MT_POSITION_Y)
        changes = []
        while len(changes) < count:
            _, code, value = self.read({(codes.EV_ABS, kind) for kind in kinds})
            if code == codes.ABS_MT_SLOT:
                self.slot = value
            else:
                fraction = value / (self.device.absinfo(code).max + 1)
                changes.append((self.slot, "up" if value < 0 else "down" if code == kinds[1] else round(fraction, 2)))
        return changes


def taps(*keys):
    return [(codes.EV_KEY, key, value) for key in keys for value in (1, 0)]
