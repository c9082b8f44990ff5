"""Pictures that carry their number, and sounds, encoded by ffmpeg."""
import functools
import re
import subprocess

import numpy as np

CELLS = 20
FFMPEG = ["ffmpeg", "-v", "error", "-nostdin"]


def bar_code(number):
    """White, black, 16 bits, black, white: the same as on mirasink-source's card."""
    return [1, 0] + [number >> bit & 1 for bit in range(15, -1, -1)] + [0, 1]


def read_cells(levels):
    bits = [int(level > 128) for level in levels]
    if bits[:2] != [1, 0] or bits[-2:] != [0, 1] or any(70 < level < 180 for level in levels):
        return None
    return int("".join(map(str, bits[2:-2])), 2)


def read_number(gray):
    """The number on a picture that fills the array, or None."""
    height, width = gray.shape
    return read_cells([gray[height // 24, int((cell + 0.5) * width / CELLS)] for cell in range(CELLS)])


@functools.cache
def frames(count, size=(640, 360), rate=30, first=0, key_every=1000, kilobits=1500, profile="baseline",
           within=None, x264="slices=2"):
    """H.264 access units of a moving test picture, which black bars may fill out to a larger size."""
    width, height = size
    picture = f"testsrc2=size={width}x{height}:rate={rate}"
    command = FFMPEG + [
        "-f", "lavfi", "-i", picture,
        "-f", "rawvideo", "-pix_fmt", "gray", "-s", f"{CELLS}x1", "-r", str(rate), "-i", "-",
        "-filter_complex",
        f"[1]scale={width}:{height // 24 * 2}:flags=neighbor[code];[0][code]overlay,pad=%d:%d:-1:-1" % (within or size),
        "-frames:v", str(count), "-pix_fmt", "yuv420p", "-c:v", "libx264", "-preset", "veryfast",
        "-tune", "zerolatency", "-profile:v", profile, "-b:v", f"{kilobits}k",
        "-maxrate", f"{kilobits}k", "-bufsize", f"{kilobits // 4}k", "-threads", "1",  # with more, each run differs
        "-x264-params", f"aud=1:keyint={key_every}:scenecut=0:{x264}", "-f", "h264", "-"]
    codes = bytes(255 * bit for number in range(count) for bit in bar_code(first + number))
    stream = subprocess.run(command, input=codes, stdout=subprocess.PIPE, check=True).stdout
    units = re.split(b"(?=\0\0\0\1\x09)", stream)[1:]
    assert len(units) == count
    return units


def as_h265(units):
    command = FFMPEG + ["-f", "h264", "-i", "-", "-c:v", "libx265", "-preset", "ultrafast", "-tune", "zerolatency",
                        "-x265-params", "aud=1:log-level=error", "-f", "hevc", "-"]
    stream = subprocess.run(command, input=b"".join(units), stdout=subprocess.PIPE, check=True).stdout
    converted = re.split(b"(?=\0\0\0\1\x46\1)", stream)[1:]
    assert len(converted) == len(units)
    return converted


def grey(size, count=3):
    command = FFMPEG + ["-f", "lavfi", "-i", "color=gray:size=%dx%d" % size, "-frames:v", str(count), "-c:v", "libx264",
                        "-tune", "zerolatency", "-x264-params", "aud=1:keyint=1", "-f", "h264", "-"]
    return re.split(b"(?=\0\0\0\1\x09)", subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)[1:]


def plain(rgb, size, matrix, full_range, layout="yuv420p"):
    """Pictures of one colour, whose SPS states the matrix (bt709 or smpte170m) and the range."""
    levels = "pc" if full_range else "tv"
    command = FFMPEG + [
        "-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "1x1", "-i", "-",
        "-vf", f"scale={size[0]}:{size[1]}:out_color_matrix={matrix}:out_range={levels},format={layout}",
        "-color_range", levels,
        "-colorspace", matrix, "-c:v", "libx264", "-qp", "5", "-tune", "zerolatency",
        "-x264-params", f"aud=1:keyint=1:colorprim={matrix}:transfer={matrix}", "-f", "h264", "-"]
    stream = subprocess.run(command, input=bytes(rgb) * 3, stdout=subprocess.PIPE, check=True).stdout
    return re.split(b"(?=\0\0\0\1\x09)", stream)[1:]


def decode(units):
    """A checksum of each picture that ffmpeg makes of them, before cropping."""
    command = FFMPEG + "-apply_cropping 0 -f h264 -i - -fps_mode passthrough -f framemd5 -".split()
    lines = subprocess.run(command, input=b"".join(units), stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return [line.split()[-1] for line in lines if not line.startswith(b"#")]


def tone(seconds, hertz=1000):
    wave = 12000 * np.sin(2 * np.pi * hertz * np.arange(int(seconds * 48000)) / 48000)
    return np.repeat(wave.astype("<i2")[:, None], 2, axis=1)


def noise(seconds):
    return np.random.default_rng(1).integers(-32768, 32768, (int(seconds * 48000), 2), dtype="<i2")


def encode_sound(codec, samples):
    """(seconds, payload) for each PES of 48 kHz. LPCM must be stereo."""
    if not codec:
        return []
    if codec == "lpcm":
        return [(at / 48000, samples[at:at + 480].astype(">i2").tobytes())
                for at in range(0, len(samples), 480)]
    command = FFMPEG + ["-f", "s16le", "-ar", "48000", "-ac", str(samples.shape[1]), "-i", "-", "-c:a", codec,
                        "-b:a", "192k", "-f", "adts" if codec == "aac" else "ac3", "-"]
    stream = subprocess.run(command, input=samples.tobytes(), stdout=subprocess.PIPE,
                            check=True).stdout
    units = []
    while stream:
        size = int.from_bytes(stream[3:6], "big") >> 5 & 0x1FFF if codec == "aac" else 768
        units.append((len(units) * (1024 if codec == "aac" else 1536) / 48000, stream[:size]))
        stream = stream[size:]
    return units


@functools.cache
def short_sound(codec):
    return encode_sound(codec, tone(0.08))


def strongest_tone(samples):
    """The frequency that holds most of the power, or None for silence or noise."""
    if len(samples) < 4800 or np.abs(samples[:, 0].astype(int)).max() < 200:
        return None
    power = np.abs(np.fft.rfft(samples[:, 0] * np.hanning(len(samples)))) ** 2
    hertz = np.fft.rfftfreq(len(samples), 1 / 48000)
    peak = hertz[power.argmax()]
    return round(peak, -1) if power[abs(hertz - peak) < 30].sum() > 0.8 * power.sum() else None
