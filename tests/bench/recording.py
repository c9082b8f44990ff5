"""What a recording costs: in delay while it runs, and in memory as it grows."""
import contextlib
import itertools
import subprocess
import time

from harness import clips, usage
from harness.processes import installed
from harness.transport import Muxer, send_together
from .delay import WARM_UP_SECONDS, Trial
from .scenes import FAST_PHONE
from .stage import stage, start_source_and_sink

MINUTES = (5, 50)
LOOP_SECONDS = 8  # whole numbers of pictures and of AAC frames


def start_recorder(rig, name):
    recorder = rig.start(installed("mirasinkctl"), "record", rig.folder / name)
    rig.player.wait_for_log("is being recorded")
    return recorder


def report_delay(options):
    """The three take turns, a second at a time."""
    names, seconds = [None, "a.ts", "a.mp4"], options.seconds * (1 if options.quick else 3)
    with contextlib.ExitStack() as stack:
        trials = [Trial(stack, "mirasink", FAST_PHONE, "1080p", seconds, with_bus=True) for _ in names]
        recorders = [name and start_recorder(trial.rig, name) for trial, name in zip(trials, names)]
        time.sleep(1)
        for trial, recorder in zip(trials, recorders):
            trial.pids += usage.family(recorder) if recorder else []
        for second in range(seconds + WARM_UP_SECONDS):
            for trial in trials:
                trial.play(second, second + 1)
        plain, *others = [trial.figures() for trial in trials]
    print(f"| {FAST_PHONE} | Delay, ms | To no recording | 95th percentile, to no recording | Shown "
          "| Processor, to no recording |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, figures in zip(["No recording", *names[1:]], [plain, *others]):
        print(f"| {name} | {figures.median:.1f} | {figures.median / plain.median:.3f} "
              f"| {figures.percentile(95) / plain.percentile(95):.2f} | {figures.share:.1%} "
              f"| {figures.processor / plain.processor:.2f} |", flush=True)


def count_pictures(path):
    return int(subprocess.run(["ffprobe", "-v", "error", "-select_streams", "v", "-count_packets", "-show_entries",
                               "stream=nb_read_packets", "-of", "csv=p=0", path], stdout=subprocess.PIPE,
                              check=True).stdout)


def catch_up(source, recorder):
    """The stream goes as fast as the file is written, so that no backlog is counted."""
    usage.wait_until_read(source.rtp_port)
    work = None
    while work != (work := round(usage.processor_seconds(usage.family(recorder)), 3)):
        time.sleep(0.03)


def report_memory(options):
    print("| File | Minutes | Daemon, MiB | Player, MiB | mirasinkctl and its muxer, MiB | All, to 5 minutes |")
    print("|---|--:|--:|--:|--:|--:|")
    frames = clips.frames(60 * LOOP_SECONDS, (320, 192), 60, key_every=60, kilobits=500)
    sound = clips.encode_sound("aac", clips.tone(LOOP_SECONDS))[:375]
    for name in ["a.mp4", "a.mkv"][:1 if options.quick else None]:
        with stage((320, 192)) as rig:
            rig.start_bus()
            source, muxer, path = start_source_and_sink(rig), Muxer("bounded", "aac"), rig.folder / name
            recorder, totals = start_recorder(rig, name), []
            time.sleep(1)
            for loop in itertools.count(1):
                timetable = muxer.timetable(frames, 60, sound, LOOP_SECONDS * (loop - 1))
                for index, (_, _, datagrams) in enumerate(timetable):
                    send_together(source.rtp, datagrams)
                    if index % 100 == 0:
                        usage.wait_until_read(source.rtp_port)
                catch_up(source, recorder)
                source.request("GET_PARAMETER")
                if loop * LOOP_SECONDS >= 60 * MINUTES[len(totals)]:
                    parts = [usage.mebibytes(pids, "VmHWM") for pids in
                             ([rig.player.pid], rig.player.children(), usage.family(recorder))]
                    totals.append(sum(parts))
                    print(f"| {name} | {MINUTES[len(totals) - 1]} | " + " | ".join(f"{each:.1f}" for each in parts) +
                          f" | {totals[-1] / totals[0]:.2f} |", flush=True)
                    if len(totals) == len(MINUTES):
                        break
            source.trigger("TEARDOWN")
            assert recorder.wait() == 0 and count_pictures(path) == loop * len(frames), recorder.log


def report(options):
    report_delay(options)
    print()
    report_memory(options)
