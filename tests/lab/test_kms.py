"""The picture on a console with no desktop."""
from pathlib import Path

from harness import clips
from harness.processes import wait_for
from harness.transport import Muxer, send


def test_picture_fills_the_console(rig, console, cast):
    source, sink = cast({"video.sink": "auto"},
                        dialect={"m3": ["wfd_client_rtp_ports", "wfd_display_edid"]})
    assert rig.ctl("status")["display"] == "kms"
    edid = Path("/sys/class/drm/card0-Virtual-1/edid").read_bytes()
    assert source.offer["wfd_display_edid"] == f"{len(edid) // 128:04X} {edid.hex().upper()}"

    muxer = Muxer("bounded")
    for first, size, (left, top, width, height) in [(0, (320, 180), (0, 40, 1280, 720)),
                                                    (10, (120, 240), (440, 0, 400, 800))]:
        send(source.rtp, muxer.timetable(clips.frames(3, size, first=first, key_every=1), rate=1))
        wait_for(lambda: clips.read_number(console.pixels()[top:top + height, left:left + width, 1])
                 == first + 2, "the last picture")
        border = console.pixels()
        border[max(top - 2, 0):top + height + 2, max(left - 2, 0):left + width + 2] = 0
        assert border.shape == (800, 1280, 3) and border.max() < 10
    source.trigger("TEARDOWN")
    assert sink.wait() == 0
