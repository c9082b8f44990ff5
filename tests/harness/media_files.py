"""What ffmpeg makes of a recording."""
import json

import numpy as np

from . import clips

SIZE = (160, 96)


def decode(rig, path, *options, is_clean=True):
    result = rig.run(*clips.FFMPEG, "-i", path, *options, "-", text=False, check=is_clean)
    assert not is_clean or result.stderr == b"", result.stderr
    return result.stdout


def pictures(rig, path, size=SIZE, **options):
    """Each picture as RGB, scaled to that size."""
    data = decode(rig, path, "-fps_mode", "passthrough", "-enc_time_base", "1/90000", "-s", "%dx%d" % size,
                  "-f", "rawvideo", "-pix_fmt", "rgb24", **options)
    return np.frombuffer(data, np.uint8).reshape(-1, size[1], size[0], 3)


def numbers(rig, path, **options):
    return [clips.read_number(picture[:, :, 1]) for picture in pictures(rig, path, **options)]


def samples(rig, path):
    return np.frombuffer(decode(rig, path, "-ac", "2", "-ar", "48000", "-f", "s16le"), "<i2").reshape(-1, 2)


def probe(rig, path, entries="format=format_name:stream=codec_name,channels"):
    return json.loads(rig.run("ffprobe", "-v", "error", "-of", "json", "-show_entries", entries, path).stdout)


def kinds(rig, path):
    """The container, and the codec of each track."""
    found = probe(rig, path)
    return [found["format"]["format_name"], *(stream["codec_name"] for stream in found["streams"])]


def picture_times(rig, path):
    return [float(packet["pts_time"]) for packet in probe(rig, path, "packet=codec_type,pts_time")["packets"]
            if packet["codec_type"] == "video"]
