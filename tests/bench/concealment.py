"""How close the pictures of a stream with losses come to the right ones, for us and for ffmpeg."""
import random
import subprocess
import time

import numpy as np

from harness import clips
from harness.transport import Muxer
from .scenes import SMALL_PHONE
from .stage import send_whole, stage, start_source_and_sink

SECONDS, LOSS = 6, 0.01
LOSSY = range(3, SECONDS * SMALL_PHONE.rate - 3)
RTP_HEADER_SIZE = 12


def luma_of(data):
    width, height = SMALL_PHONE.size
    size = width * height * 3 // 2
    return np.frombuffer(data, np.uint8, len(data) // size * size).reshape(-1, size)[:, :width * height]


def ffmpeg(kind, data):
    command = clips.FFMPEG + ["-v", "quiet", *["-framerate", str(SMALL_PHONE.rate)] * (kind == "h264"),
                              "-f", kind, "-i", "-", "-vf", f"fps={SMALL_PHONE.rate}",
                              "-f", "rawvideo", "-"]
    return luma_of(subprocess.run(command, input=data, stdout=subprocess.PIPE).stdout)


def ours(timetable):
    """The source answers no request for an IDR, so that both get the same bytes. For both, a frame that gives no
    picture leaves the last one standing."""
    with stage(SMALL_PHONE.size) as rig:
        path = rig.folder / "pictures"
        sink = (f"videorate skip-to-first=true ! video/x-raw,format=I420,framerate={SMALL_PHONE.rate}/1 ! "
                f"filesink buffer-mode=unbuffered location={path}")
        source = start_source_and_sink(rig, **{"video.sink": sink, "latency.mode": "high"})
        time.sleep(1)
        send_whole(source.rtp, timetable)
        time.sleep(1)
        return luma_of(path.read_bytes())


def psnr(pictures, right):
    """The mean over the pictures that lie within both."""
    errors = [np.mean((one.astype(np.float32) - other) ** 2) for one, other in zip(pictures, right)]
    return 10 * np.log10(255 ** 2 / np.mean(errors))


def report(options):
    frames = SMALL_PHONE.frames(SECONDS * SMALL_PHONE.rate)
    right = ffmpeg("h264", b"".join(frames))[:-3]
    print("| Seed | Ours, dB | ffmpeg, dB |")
    print("|--:|--:|--:|")
    rows = []
    for seed in range(1, 2 if options.quick else 7):
        chance = random.Random(seed)
        whole = Muxer().timetable(frames, SMALL_PHONE.rate)
        timetable = [(seconds, number, [each for each in datagrams if number not in LOSSY or chance.random() >= LOSS])
                     for seconds, number, datagrams in whole]
        stream = b"".join(each[RTP_HEADER_SIZE:] for _, _, datagrams in timetable for each in datagrams)
        rows.append([psnr(pictures, right) for pictures in (ours(timetable), ffmpeg("mpegts", stream))])
        print("| %d | %.1f | %.1f |" % (seed, *rows[-1]), flush=True)
    print("| Mean | %.1f | %.1f |" % tuple(np.mean(rows, axis=0)))
