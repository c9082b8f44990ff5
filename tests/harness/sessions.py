"""One short cast after another, to a sink that is on the bus."""
from . import clips
from .processes import wait_for
from .rtsp import Source
from .transport import Muxer, send


def play_one(rig, number):
    """The sound's codec changes, and every fifth source just vanishes."""
    source = Source()
    rig.run("dbus-send", "--print-reply", "--dest=org.mirasink", "/org/mirasink", "org.mirasink.Sink1.Connect",
            f"string:{source.host}")
    source.negotiate()
    codec = ("aac", "lpcm", "ac3")[number % 3]
    send(source.rtp, Muxer(audio=codec).timetable(clips.frames(4), sound=clips.short_sound(codec)))
    if number % 5:
        source.trigger("TEARDOWN")
    source.close()
    wait_for(lambda: rig.ctl("status")["state"] == "idle", "the session's end", interval=0.005)
