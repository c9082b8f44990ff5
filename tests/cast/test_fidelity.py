"""Pictures that the processor has scaled and converted, against what ffmpeg makes of the same stream."""
import re
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from harness import banner, clips
from harness.outputs import XScreen
from harness.processes import wait_for
from harness.transport import Muxer, send_at_once

FONT = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf"
# In levels of 255, as docs/video.md states them.
MEAN_ERROR, ERROR_IN_PLAIN_AREAS = 2, 3


def encode(rgb, matrix, levels):
    command = clips.FFMPEG + [
        "-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{rgb.shape[1]}x{rgb.shape[0]}", "-i", "-", "-vf",
        f"scale=out_color_matrix={matrix}:out_range={levels},format=yuv420p", "-color_range", levels,
        "-colorspace", matrix, "-c:v", "libx264", "-qp", "10", "-tune", "zerolatency",
        "-x264-params", f"aud=1:colorprim={matrix}:transfer={matrix}", "-f", "h264", "-"]
    stream = subprocess.run(command, input=rgb.tobytes(), stdout=subprocess.PIPE, check=True).stdout
    return re.split(b"(?=\0\0\0\1\x09)", stream)[1:]


def show(rig, cast, units, size, screen_size):
    """What is on the screen where the picture lies once the banner has gone, and ffmpeg's picture of that size."""
    screen = XScreen(rig, screen_size)
    source, _ = cast({"video.sink": "auto"}, env=screen.env)
    send_at_once(source.rtp, Muxer("bounded").timetable(units))
    banner.wait_until_gone(lambda: screen.pixels)
    rig.wait_for_frames(1)
    scale = min(screen_size[0] / size[0], screen_size[1] / size[1])
    width, height = round(size[0] * scale), round(size[1] * scale)
    left, top = (screen_size[0] - width) // 2, (screen_size[1] - height) // 2
    command = clips.FFMPEG + ["-f", "h264", "-i", "-", "-vf",
                              f"scale={width}:{height}:flags=bilinear+accurate_rnd+full_chroma_int,format=rgb24",
                              "-f", "rawvideo", "-"]
    theirs = subprocess.run(command, input=b"".join(units), stdout=subprocess.PIPE, check=True).stdout
    return (screen.pixels[top:top + height, left:left + width].astype(int),
            np.frombuffer(theirs, np.uint8).reshape(height, width, 3).astype(int))


@pytest.mark.parametrize("matrix, levels, size, screen_size", [
    ("bt709", "tv", (640, 360), (640, 360)), ("smpte170m", "tv", (642, 358), (1023, 767)),
    ("bt709", "pc", (1280, 720), (801, 601)), ("smpte170m", "pc", (854, 480), (1920, 1080))])
def test_colours_and_edges_are_those_of_ffmpeg(rig, cast, matrix, levels, size, screen_size):
    """Three of the streams are cropped, since their sizes are no multiples of 16."""
    tiles = np.random.default_rng(1).integers(20, 236, (6, 8, 3), np.uint8)
    rgb = np.array(Image.fromarray(tiles).resize(size, Image.NEAREST))
    ours, theirs = show(rig, cast, encode(rgb, matrix, levels), size, screen_size)
    height, width, _ = ours.shape
    assert abs(ours - theirs).mean() < MEAN_ERROR
    assert abs(ours - theirs)[height // 12::height // 6, width // 16::width // 8].max() <= ERROR_IN_PLAIN_AREAS


@pytest.mark.parametrize("screen_size", [(1280, 720), (1366, 768), (2560, 1440)])
def test_small_text_stays_legible(rig, cast, screen_size):
    """It is about as like a careful scaling as ffmpeg's is."""
    page = Image.new("RGB", (1920, 1080), "white")
    for row in range(0, 1060, 181):
        ImageDraw.Draw(page).text((row % 7, row), "Sphinx of black quartz, judge my vow. Il1| 0123456789 " * 6, "black",
                                  ImageFont.truetype(FONT, 11))
    ours, theirs = show(rig, cast, encode(np.array(page), "bt709", "tv"), page.size, screen_size)
    careful = np.array(page.resize(ours.shape[1::-1], Image.LANCZOS))[:, :, 1].ravel()
    likeness = [np.corrcoef(each[:, :, 1].ravel(), careful)[0, 1] for each in (ours, theirs)]
    assert likeness[0] > likeness[1] - 0.03, likeness


def test_a_frame_that_is_cut_short_leaves_no_trace_in_the_next_idr(rig, cast):
    width, height, path = 640, 360, rig.folder / "pictures"

    def split(data):
        """Each picture's planes, without the banner, which tells of the losses too."""
        size = width * height * 3 // 2
        drawn = np.frombuffer(data, np.uint8, len(data) // size * size).reshape(-1, size)
        lumas = drawn[:, :width * height].reshape(-1, height, width)
        chromas = drawn[:, width * height:].reshape(-1, 2, height // 2, width // 2)
        redrawn = banner.find_redrawn(lumas)
        return [[banner.beside(plane).tobytes() for plane in (lumas[index], *chromas[index])]
                for index in range(len(drawn)) if index not in redrawn]
    frames = clips.frames(41, (width, height), key_every=2, kilobits=8000)
    right = split(subprocess.run(clips.FFMPEG + ["-f", "h264", "-i", "-", "-f", "rawvideo", "-"],
                                 input=b"".join(frames), stdout=subprocess.PIPE, check=True).stdout)
    source, _ = cast({"video.sink": f"identity ! video/x-raw,format=I420 ! filesink buffer-mode=unbuffered "
                                    f"location={path}"})
    for seconds, number, datagrams in Muxer("bounded").timetable(frames):
        if number % 2:
            del datagrams[1 + number // 2 % (len(datagrams) - 2)]
        send_at_once(source.rtp, [(seconds, number, datagrams)])
        shown = wait_for(lambda: path.exists() and split(path.read_bytes())[number:], f"picture {number}")
        is_right = shown[0] == right[number]
        assert is_right or number % 2, f"IDR {number} is wrong"
