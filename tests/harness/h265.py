"""H.265, as a Windows source chooses it, and with the SPS (7.3.2.2.1) written anew."""
import re

from .h264 import trace_sps, write_sps
from .windows import WINDOWS

SPS = re.compile(b"(?<=\0\0\1)\x42\1.*?(?=\0*\0\0\1)", re.S)
OFFERED = {"video.release2": "true"}
DIALECT = {**WINDOWS, "m4": [
    "wfd2_video_formats: 00 02 01 0001 000000000000 000000000000 000000000040 00 0000 0000 00 00",
    "wfd2_audio_codecs: LPCM 00000002 00"]}
STREAM_TYPE = 0x24


def with_sps(units, **changes):
    sps = write_sps("".join(changes.get(name, old) for name, old, _ in trace_sps(units[0], "hevc")))
    return [SPS.sub(lambda _: sps, unit) for unit in units]
