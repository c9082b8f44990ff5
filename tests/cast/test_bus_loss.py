"""The daemon's bus dies, or stands still."""
import time

import pytest

from harness import clips
from harness.processes import stopped, wait_for
from harness.transport import Muxer, send


def broker_of(rig):
    return next(each for each in reversed(rig.processes) if "dbus-daemon" in each.log_path.name)


def wait_for_return(rig):
    return wait_for(lambda: rig.ctl("status", check=False).get("session"), "the sink to be on the bus again")


def change_often(source, count):
    """Each time, the daemon has a signal to send. The pace is below what it takes for a flood."""
    for number in range(count):
        mode = ("normal", "high")[number % 2]
        assert source.set(f"microsoft_latency_management_capability: {mode}").status == 200
        time.sleep(0.0022)


def test_a_cast_outlives_the_bus_and_the_sink_returns(rig, cast):
    source, sink = cast()
    broker_of(rig).stop()
    sink.wait_for_log("the session bus has gone")
    send(source.rtp, Muxer("bounded").timetable(clips.frames(3)))
    rig.start_session_bus("bus")
    assert wait_for_return(rig)["state"] == "playing"
    rig.wait_for_frames(3)
    assert rig.ctl("set", "latency.mode", "high")["values"]["latency.mode"] == "high"
    source.trigger("TEARDOWN")
    assert sink.wait() == 0


@pytest.mark.full
def test_signals_do_not_pile_up_for_a_bus_that_stands_still(rig, cast):
    source, sink = cast()
    with stopped(broker_of(rig)):
        change_often(source, 3200)
        sink.wait_for_log("the session bus has stopped reading")
    assert wait_for_return(rig)["latency_mode"] == "high"


@pytest.mark.full
def test_a_bus_that_stands_still_does_not_keep_the_daemon_from_ending(rig, cast):
    source, sink = cast()
    with stopped(broker_of(rig)):
        change_often(source, 1000)
        source.trigger("TEARDOWN")
        assert sink.wait() == 0
