"""How closely followers keep to their leader, each in network and time namespaces of its own."""
import contextlib
import os
import time

import numpy as np

from harness import clips, group, radio, usage
from harness.outputs import Recording, XScreen
from harness.processes import CLONE_NEWNET, LIBC, enter_new_network
from harness.transport import Muxer
from .stage import POLL_INTERVAL, in_background, stage, start_source_and_sink

SIZE, RATE = (640, 360), 30
WARM_UP_SECONDS = 15
FIRST_PORT = 6001


@contextlib.contextmanager
def on_another_machine(rig, number):
    """It has a cable to this one, which is 192.0.NUMBER.1 there."""
    home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    enter_new_network()
    rig.run("ip", "link", "add", "eth0", "type", "veth", "peer", f"eth{number}", "netns",
            f"/proc/{os.getpid()}/fd/{home}")
    rig.run("sh", "-ec", f"ip address add 192.0.{number}.2/24 dev eth0; ip link set eth0 up")
    yield
    assert LIBC.setns(home, CLONE_NEWNET) == 0
    os.close(home)
    rig.run("sh", "-ec", f"ip address add 192.0.{number}.1/24 dev eth{number}; ip link set eth{number} up")


def add_outputs(rig, count):
    """One output with a channel for each member, so that one recording compares them to the sample."""
    channels = ",".join(f"aux{index}" for index in range(count))
    rig.run("pactl", "load-module", "module-null-sink", "sink_name=all", "rate=48000", "format=s16le", "norewinds=1",
            f"channels={count}", f"channel_map={channels}")
    for index in range(count):
        rig.run("pactl", "load-module", "module-remap-sink", f"sink_name=member{index}", "master=all", "channels=1",
                f"master_channel_map=aux{index}", "channel_map=mono", "remix=no")
    heard = Recording(rig.folder / "all.raw", count)
    with open(heard.path, "wb") as file:
        rig.start("parec", "-d", "all.monitor", "--format=s16le", "--rate=48000", f"--channels={count}",
                  f"--channel-map={channels}", "--latency-msec=10", stdout=file)
    return heard


def watch(screens, finished):
    width, height = SIZE
    cells = [each.pixels[height // 24, width // clips.CELLS // 2::width // clips.CELLS, 1] for each in screens]
    appeared, before = [{} for _ in screens], [None] * len(screens)
    while screens and not finished():
        now = time.monotonic()
        for index, each in enumerate(cells):
            if (levels := each.tobytes()) != before[index]:
                appeared[index].setdefault(clips.read_cells(levels), now)
                before[index] = levels
        time.sleep(POLL_INTERVAL)
    return appeared


def onsets(channel):
    loud = np.flatnonzero(np.abs(channel.astype(int)) > 3000)
    return loud[1:][np.diff(loud) > 4800] / 48


def measure(timing, delays, plays, seconds):
    """For each follower, how far it is from the leader in picture and in sound; and the leader's processor share."""
    length = WARM_UP_SECONDS + seconds
    beeps = clips.tone(length + 1)
    beeps[np.arange(len(beeps)) % 24000 >= 2400] = 0
    sound = [payload for _, payload in clips.encode_sound("aac", beeps)]
    frames = clips.frames((length + 1) * RATE, SIZE, RATE, key_every=RATE, kilobits=2000)
    with stage(SIZE) as rig:
        heard, screens = add_outputs(rig, 1 + len(delays)), [rig.screen]
        with in_background(group.carry, {FIRST_PORT + index: delay / 1000 for index, delay in enumerate(delays)}):
            for number in range(1, 1 + len(delays)):
                with on_another_machine(rig, number):
                    screens += [XScreen(rig, SIZE) for _ in range(plays == "both")]
                    settings = {"group.plays": plays, "audio.sink": f"pulsesink device=member{number}",
                                "video.sink": "auto" if plays == "both" else "fakesink"}
                    follower = group.start_follower(
                        rig, f"follower{number}", settings,
                        f"192.0.{number}.1:{FIRST_PORT + number - 1}", env={**rig.speakers.env, **screens[-1].env},
                        wrapper=["unshare", "--time", f"--monotonic={1000 * number}", "--fork", "--kill-child"])
                    # unshare ignores SIGTERM.
                    rig.cleanups.append(follower.sink.popen.kill)
            source = start_source_and_sink(rig, **{"group.role": "leader", "group.key": group.KEY,
                                                   "group.timing": timing, "audio.sink": "pulsesink device=member0"})
            rig.player.wait_for_log("has joined", len(delays))
            cast = radio.Broadcast(source, Muxer("open", "aac"), radio.in_groups(frames, RATE), RATE,
                                   (1024 / 48000, sound))
            cast.run(WARM_UP_SECONDS)
            pids, start = usage.family(rig.player), len(heard.samples())
            before = usage.processor_seconds(pids)
            with in_background(watch, screens if len(screens) > 1 else []) as appeared:
                cast.run(seconds)
            cost = (usage.processor_seconds(pids) - before) / seconds
            beeps = [onsets(each) for each in heard.samples()[start:].T]
    pictures = [[1000 * abs(each[number] - when) for number, when in list(appeared[0].items())[1:] if number in each]
                for each in appeared[1:]]
    return pictures, [[np.abs(each - when).min() for when in beeps[0][1:-1]] for each in beeps[1:]], cost


def describe(differences):
    """The worst follower's median, and its 95th percentile."""
    return "%.2f | %.2f" % max(tuple(np.percentile(each, [50, 95])) for each in differences) if differences else " | "


def report(options):
    print("| Timing | Followers, and their links' delays | Picture, median ms | 95th percentile | Sound, median ms "
          "| 95th percentile | Leader's processor, % |")
    print("|---|---|--:|--:|--:|--:|--:|")
    cases = [(timing, delays, plays) for delays, plays in (([3, 20], "both"), (range(6, 21, 2), "sound"))
             for timing in ("sink", "source")]
    for timing, delays, plays in cases[:1] if options.quick else [("sink", [], "both")] + cases:
        pictures, sounds, cost = measure(timing, delays, plays, options.seconds)
        who = f"{len(delays)} with {plays}, {delays[0]} to {delays[-1]} ms" if delays else "none"
        print(f"| {timing} | {who} | {describe(pictures)} | {describe(sounds)} | {100 * cost:.1f} |", flush=True)
