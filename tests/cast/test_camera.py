"""The manual's recipe for a cast as a camera."""
import itertools
import re
from pathlib import Path

import pytest

from harness import clips
from harness.pipewire import PipeWire
from harness.processes import wait_for
from harness.transport import Muxer, send

pytestmark = [pytest.mark.full, pytest.mark.debian13]


def test_a_cast_is_a_pipewire_camera_of_one_size(rig, cast, pictures):
    manual = (Path(__file__).parents[2] / "docs/camera.md").read_text()
    large, small = clips.frames(6, (640, 360), first=10), clips.frames(6, (320, 180), first=20)
    PipeWire(rig)
    # pipewiresink leaks in modules that it has unloaded by the end, so no suppression can name them.
    source, sink = cast({"video.sink": re.search(r"(?m)^sink = (.*)", manual)[1]},
                        env={"ASAN_OPTIONS": "detect_leaks=0"})
    muxer, seconds, readers = Muxer("bounded"), itertools.count(), []

    def is_seen(frames, number):
        send(source.rtp, muxer.timetable(frames, start=next(seconds) * len(frames) / 30))
        if not readers and "Video/Source" in rig.run("pw-cli", "list-objects", "Node").stdout:
            readers.append(rig.start(*re.search(r"gst-launch-1.0 pipewiresrc \S+", manual)[0].split(), "!",
                                     *pictures.sink.split()))
        return number in pictures.numbers()
    wait_for(lambda: is_seen(large, 14) and pictures.count() > 40, "more pictures than buffers", interval=0)
    wait_for(lambda: is_seen(small, 24), "another size", interval=0)
    assert "warning" not in sink.log
