"""Us, the floor and the peers. Each starts as `rig.player`, and returns the socket that feeds it."""
import socket

from harness.processes import wait_for
from .stage import SIZE, start_mirasink

PORT = 5004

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
        rig.player = rig.start("gst-launch-1.0", *f"fdsrc blocksize=400000 ! {caps} ! {AT_ONCE}".split(), stdin=theirs)
    return ours


def listener(*command):
    def start(rig):
        rig.player = rig.start(*command)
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
