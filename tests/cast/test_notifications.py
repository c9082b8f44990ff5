"""A prompt under notification servers that claim to have actions, and draw no buttons."""
import numpy as np
import pytest

from harness.desktops import Desktop
from harness.lan import Call
from harness.outputs import XScreen
from harness.processes import wait_for
from harness.rtsp import Source

pytestmark = pytest.mark.full

RED, GREEN = (0xCC, 0, 0), (0x4A, 0xDE, 0x9B)


def find(screen, colour):
    """The middle of a large patch of that colour, or None."""
    rows, columns = np.nonzero(np.abs(screen.pixels.astype(int) - colour).max(axis=2) < 8)
    return len(rows) > 4000 and (int(np.median(columns)), int(np.median(rows))) or None


# A left click closes dunst's notification, and invokes mako's default action. A right click closes mako's.
# With no button, the server is paused.
@pytest.mark.parametrize("server, button", [("dunst", 1), ("dunst", None),
                                            pytest.param("mako", 1, marks=pytest.mark.debian13),
                                            pytest.param("mako", 3, marks=pytest.mark.debian13)])
def test_a_prompt_is_accepted_with_a_mouse(rig, server, button):
    rig.start_bus()
    if server == "dunst":
        screen = XScreen(rig, (1024, 768))
        env = screen.env
        (rig.folder / "dunstrc").write_text('[urgency_critical]\nbackground = "#cc0000"\n')
        rig.start("dunst", "-conf", rig.folder / "dunstrc", env=env)
    else:
        desktop = Desktop(rig, "labwc")
        screen, env = desktop.screen, desktop.env
        rig.start("mako", "--background-color=#cc0000", env=env)
    wait_for(lambda: "org.freedesktop.Notifications" in rig.run("busctl", "--user", "list").stdout, server)
    if not button:
        rig.run("dunstctl", "set-paused", "true")

    def click(place, button=1):
        rig.run("env", f"DISPLAY={screen.env['DISPLAY']}", "xdotool", "mousemove", *place, "click", button)

    source = Source()
    rig.cleanups.append(source.close)
    sink = rig.start_sink("--bus=session", env=env, settings={
        "video.sink": "auto", "screen.idle": "hide", "lan.enabled": "true", "pairing.mode": "confirm"})
    sink.wait_for_log("is ready")
    wait_for(lambda: rig.ctl("status")["lan"] == "unlisted", "the LAN")
    Call(rig)
    source.negotiate()
    if button:
        click(wait_for(lambda: find(screen, RED), "the notification"), button)
    allow = wait_for(lambda: find(screen, GREEN), "the window with its buttons")
    assert rig.ctl("status")["pairing"]["stage"] == "asking"
    # The prompt is deaf for a moment after it appears.
    wait_for(lambda: click(allow) or "may cast" in sink.log, "the answer to be heard", interval=0.3)
    wait_for(lambda: not find(screen, GREEN), "the window to go")
