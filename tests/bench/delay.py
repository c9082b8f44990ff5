"""From a picture's first byte sent until it is on the screen, for us, the floor and the peers."""
import socket
import time

import numpy as np

from harness import clips
from harness.processes import wait_for
from harness.transport import Muxer, send

from .stage import SIZE, stage, start_mirasink, watching

PORT = 5004
WARM_UP_SECONDS = 2
CASES = [(30, "open"), (60, "open"), (30, "bounded"), (30, "marked")]

RTP = (f"udpsrc port={PORT} buffer-size=4000000 "
       "caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T")
AT_ONCE = "avdec_h264 thread-type=slice ! videoconvert ! ximagesink pixel-aspect-ratio=1/1 sync=false"
FRAMES = "video/x-h264,stream-format=byte-stream,alignment=au"


def start_floor(rig):
    """Whole frames go straight into the decoder, one to a message."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    ours.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 400000)
    rig.cleanups.append(ours.close)
    caps = FRAMES + ",width=%d,height=%d,framerate=0/1" % SIZE
    with theirs:
        rig.start("gst-launch-1.0", *f"fdsrc blocksize=400000 ! {caps} ! {AT_ONCE}".split(), stdin=theirs)
    return ours


def listener(*command):
    def start(rig):
        rig.start(*command)
        wait_for(lambda: f":{PORT}" in rig.run("ss", "-lun").stdout, "the player to listen")
        sender = socket.socket(type=socket.SOCK_DGRAM)
        sender.connect(("127.0.0.1", PORT))
        rig.cleanups.append(sender.close)
        return sender
    return start


def gstreamer(description):
    return listener("gst-launch-1.0", *description.split())


PLAYERS = {
    "floor": start_floor,
    "mirasink": start_mirasink,
    "best peer": gstreamer(f"{RTP} ! rtpmp2tdepay ! tsdemux latency=0 ! {FRAMES} ! "
                           f"h264parse ! {AT_ONCE}"),
    "tuned GStreamer": gstreamer(f"{RTP} ! rtpmp2tdepay ! tsdemux latency=0 ! h264parse ! {AT_ONCE}"),
    "mpv": listener("mpv", "--no-config", "--profile=low-latency", "--untimed", "--no-audio", "--vo=x11",
                    "--geometry=%dx%d+0+0" % SIZE, "--no-osc", f"rtp://127.0.0.1:{PORT}"),
    "stock GStreamer": gstreamer(f"{RTP} ! rtpjitterbuffer latency=100 ! rtpmp2tdepay ! tsdemux ! queue ! "
                                 "h264parse ! avdec_h264 ! videoconvert ! ximagesink pixel-aspect-ratio=1/1"),
}


def measure(player, rate, packing, seconds):
    """The delays in milliseconds, and the share of pictures that appeared."""
    length = seconds + WARM_UP_SECONDS
    frames = clips.frames(length * rate, SIZE, rate, key_every=rate, kilobits=8000)
    if player == "floor":
        timetable = [(number / rate, number, [frame]) for number, frame in enumerate(frames)]
    else:
        timetable = Muxer(packing, "aac").timetable(frames, rate, clips.encode_sound("aac", clips.tone(length)))

    with stage() as rig:
        connection = PLAYERS[player](rig)
        time.sleep(1)
        with watching(rig.screen) as appeared:
            sent = send(connection, timetable)
            time.sleep(1.5)
    counted = range(WARM_UP_SECONDS * rate, len(frames))
    delays = [1000 * (appeared[number] - sent[number]) for number in counted if number in appeared]
    return delays or [float("nan")], len(delays) / len(counted)


def report(options):
    print("| Stream | Player | Median, ms | To the floor | 95th percentile, ms | Pictures shown |")
    print("|---|---|--:|--:|--:|--:|")
    for rate, packing in CASES[:1] if options.quick else CASES:
        floor = None
        for player in PLAYERS:
            delays, share = measure(player, rate, packing, options.seconds)
            median, high = np.percentile(delays, [50, 95])
            floor = floor or median
            print(f"| 1080p{rate} {packing} | {player} | {median:.1f} | {median / floor:.2f} | {high:.1f} "
                  f"| {share:.1%} |", flush=True)
