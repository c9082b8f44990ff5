"""A member of this version beside one of an earlier release, whose programs are in MIRASINK_OLDER."""
import os

import pytest

from harness import clips, group, uibc
from harness.outputs import Recording, XScreen
from harness.processes import installed, wait_for


def start(member, is_older, settings, env=None):
    prefix = os.environ["MIRASINK_OLDER" if is_older else "MIRASINK_PREFIX"]
    member.start_bus()
    sink = member.start(
        prefix + "/bin/mirasinkd", "--config=/dev/null", f"--state-dir={member.folder}/state", "--bus=session",
        "--set=wifi.enabled=false", f"--set=group.key={group.KEY}",
        *[f"--set={key}={value}" for key, value in settings.items()], env=env)
    sink.wait_for_log("is ready")


@pytest.mark.parametrize("timing", ["sink", "source"])
@pytest.mark.parametrize("older", ["leader", "follower"])
def test_picture_sound_and_input_pass_and_the_newer_says_so(rig, older, timing):
    follower, screen = group.neighbour(rig, "follower"), XScreen(rig, (640, 360))
    heard, channel = Recording(rig.folder / "heard"), uibc.BackChannel(rig)
    start(rig, older == "leader", {"group.role": "leader", "group.input": "true", "group.timing": timing,
                                   "video.sink": "fakesink", "audio.sink": "fakesink sync=true"})
    start(follower, older == "follower", {"group.role": "follower", "group.leader": "127.0.0.1", "sink.name": "kiosk",
                                          "audio.sink": heard.sink + " sync=true"}, screen.env)
    group.wait_for_members(rig, "kiosk")
    live = group.broadcast(group.connect_source(rig, uibc.dialect(uibc.selection(generic="Keyboard"))))
    group.play_until(live, lambda: screen.number((20, 0, 600, 360)) is not None and
                     clips.strongest_tone(heard.samples()[-9600:]) == 500 and
                     follower.ctl("status")["input"]["captured"], "the follower to play")
    rig.env.update(screen.env)
    rig.run("xdotool", "key", "a")
    channel.accept().expect(*uibc.typed("a"))
    newer = follower if older == "leader" else rig
    wait_for(lambda: "runs an older version" in newer.run(installed("mirasinkctl"), "group").stdout, "the note")
