"""Streams like those of a phone's hardware encoder: High with CABAC, in one slice to a picture. Each picture has its
number along its bottom edge, which a player draws last."""
import hashlib
import os
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from harness import clips

SCENES = {
    # The noise keeps the encoder at its bit rate.
    "moving": "testsrc2=size={w}x{h}:rate={rate},noise=alls=12:all_seed=1,scroll=h=0.0013:v=0.002",
    # Fine detail that stands still, and a window of a ninth of the screen in which a video plays.
    "desktop": "color=white:size={w}x{h}:rate={rate},noise=alls=60:all_seed=1[still];"
               "testsrc2=size={third_w}x{third_h}:rate={rate}[window];[still][window]overlay=W/2:H/2",
}


class Stream(NamedTuple):
    scene: str
    height: int
    rate: int
    megabits: int

    def __str__(self):
        return f"{self.height}p{self.rate} {self.scene}"

    @property
    def size(self):
        return self.height * 16 // 9, self.height

    def frames(self, count):
        """They take long to encode, and so are kept beside the build."""
        width, height = self.size
        picture = SCENES[self.scene].format(w=width, h=height, third_w=width // 6 * 2, third_h=height // 6 * 2,
                                            rate=self.rate)
        command = clips.FFMPEG + [
            "-f", "lavfi", "-i", picture, "-f", "rawvideo", "-pix_fmt", "gray", "-s", f"{clips.CELLS}x1",
            "-r", str(self.rate), "-i", "-", "-filter_complex",
            f"[1]scale={width}:{height // 24 * 2}:flags=neighbor[code];[0][code]overlay=0:H-h",
            "-frames:v", str(count), "-pix_fmt", "yuv420p", "-c:v", "libx264", "-preset", "veryfast",
            "-tune", "zerolatency", "-profile:v", "high", "-b:v", f"{self.megabits}M", "-maxrate", f"{self.megabits}M",
            "-bufsize", f"{self.megabits * 250}k", "-threads", "1",
            "-x264-params", f"aud=1:keyint={self.rate}:scenecut=0", "-f", "h264", "-"]
        name = hashlib.sha256(" ".join(command).encode()).hexdigest()[:16]
        kept = Path(os.environ["MIRASINK_PREFIX"]).parents[1] / "clips" / f"{name}.h264"
        if not kept.exists():
            codes = bytes(255 * bit for number in range(count) for bit in clips.bar_code(number))
            stream = subprocess.run(command, input=codes, stdout=subprocess.PIPE, check=True).stdout
            kept.parent.mkdir(exist_ok=True)
            kept.write_bytes(stream)
        return re.split(b"(?=\0\0\0\1\x09)", kept.read_bytes())[1:]


PHONE = Stream("moving", 1080, 30, 13)
FAST_PHONE = Stream("moving", 1080, 60, 13)
SMALL_PHONE = Stream("moving", 720, 30, 5)
DESKTOP = Stream("desktop", 1080, 30, 13)
