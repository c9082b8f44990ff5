"""Us, the baselines and the peers. Each starts as `rig.player`, and returns the socket that feeds it."""
import socket
import subprocess

from harness.processes import wait_for
from .stage import SIZE, start_mirasink

PORT = 5004
LARGEST_FRAME = 1000000
SO_SNDBUFFORCE = 32

RTP = (f"udpsrc port={PORT} buffer-size=4000000 "
       "caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T")
DECODER = "avdec_h264 thread-type=slice"
WINDOW = "videoconvert ! ximagesink pixel-aspect-ratio=1/1 sync=false"
AT_ONCE = f"{DECODER} ! {WINDOW}"
FRAMES = "video/x-h264,stream-format=byte-stream,alignment=au"


def start_on_whole_frames(rig, size, rest, **options):
    """Whole frames go straight into the decoder, one to a message."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    ours.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, 4 * LARGEST_FRAME)
    rig.cleanups.append(ours.close)
    caps = f"{FRAMES},width={size[0]},height={size[1]},framerate=0/1,pixel-aspect-ratio=1/1"
    chain = f"fdsrc blocksize={LARGEST_FRAME} ! {caps} ! {DECODER} ! "
    with theirs:
        rig.player = rig.start("gst-launch-1.0", "-q", *(chain + rest).split(), stdin=theirs, **options)
    return ours


def start_decoder(rig, size):
    """Of each picture, it writes only two rows of the number to its standard output, as I420."""
    return start_on_whole_frames(rig, size, f"videocrop top={size[1] - 10} bottom=8 ! fdsink sync=false",
                                 stdout=subprocess.PIPE)


def start_stock(rig, size):
    if "WAYLAND_DISPLAY" in rig.env:
        return start_on_whole_frames(rig, size, "videoconvert ! waylandsink fullscreen=true sync=false")
    height, width, _ = rig.screen.pixels.shape
    return start_on_whole_frames(rig, size, f"videoscale ! video/x-raw,width={width},height={height} ! {WINDOW}")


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


BASELINES = {"decoding alone": start_decoder, "stock": start_stock}
RECEIVERS = {
    "mirasink": start_mirasink,
    "best peer": gstreamer(f"{RTP} ! rtpmp2tdepay ! tsdemux latency=0 ! {FRAMES} ! "
                           f"h264parse ! {AT_ONCE}"),
    "tuned GStreamer": gstreamer(f"{RTP} ! rtpmp2tdepay ! tsdemux latency=0 ! h264parse ! {AT_ONCE}"),
    "mpv": listener("mpv", "--no-config", "--profile=low-latency", "--untimed", "--no-audio", "--vo=x11",
                    "--geometry=%dx%d+0+0" % SIZE, "--no-osc", f"rtp://127.0.0.1:{PORT}"),
    "usual GStreamer": gstreamer(f"{RTP} ! rtpjitterbuffer latency=100 ! rtpmp2tdepay ! tsdemux ! queue ! "
                                 "h264parse ! avdec_h264 ! videoconvert ! ximagesink pixel-aspect-ratio=1/1"),
}
