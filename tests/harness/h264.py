"""The SPS of H.264 (7.3.2.1.1 and E.1.1) as sources write it. ffmpeg reads it, and the fields are written anew."""
import re
import subprocess

from .clips import FFMPEG

SPS = re.compile(b"(?<=\0\0\1)[\x27\x47\x67].*?(?=\0*\0\0\1)", re.S)
# constraint_set4_flag and constraint_set5_flag, by A.2.4.1 and A.2.4.2.
HIGH_PROFILES = {"high": (0, 0), "progressive-high": (1, 0), "constrained-high": (1, 1)}


def ue(value):
    return format(value + 1, "b").zfill(2 * (value + 1).bit_length() - 1)


def trace_sps(unit, codec="h264"):
    """(name, bits, value) for each field of the access unit's SPS, as ffmpeg reads it."""
    log = subprocess.run(FFMPEG + ["-v", "info", "-f", codec, "-i", "-", "-c", "copy", "-bsf:v", "trace_headers",
                                   "-f", "null", "-"], input=unit, stderr=subprocess.PIPE, check=True).stderr.decode()
    trace = log.split("Sequence Parameter Set")[1].split("rbsp_stop_one_bit")[0]
    return [(name, bits, int(value)) for name, bits, value in re.findall(r"\] \d+ +(\S+) +([01]+) = (-?\d+)", trace)]


def write_sps(bits):
    bits += "1" + "0" * (-(len(bits) + 1) % 8)
    return re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", int(bits, 2).to_bytes(len(bits) // 8, "big"))


def with_sps(units, ending=None, **changes):
    """The units with other bits in some fields of their SPS. `ending` is a field, and the bits that replace it and
    all after it."""
    bits = ""
    for name, old, _ in trace_sps(units[0]):
        if ending and name == ending[0]:
            bits += ending[1]
            break
        bits += changes.get(name, old)
    sps = write_sps(bits)
    return [SPS.sub(lambda _: sps, unit) for unit in units]


def without_vui(units, **changes):
    return with_sps(units, ("vui_parameters_present_flag", "0"), **changes)


def as_profile(units, profile, **changes):
    """For units of the High profile."""
    set4, set5 = HIGH_PROFILES[profile]
    return with_sps(units, constraint_set4_flag=str(set4), constraint_set5_flag=str(set5), **changes)


def cropped(units, left, top, size):
    """For units of 4:2:0 whose SPS crops already. What is left has that size, and its corner there."""
    fields = {name: value for name, _, value in trace_sps(units[0])}
    right = 16 * (fields["pic_width_in_mbs_minus1"] + 1) - left - size[0]
    bottom = 16 * (fields["pic_height_in_map_units_minus1"] + 1) - top - size[1]
    return with_sps(units, **{f"frame_crop_{side}_offset": ue(pixels // 2) for side, pixels in
                              [("left", left), ("right", right), ("top", top), ("bottom", bottom)]})
