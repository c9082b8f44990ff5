"""The idle screen's prompt and PIN, answered at the screen itself."""
import numpy as np
import pytest
from evdev.ecodes import KEY_ENTER

from harness import clips, uinput
from harness.outputs import XScreen
from harness.processes import wait_for

GREEN, BLUE, AMBER = (0x4A, 0xDE, 0x9B), (0x5A, 0xB0, 0xFF), (0xFF, 0xB8, 0x4D)
# On a screen of 1280x800, as fractions.
ALLOW, REFUSE = (0.25, 0.72), (0.55, 0.72)
COUNTDOWN = np.s_[600:645, 500:780]


def share_of(pixels, colour):
    return (np.abs(pixels[::4, ::4].astype(int) - colour).max(axis=2) < 12).mean()


def answer(machine, action, stage):
    """The prompt is deaf for a moment after it appears, so this goes on until it has been heard."""
    wait_for(lambda: action() or machine.status()["stage"] != "asking", "the answer to be heard", interval=0.5)
    assert machine.status()["stage"] == stage


def prompt_then_pin(machine, phone, pixels, press_enter, tap):
    phone.find()
    phone.ask("pbc")
    wait_for(lambda: share_of(pixels(), GREEN) > 0.02, "the prompt")
    answer(machine, press_enter, "joining")

    phone.ask("display")
    machine.wait_for(stage="asking")
    answer(machine, lambda: tap(*ALLOW), "pin")
    wait_for(lambda: share_of(pixels(), BLUE) > 0.02, "the PIN, in large digits")
    counts = set()
    wait_for(lambda: counts.add(pixels()[COUNTDOWN].tobytes()) or len(counts) > 3, "the time left to count down",
             interval=0.5)

    phone.ask("pbc")
    machine.wait_for(stage="asking")
    answer(machine, lambda: tap(0.5, 0.1) or tap(*REFUSE), "none")


def test_on_the_console(rig, console, machine, phone):
    rig.run("modprobe", "-a", "uinput", "evdev")
    keyboard, touch_screen = uinput.Keyboard(rig), uinput.TouchScreen(rig)
    machine.start_sink(video_sink="auto", pairing_mode="confirm")
    prompt_then_pin(machine, phone, console.pixels, lambda: keyboard.tap(KEY_ENTER), touch_screen.tap)

    # The picture takes the screen from the idle screen and gives it back, here with a fault to show.
    rig.ctl("pair")
    phone.ask("pbc")
    phone.connect()
    machine.play(phone)
    wait_for(lambda: clips.read_number(console.pixels()[16:784, :, 1]) is not None, "the picture")
    machine.supplicant.stop()
    wait_for(lambda: 0.002 < share_of(console.pixels(), AMBER) < 0.02, "the fault")


@pytest.mark.parametrize("desktop", ["x11", "wayland"])
def test_on_a_desktop(rig, machine, phone, desktop):
    screen = XScreen(rig, (1280, 800))
    env = screen.env
    if desktop == "wayland":
        rig.start("weston", "--backend=x11-backend.so", "--use-pixman", "--no-config", "--width=1280",
                  "--height=800", "--socket=wayland-test", "--shell=kiosk-shell.so", env=screen.env)
        wait_for((rig.folder / "run/wayland-test").exists, "Weston")
        env = {"WAYLAND_DISPLAY": "wayland-test"}
    machine.start_sink(env, video_sink="auto", pairing_mode="confirm")
    rig.env.update(screen.env)

    def xdotool(*words):
        rig.run("xdotool", *words)
    xdotool("mousemove", 20, 20, "click", 1)
    prompt_then_pin(machine, phone, lambda: screen.pixels, lambda: xdotool("key", "Return"),
                    lambda x, y: xdotool("mousemove", int(1280 * x), int(800 * y), "click", 1))


def test_a_pin_whose_notification_is_dismissed_appears_in_a_window(rig, machine, phone):
    screen = XScreen(rig, (1280, 800))
    env = {**screen.env, **rig.start_session_bus("desktop")}
    notifications = rig.start("stdbuf", "-oL", "dunst", "-print", env=env)
    machine.start_sink(env, video_sink="auto", screen_idle="hide", pairing_mode="pin")
    phone.find()
    phone.ask("display")
    notifications.wait_for_log(machine.read_pin())
    assert rig.start("dunstctl", "close-all", env=env).wait() == 0
    wait_for(lambda: share_of(screen.pixels, BLUE) > 0.02, "the PIN, in large digits")
    rig.ctl("refuse")
    wait_for(lambda: share_of(screen.pixels, BLUE) < 0.001, "the window to go")
