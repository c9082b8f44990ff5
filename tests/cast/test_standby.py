"""A source in standby, as when its screen is locked, is seen nowhere."""
import os
import pty
import signal

import pytest

from harness import clips, group, panel
from harness.outputs import XScreen
from harness.processes import wait_for
from harness.transport import Muxer, send_at_once

RED = (200, 30, 30)


def is_red(pixels):
    return (abs(pixels[..., :3].astype(int) - RED).max(axis=2) < 20).mean() > 0.1


def show_red(source, muxer, start):
    send_at_once(source.rtp, muxer.timetable(clips.plain(RED, (640, 360), "bt709", False), start=start))


def enter_standby(rig, source, asker):
    if asker == "source":
        assert source.set("wfd_standby").status == 200
    else:
        command = rig.start(os.environ["MIRASINK_PREFIX"] + "/bin/mirasinkctl", "standby")
        source.reply(source.expect("SET_PARAMETER"))
        assert command.wait() == 0


@pytest.mark.parametrize("sink_element, asker", [("auto", "source"), ("ximagesink", "sink")])
def test_standby_takes_the_picture_off_the_screen_the_snapshots_and_the_panel(rig, sink_element, asker):
    ours, theirs = pty.openpty()
    rig.cleanups += [lambda: os.close(ours), lambda: os.close(theirs)]
    screen, line, muxer = XScreen(rig, (640, 360)), panel.Line(ours), Muxer("bounded")
    rig.start_bus()
    sink = rig.start_sink("--bus=session", env=screen.env,
                          settings={"video.sink": sink_element, "panel.output": os.ttyname(theirs)})
    sink.wait_for_log("is ready")
    os.write(ours, panel.slot((panel.CAPABILITY, 64, 48, panel.RGB, 0)))
    source = group.connect_source(rig)
    show_red(source, muxer, 0)
    wait_for(lambda: is_red(screen.pixels), "the picture")
    line.wait_for(lambda picture: picture.shape[2] == 3 and is_red(picture), "the picture on the panel")
    assert is_red(rig.snapshot())

    enter_standby(rig, source, asker)
    wait_for(lambda: not is_red(screen.pixels) and screen.pixels.max() > 200, "the idle screen")
    line.wait_for(lambda picture: not is_red(picture), "the panel without the picture")
    # Neither what is still on its way nor a new player brings it back.
    packets = rig.statistics()["packets"]
    show_red(source, muxer, 1)
    rig.wait_for_figure("packets", packets + 3)
    assert not is_red(rig.snapshot()) and not is_red(screen.pixels)
    if asker == "source":
        os.kill(sink.children()[0], signal.SIGKILL)
        wait_for(lambda: rig.statistics()["packets"] == 0, "a new player")
        show_red(source, muxer, 2)
        rig.wait_for_figure("packets", 3)
        assert not is_red(rig.snapshot()) and not is_red(screen.pixels)

    asked = source.poll()
    source.trigger("PLAY")
    wait_for(lambda: source.poll() > asked, "an IDR to be asked for")
    screen.play(source.rtp, muxer.timetable(clips.frames(3), start=3))


def test_a_pause_keeps_the_picture_and_standby_with_no_idle_screen_does_not(rig, cast):
    screen = XScreen(rig, (640, 360))
    source, _ = cast({"video.sink": "auto"}, env=screen.env)
    show_red(source, Muxer("bounded"), 0)
    rig.wait_for_frames(3)
    source.trigger("PAUSE")
    wait_for(lambda: rig.ctl("status")["session"]["state"] == "paused", "the pause")
    assert is_red(rig.snapshot()) and is_red(screen.pixels)
    enter_standby(rig, source, "source")
    wait_for(lambda: not is_red(screen.pixels), "the picture to go")
    assert "no picture" in rig.ctl("snapshot", rig.folder / "a.png", check=False)["message"]


@pytest.mark.full
def test_a_leaders_standby_takes_the_picture_off_its_followers(rig):
    screen = XScreen(rig, (640, 360))
    group.start_leader(rig)
    group.start_follower(rig, "kitchen", {"video.sink": "auto"}, env=screen.env)
    group.wait_for_members(rig, "kitchen")
    source, muxer, starts = group.connect_source(rig), Muxer("bounded"), iter(range(1000))

    def is_shown():
        show_red(source, muxer, 0.2 * next(starts))
        return is_red(screen.pixels)
    wait_for(is_shown, "the picture", interval=0.2)
    enter_standby(rig, source, "source")
    wait_for(lambda: not is_red(screen.pixels), "the picture to go")
    source.trigger("PLAY")
    wait_for(is_shown, "the picture again", interval=0.2)
