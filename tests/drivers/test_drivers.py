"""The kernel's own test drivers: visl, a stateless V4L2 decoder that draws a pattern, and vkms, a KMS driver."""
import re
from pathlib import Path

import numpy as np
from PIL import Image

from harness import clips, h264
from harness.hardware import fake_decoders
from harness.processes import wait_for
from harness.transport import Muxer, send_at_once

# x264 then counts pictures as if it might reorder them, as phones' encoders do.
MIGHT_REORDER = "slices=1:bframes=1:b-bias=-90:rc-lookahead=2"


def phone_stream(count, size):
    return h264.without_vui(clips.frames(count, size, profile="high", x264=MIGHT_REORDER))


def planes_on_vkms():
    """The kernel's own account of each plane that is on."""
    state = Path("/sys/kernel/debug/dri/vkms/state").read_text()
    return [plane for plane in re.findall(r"^plane.*\n(?:\t.*\n)*", state, re.M) if "format=" in plane]


def test_a_stateless_decoder_gives_each_picture_out_before_the_next_frame(rig, cast, pictures):
    source, _ = cast({"video.sink": pictures.sink})
    frames = phone_stream(12, (320, 192))
    assert {name: value for name, _, value in h264.trace_sps(frames[0])}["pic_order_cnt_type"] == 0
    assert len(pictures.play(source.rtp, Muxer("bounded").timetable(frames))) == 12
    rig.wait_for_frames(12)
    rig.wait_for_path(decoder="v4l2slh264dec", hardware=True)


def test_a_dma_buffer_reaches_a_plane(rig, cast):
    rig.use_own_registry()
    env = fake_decoders(fakehwh264dec="rgb")
    source, sink = cast({"video.sink": "auto", "video.decoder": "fakehwh264dec", "video.rotation": "180"}, env=env)
    timetable = Muxer("bounded").timetable(clips.frames(12, (1024, 576)))
    for count, step in enumerate(timetable, 1):
        send_at_once(source.rtp, [step])
        rig.wait_for_frames(count)
    rig.wait_for_path(copies=0, scaler="plane")
    primary, overlay = planes_on_vkms()
    assert "imported=no" in primary
    assert all(each in overlay for each in ("imported=yes", "crtc-pos=1024x576+0+96", "rotation=4"))
    assert clips.read_number(rig.snapshot()[::-1, ::-1, 1]) == 11
    source.trigger("TEARDOWN")
    assert sink.wait() == 0 and not any("imported=yes" in each for each in planes_on_vkms())


def test_a_card_without_yuv_planes_gets_a_v4l2_decoders_pictures_from_the_processor(rig, cast):
    source, _ = cast({"video.sink": "auto"})
    send_at_once(source.rtp, Muxer("bounded").timetable(phone_stream(1, (320, 192))))
    rig.wait_for_frames(1)
    path = rig.wait_for_path(decoder="v4l2slh264dec", copies=2, scaler="processor")
    assert path["passed_over"] == ["no plane of the graphics card takes and scales this YUV picture"]
    wait_for(lambda: len(planes_on_vkms()) == 1, "one plane, once the banner has gone")
    assert rig.snapshot().std() > 30


def test_a_v4l2_decoders_buffers_reach_weston(rig, cast):
    weston = rig.start("weston", "--backend=headless", "--renderer=gl", "--shell=kiosk", "--width=320", "--height=240",
                       "--socket=wayland-0", "--debug", "--logger-scopes=log,proto")
    wait_for((rig.folder / "run/wayland-0").exists, "Weston")
    rig.env["WAYLAND_DISPLAY"] = "wayland-0"
    source, _ = cast({"video.sink": "auto"})
    for count, step in enumerate(Muxer("bounded").timetable(phone_stream(24, (320, 192))), 1):
        send_at_once(source.rtp, [step])
        rig.wait_for_frames(count)
    assert rig.wait_for_path(decoder="v4l2slh264dec", copies=0, scaler="compositor")["passed_over"] == []
    assert 0 < len(re.findall(r"zwp_linux_buffer_params_v1\S+\.created", weston.log)) < 24

    rig.run("weston-screenshooter", cwd=rig.folder)
    [shot] = rig.folder.glob("wayland-screenshot*.png")
    with Image.open(shot) as picture:
        shown = np.array(picture.convert("RGB"))[24:216].astype(int)
    assert np.median(abs(shown - rig.snapshot())) < 8 and shown.std() > 30
