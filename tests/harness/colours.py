"""The table of colour cases, and what ffmpeg makes of each."""
import functools
import re
import subprocess
from typing import NamedTuple

import numpy as np
from PIL import Image

from . import clips
from .outputs import lit_box
from .processes import wait_for
from .transport import Muxer, send_at_once

TOLERANCE = 4
# Short of the corners of the colour cube, where clipping would hide an error.
TILES = np.array([(22, 193, 22), (235, 20, 20), (20, 20, 235), (235, 235, 20), (20, 235, 235), (235, 20, 235),
                  (235, 235, 235), (45, 45, 45), (235, 201, 92), (128, 128, 128), (200, 120, 90), (60, 90, 160),
                  (90, 200, 160)], np.uint8)


class Case(NamedTuple):
    matrix: str
    levels: str
    size: tuple = (854, 480)
    states: tuple = ("matrix", "range")
    layout: str = "yuv420p"


# Each follows the last in one cast. Most differ from it only in their colour, which decoders overlook.
CASES = [Case("bt709", "tv"), Case("bt709", "pc"), Case("smpte170m", "pc"), Case("smpte170m", "tv"),
         Case("bt2020nc", "tv"), Case("bt2020nc", "pc"), Case("smpte170m", "pc", states=("range",)),
         Case("smpte170m", "tv", states=()), Case("bt709", "tv", (1280, 720), ()),
         Case("bt709", "pc", (1280, 720), ("range",)), Case("smpte170m", "tv", (1280, 720)),
         Case("bt709", "tv", (642, 358)), Case("smpte170m", "tv", (642, 358))]
ODD_CASES = [Case("bt709", "tv", (641, 357), layout="yuv444p"), Case("bt2020nc", "tv", layout="yuv422p10")]


def sample(pixels):
    """The middle of each of 4 by 3 tiles, and the last row and column. The banner lies between the last two rows."""
    height, width, _ = pixels.shape
    rows = [height // 6, height // 2, height * 17 // 24, height - 1]
    return pixels[np.ix_(rows, [*range(width // 8, width, width // 4), width - 1])].astype(int)


@functools.cache
def encode(index, case, codec="h264"):
    """The access unit, and the sample of ffmpeg's picture of it."""
    tiles = np.roll(TILES, index, axis=0)[:12].reshape(3, 4, 3)
    rgb = np.array(Image.fromarray(tiles).resize(case.size, Image.NEAREST))
    tags = {"matrix": case.matrix if "matrix" in case.states else "unknown",
            "range": case.levels if "range" in case.states else "unknown"}
    encoder = {"h264": "libx264 -qp 5 -x264-params aud=1", "hevc": "libx265 -x265-params aud=1:qp=5:log-level=error"}
    filters = (f"scale=out_color_matrix={case.matrix.removesuffix('nc')}:out_range={case.levels},format={case.layout},"
               f"setparams=colorspace={tags['matrix']}:range={tags['range']}")
    stream = subprocess.run(
        clips.FFMPEG + f"""-f rawvideo -pix_fmt rgb24 -s {case.size[0]}x{case.size[1]} -i - -vf {filters}
        -colorspace {tags["matrix"]} -color_range {tags["range"]} -c:v {encoder[codec]} -preset ultrafast
        -tune zerolatency -f {codec} -""".split(),
        input=rgb.tobytes(), stdout=subprocess.PIPE, check=True).stdout
    rule = "" if "matrix" in case.states else f":in_color_matrix={case.matrix}"
    theirs = subprocess.run(
        clips.FFMPEG + f"-f {codec} -i - -vf scale=flags=accurate_rnd+full_chroma_int{rule},format=rgb24 -f rawvideo -"
        .split(), input=stream, stdout=subprocess.PIPE, check=True).stdout
    expected = sample(np.frombuffer(theirs, np.uint8).reshape(rgb.shape))
    assert abs(expected - sample(rgb)).max() <= 3, case
    return re.sub(b"^\0\0\1", b"\0\0\0\1", stream), expected


def check(source, look, cases=CASES, codec="h264", rim=0):
    """`look` returns the screen's pixels, on which nothing else is lit. The picture's last `rim` rows and columns are
    left out."""
    muxer = Muxer("bounded", video_type=0x1B if codec == "h264" else 0x24)
    for index, case in enumerate(cases):
        unit, expected = encode(index, case, codec)
        seen = None

        def is_right():
            nonlocal seen
            pixels = np.array(look())
            if pixels.max() <= 40:
                return False
            left, top, width, height = lit_box(pixels)
            seen = sample(pixels[top:top + height - rim, left:left + width - rim])
            return abs(seen - expected).max() <= TOLERANCE
        send_at_once(source.rtp, muxer.timetable([unit], start=index))
        wait_for(is_right, lambda: f"{case}, which is off by\n{seen is not None and abs(seen - expected).max(axis=2)}",
                 interval=0.05)
