"""One damaged stream goes to us and to the usual pipeline at once, and both screens and speakers are judged."""
import functools
import socket
import subprocess
import time

import numpy as np

from harness import banner, clips, radio
from harness.outputs import SoundServer, XScreen, silences
from harness.transport import Muxer
from .players import RTP, gstreamer
from .stage import in_background, stage, start_source_and_sink

SIZE, RATE, GROUP, GROUPS = (1280, 720), 30, 60, 8
STEP = 8
WARM_UP_SECONDS = 3
# A picture that has stood for longer than this is not the source's any more.
STALE_SECONDS = 0.1
RTCP_PORT = 5001
QUEUE = "queue max-size-buffers=0 max-size-time=0"
USUAL = (f"{RTP} ! rtpjitterbuffer latency=100 ! rtpmp2tdepay ! tsdemux name=d "
         f"d. ! {QUEUE} ! h264parse ! avdec_h264 ! videoconvert ! ximagesink pixel-aspect-ratio=1/1 "
         f"d. ! {QUEUE} ! aacparse ! avdec_aac ! audioconvert ! pulsesink")
RESENT = ", resent"
FAULTS = {
    "none": radio.clear,
    "20% out of order": radio.reordering,
    "10% twice": radio.duplicates,
    "50 ms of jitter": radio.jitter(0.05),
    **{f"{share}% lost{name}": radio.loss(share / 100, burst)
       for name, burst in (("", 1), (" in fives", 5), (RESENT, 1)) for share in (0.1, 1, 5)},
    "200 ms lost every 4 s": radio.gaps(0.2, 4, holds=False),
    "200 ms held every 4 s": radio.gaps(0.2, 4, holds=True),
}


def frames():
    return clips.frames(GROUP * GROUPS, SIZE, RATE, key_every=GROUP, kilobits=5000)


@functools.cache
def references():
    """The green of every eighth pixel of each picture, as ffmpeg decodes the undamaged stream."""
    decoder = subprocess.run(
        clips.FFMPEG + ["-f", "h264", "-i", "-", "-vf", "scale=in_color_matrix=bt709:flags=neighbor,format=bgr0,"
                        "extractplanes=g", "-f", "rawvideo", "-"], input=b"".join(frames()), capture_output=True)
    return np.frombuffer(decoder.stdout, np.uint8).reshape(-1, SIZE[1], SIZE[0])[:, ::STEP, ::STEP].astype(np.int16)


def judge(screen, finished):
    """(time, number) for each change of the screen; the number is None for a wrong picture."""
    changes, before, view = [], b"", screen.pixels[::STEP, ::STEP, 1]
    while not finished():
        seen, number = view.copy(), screen.number()
        time.sleep(0.002)
        if seen.tobytes() != before and (view == seen).all():
            before = seen.tobytes()
            known = number is not None and number < len(references())
            is_right = known and (np.abs(banner.beside(references()[number] - seen)) > 32).mean() < 0.001
            changes.append((time.monotonic() - 0.002, number if is_right else None))
    return changes


def share_correct(changes, start, end):
    ends = [when for when, _ in changes[1:]] + [end]
    return sum(max(0, min(until, when + STALE_SECONDS, end) - max(when, start))
               for (when, number), until in zip(changes, ends) if number is not None) / (end - start)


def first_after(times, moment):
    return next((each - moment for each in times if each >= moment), None)


def reactions(cast, changes):
    """From a loss to its request; from an IDR that is whole to a right picture; and the delay a second later."""
    def is_answer_awaited(moment):
        asked = max((each for each in cast.requests if each < moment), default=0)
        return asked > max(when for when, _ in cast.key_frames if when < moment)
    asking = [first_after(cast.requests, each) for each in cast.losses if not is_answer_awaited(each)]
    whole = [(when, number) for when, number in cast.key_frames
             if when > cast.began + WARM_UP_SECONDS and not any(-0.07 < each - when < 0.03 for each in cast.losses)]
    # After a wait for a lost packet of sound, the IDR and the next frames come at once, and only the last is shown.
    mending = [first_after([at for at, seen in changes if seen in range(number, number + GROUP)], when) or np.inf
               for when, number in whole if when < changes[-1][0] - STALE_SECONDS]
    return [each for each in asking if each is not None], mending


def delay_between(cast, changes, start, end):
    """Over those seconds of every four."""
    return np.median([first_after([at for at, seen in changes if seen == number], when) or np.inf
                      for when, number in cast.pictures[4 * RATE:] if start <= (when - cast.began) % 4 < end])


def measure(name, seconds):
    references()
    with stage(SIZE) as rig, socket.socket(type=socket.SOCK_DGRAM) as rtcp:
        rtcp.bind(("127.0.0.1", RTCP_PORT))
        reply = {"Session": "1", "Transport": f"RTP/AVP/UDP;unicast;server_port={RTCP_PORT - 1}-{RTCP_PORT}"}
        source = start_source_and_sink(rig, {"setup_reply": reply} if name.endswith(RESENT) else None)
        screen, speakers = XScreen(rig, SIZE), SoundServer(rig)
        rig.env.update({**screen.env, **speakers.env})
        stock = gstreamer(USUAL)(rig)
        heard = [each.record() for each in (rig.speakers, speakers)]
        length = WARM_UP_SECONDS + seconds
        sound = [payload for _, payload in clips.encode_sound("aac", clips.tone(length + 1))]
        cast = radio.Broadcast(source, Muxer("open", "aac"), radio.in_groups(frames(), GROUP), RATE,
                               (1024 / 48000, sound), [stock], rtcp)
        with in_background(judge, rig.screen) as ours, in_background(judge, screen) as theirs:
            cast.run(length, lambda now, chance: FAULTS[name](now, chance) if now >= WARM_UP_SECONDS - 1 else [0])
            ended = time.monotonic()
            gaps = [silences(each.samples()[-48000 * seconds:]) for each in heard]
        return cast, ours, [share_correct(each, ended - seconds, ended) for each in (ours, theirs)], gaps


def report(options):
    print("| Fault | Right picture, ours | Usual | Sound's gaps, ours | Usual | IDRs requested |")
    print("|---|--:|--:|--:|--:|--:|")
    asking, mending, notes = [], [], []
    for name in list(FAULTS)[::4] if options.quick else FAULTS:
        cast, changes, shares, gaps = measure(name, options.seconds)
        heard = " | ".join(f"{len(each)}, {sum(each):.0f} ms" if each else "0" for each in gaps)
        asked = sum(when > cast.began + WARM_UP_SECONDS for when in cast.requests)
        print(f"| {name} | {shares[0]:.1%} | {shares[1]:.1%} | {heard} | {asked} |", flush=True)
        if "% lost" in name and not name.endswith(RESENT):
            asking, mending = (old + new for old, new in zip((asking, mending), reactions(cast, changes)))
        if "200 ms" in name:
            notes.append(f"With {name}, the picture's delay is {1000 * delay_between(cast, changes, 3.5, 4):.1f} ms "
                         f"before a gap and {1000 * delay_between(cast, changes, 0.4, 0.7):.1f} ms from 0.2 to 0.5 s "
                         "after it.")
    for what, times in (("a loss to its request", asking), ("a whole IDR to a right picture", mending)):
        print("From %s: median %.0f ms, worst of %d %.0f ms." % (what, 1000 * np.median(times), len(times),
                                                                 1000 * max(times)))
    print(*notes, sep="\n")
