"""Input on the console: from uinput through libinput and UIBC, and out of the kernel's own HID parser."""
import contextlib
import math
import os
import re
import subprocess
import tty
from pathlib import Path

import pytest
from evdev import ecodes as codes
from evdev.ecodes import EV_ABS, EV_KEY, EV_REL

from harness import clips, uibc, uinput
from harness.processes import installed, wait_for
from harness.transport import Muxer, send
from harness.uibc import BackChannel, typed, wait_for_input
from harness.uinput import Injected, taps


def keys(names):
    return [codes.ecodes["KEY_" + name] for name in names.split()]


# The source runs on this machine too, so its devices must be another seat's.
RULE = 'SUBSYSTEM=="input", ATTRS{name}=="mirasink-source*", ENV{ID_SEAT}="seat1"\n'
KEYBOARD = [key for key in range(1, 128) if key not in (84, 101, 112, 118, 120)] + list(range(183, 195)) + keys(
    "STOP AGAIN PROPS UNDO FRONT COPY OPEN PASTE FIND CUT HELP KPLEFTPAREN KPRIGHTPAREN")
MEDIA = keys("MENU SELECT INFO SUBTITLE RED GREEN BLUE YELLOW BRIGHTNESSUP BRIGHTNESSDOWN LAST PROGRAM CHANNELUP "
             "CHANNELDOWN PLAY RECORD FASTFORWARD REWIND NEXTSONG PREVIOUSSONG STOPCD EJECTCD SHUFFLE PLAYPAUSE "
             "VOICECOMMAND MUTE VOLUMEUP VOLUMEDOWN CONFIG MAIL CALC FILE WWW EXIT SEARCH HOMEPAGE BACK FORWARD "
             "REFRESH BOOKMARKS")
CHORD = keys("LEFTCTRL RIGHTALT LEFTSHIFT Q")
SETTINGS = {"video.sink": "auto", "audio.codecs": "none", "video.decoder": "openh264dec"}


@pytest.fixture(scope="module", autouse=True)
def input_modules(console):
    Path("/run/udev/rules.d").mkdir(exist_ok=True)
    Path("/run/udev/rules.d/70-source.rules").write_text(RULE)
    subprocess.run("udevadm control --reload && modprobe -a uinput evdev uhid hid-generic hid-multitouch",
                   shell=True, check=True)


def cast_from_our_source(rig, kind):
    source = rig.start(installed("mirasink-source"), "--mode=640x360p30",
                       "--audio=none", "--frames=3", "--inject", f"--uibc={kind}")
    source.wait_for_log("waiting")
    rig.start_bus()
    rig.start_sink("--bus=session", "--connect=127.0.0.1", settings=SETTINGS).wait_for_log("playing")
    rig.wait_for_figure("frames_shown")
    wait_for_input(rig, state="active", captured=True)


def on_picture(x, y):
    """The 16:9 picture leaves 40 of the screen's 800 rows above it and below."""
    return x, (40 + 720 * y) / 800


def two_fingers(screen, out):
    for fingers, changes in [([(0.25, 0.5)], [(0, "down"), (0, 0.25), (0, 0.5)]),
                             ([(0.25, 0.5), (0.75, 0.2)], [(1, "down"), (1, 0.75), (1, 0.2)]),
                             ([(0.3, 0.6), (0.7, 0.1)], [(0, 0.3), (0, 0.6), (1, 0.7), (1, 0.1)]),
                             ([None, (0.7, 0.1)], [(0, "up")]),
                             ([None, (0.6, 0.9)], [(1, 0.6), (1, 0.9)])]:
        screen.touch(*[place and on_picture(*place) for place in fingers])
        assert out.read_touch(len(changes)) == changes
    screen.unplug()
    assert out.read_touch(1) == [(1, "up")]


def test_hidc_comes_out_of_the_kernel_as_it_went_in(rig):
    keyboard, mouse = uinput.Keyboard(rig, KEYBOARD), uinput.Mouse(rig)
    cast_from_our_source(rig, "hidc")
    out = Injected(rig, "Keyboard")
    for key in sorted(set(KEYBOARD) - set(MEDIA)):
        keyboard.tap(key)
        out.expect(*taps(key))
    held = keys("RIGHTCTRL LEFTMETA A B C D E F")
    keyboard.press(*held)
    out.expect(*[(EV_KEY, key, 1) for key in held])
    keyboard.unplug()
    wait_for(lambda: not out.device.active_keys(), "the keys to go up")

    out = Injected(rig, "Mouse")
    for button in mouse.BUTTONS:
        mouse.tap(button)
        out.expect(*taps(button))
    for event in [(EV_REL, codes.REL_WHEEL, 1), (EV_REL, codes.REL_WHEEL, -3), (EV_REL, codes.REL_HWHEEL, 2)]:
        mouse.report(event)
        out.expect(event)
    # The pointer stops in the picture's corner, not the screen's.
    mouse.move(30000, -30000)
    out.expect((EV_ABS, codes.ABS_X, int(32768 * 1279.5 / 1280)), (EV_ABS, codes.ABS_Y, int(32768 * 0.5 / 720)))

    # These come in mid-session, and so need an M14.
    remote, screen, gamepad = uinput.Keyboard(rig, MEDIA), uinput.TouchScreen(rig), uinput.Gamepad(rig)
    wait_for_input(rig, hidc=["Keyboard", "Mouse", "SingleTouch", "MultiTouch", "Joystick", "RemoteControl"])
    out = Injected(rig, "RemoteControl")
    for key in MEDIA:
        remote.tap(key)
        out.expect(*taps(key))
    two_fingers(screen, Injected(rig, "MultiTouch"))

    out = Injected(rig, "Joystick")
    for event in (taps(*gamepad.BUTTONS) + [(EV_ABS, code, value) for code in gamepad.HAT for value in (-1, 0, 1)] +
                  [(EV_ABS, code, value) for code in gamepad.STICKS for value in (-32767, 12345)] +
                  [(EV_ABS, code, 32767) for code in gamepad.TRIGGERS] + [(EV_KEY, codes.BTN_START, 1)]):
        gamepad.report(event)
        out.expect(event)
    gamepad.unplug()
    axes = gamepad.STICKS + gamepad.TRIGGERS + gamepad.HAT
    wait_for(lambda: not out.device.active_keys() and not any(out.device.absinfo(code).value for code in axes),
             "the gamepad to rest")


def test_generic_input_is_injected_too(rig):
    keyboard, screen = uinput.Keyboard(rig), uinput.TouchScreen(rig)
    cast_from_our_source(rig, "generic")
    out = Injected(rig, "generic keys")
    keyboard.tap(*keys("RIGHTSHIFT SLASH"))
    out.expect(*[(EV_KEY, key, value) for value in (1, 0) for key in keys("LEFTSHIFT SLASH")])
    two_fingers(screen, Injected(rig, "generic touch"))


def cast_to_script(rig, cast, settings, env=None):
    channel = BackChannel(rig)
    source, sink = cast({**SETTINGS, **settings}, env=env, dialect=uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    send(source.rtp, Muxer("bounded").timetable(clips.frames(3, (160, 90), key_every=1), rate=10))
    rig.wait_for_figure("frames_shown")
    wait_for_input(rig, state="active", captured=True)
    return channel.accept()


def test_layout_grab_gestures_and_rotation(rig, cast):
    keyboard, screen, touchpad = uinput.Keyboard(rig), uinput.TouchScreen(rig), uinput.Touchpad(rig)
    login = os.open("/dev/tty1", os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
    rig.cleanups.append(lambda: os.close(login))
    tty.setraw(login)
    Path("/etc/default/keyboard").write_text('XKBMODEL="pc105"\nXKBLAYOUT="de"\n')
    channel = cast_to_script(rig, cast, {"video.rotation": 180})

    keyboard.tap(codes.KEY_Y)
    channel.expect(*typed("z"))
    keyboard.tap(*CHORD)
    wait_for_input(rig, captured=False)
    keyboard.tap(codes.KEY_X)

    def typed_at_login():
        with contextlib.suppress(BlockingIOError):
            return os.read(login, 100)
    assert wait_for(typed_at_login, "the key at the login prompt") == b"x"
    keyboard.tap(*CHORD)
    wait_for_input(rig, captured=True)
    typed_at_login()

    # A grab that began under a held Ctrl would leave it held for the login prompt.
    rig.ctl("input", "off")
    keyboard.press(codes.KEY_LEFTCTRL)
    rig.ctl("input", "on")
    wait_for_input(rig, captured=True)
    keyboard.press(codes.KEY_LEFTCTRL, down=0)
    rig.ctl("input", "off")
    wait_for_input(rig, captured=False)
    keyboard.tap(codes.KEY_X)
    assert wait_for(typed_at_login, "the key at the login prompt") == b"x"
    rig.ctl("input", "on")
    wait_for_input(rig, captured=True)

    screen.tap(0.5, 0.03)
    screen.tap(*on_picture(0.25, 0.1))
    for kind in ("down", "up"):
        assert channel.read() == (kind, pytest.approx((0, 960, 648), abs=1))

    touchpad.pinch_and_twist()
    keyboard.tap(codes.KEY_A)
    gestures = channel.read_until(("key-down", "a"))
    assert 1.5 < math.prod(each[3] for each in gestures if each[0] == "zoom") < 2.05, gestures
    assert sum(each[1] for each in gestures if each[0] == "rotate") == pytest.approx(1, abs=0.1)


def test_the_console_shows_a_pointer_where_the_source_has_none(rig, cast):
    """The other card has no cursor plane."""
    mouse = uinput.Mouse(rig)
    rig.run("modprobe", "virtio-gpu")
    channel = cast_to_script(rig, cast, {"video.sink": "kmssink driver-name=virtio_gpu force-modesetting=true"})
    mouse.move(-30000, -30000)
    mouse.tap(codes.BTN_LEFT)
    channel.expect(("down", (0, 0, 0)), ("up", (0, 0, 0)))

    def cursor():
        return re.findall(r"crtc-pos=64x64(\S+)", Path("/sys/kernel/debug/dri/1/state").read_text())
    wait_for(lambda: cursor() == ["-32+8"], lambda: f"the arrow's tip at 0,40, not {cursor()}")
    rig.ctl("input", "off")
    wait_for(lambda: not cursor(), "the arrow to go")
