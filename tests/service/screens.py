"""The guest's screens, and a cast to them over loopback."""
import contextlib
from pathlib import Path

from harness import clips
from harness.processes import wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send

SIZE = (160, 96)


def plug(rig, **states):
    """Each connector, such as Virtual_1, becomes on, off or detect. The kernel sends no event for that by itself."""
    for name, state in states.items():
        [connector] = Path("/sys/class/drm").glob("card*-" + name.replace("_", "-"))
        (connector / "status").write_text(state)
    rig.run("udevadm", "trigger", "-c", "change", "-s", "drm", "-y", "card[0-9]")


def number_in(pixels):
    height, width, _ = pixels.shape
    scale = min(width / SIZE[0], height / SIZE[1])
    left, top = round((width - scale * SIZE[0]) / 2), round((height - scale * SIZE[1]) / 2)
    return clips.read_number(pixels[top:height - top, left:width - left, 1])


class Cast:
    def __init__(self, rig, source):
        self.source, self.muxer, self.count = source, Muxer("bounded", "aac"), 0
        self.frames = clips.frames(20, SIZE, key_every=1)
        rig.run("busctl", "call", "org.mirasink", "/org/mirasink", "org.mirasink.Sink1", "Connect", "s", source.host)
        source.negotiate()

    def send_picture(self):
        self.count += 1
        self._send_again()

    def _send_again(self):
        send(self.source.rtp, self.muxer.timetable(self.frames[self.count:][:1], start=self.count))

    def expect_on(self, pixels):
        """The source's screen stands still: it sends only when it is asked for a key frame."""
        answered = self.source.key_frame_requests

        def is_shown():
            nonlocal answered
            if self.source.poll() > answered:
                answered = self.source.key_frame_requests
                self._send_again()
            return number_in(pixels()) == self.count
        wait_for(is_shown, f"picture {self.count}", interval=0.3)
        assert self.source.request("GET_PARAMETER").status == 200


@contextlib.contextmanager
def casting(rig, machine):
    with contextlib.closing(Source()) as source:
        yield Cast(rig, source)
        source.trigger("TEARDOWN")
        assert machine.wait_for(state="idle")["last_error"] == ""
