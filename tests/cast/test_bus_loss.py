"""The daemon's bus dies, or stands still."""
import contextlib
import time

import dbus
import pytest

from harness import clips
from harness.lan import Laptop, start_avahi
from harness.machine import start_system_bus
from harness.processes import installed, stopped, wait_for
from harness.rtsp import Source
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


def test_the_system_bus_is_not_waited_for_when_it_stops_behind_a_call(rig):
    """The daemon has to ask that bus whose call it is."""
    address = start_system_bus(rig)["DBUS_SYSTEM_BUS_ADDRESS"]
    source = Source()
    rig.cleanups.append(source.close)
    sink = rig.start_sink("--bus=system", "--connect", source.host)
    source.negotiate()
    client = dbus.bus.BusConnection(address)
    rig.cleanups.append(client.close)
    with contextlib.ExitStack() as stack:
        with stopped(sink):
            client.send_message(dbus.lowlevel.MethodCallMessage("org.mirasink", "/org/mirasink", "org.mirasink.Sink1",
                                                                "AttachPlayer"))
            assert client.name_has_owner("org.mirasink")
            stack.enter_context(stopped(broker_of(rig)))
        change_often(source, 2)
    assert rig.ctl("status")["session"]["latency_mode"] == "high"


@pytest.mark.full
def test_the_sink_is_listed_again_when_the_system_bus_has_come_back(rig):
    def wait_until_listed():
        browser = rig.start("avahi-browse", "-p", "_display._tcp")
        browser.wait_for_log(";Lounge;")
        browser.stop()
        wait_for(lambda: rig.ctl("status", check=False).get("lan") == "ready", "the sink to say so")
    Laptop(rig)
    start_system_bus(rig)
    avahi = start_avahi(rig, "telly")
    sink = rig.start_sink("--bus=system", settings={"lan.enabled": "true", "sink.name": "Lounge"})
    wait_until_listed()
    broker_of(rig).stop()
    avahi.stop()
    sink.wait_for_log("the system bus has gone")
    start_system_bus(rig)
    start_avahi(rig, "telly")
    wait_until_listed()


def test_a_follower_that_looks_for_its_leader_does_not_wait_for_a_stopped_system_bus(rig):
    rig.start_bus()
    start_system_bus(rig)
    with stopped(broker_of(rig)):
        sink = rig.start_sink("--bus=session",
                              settings={"group.role": "follower", "group.key": "a secret of some length"})
        sink.wait_for_log("is ready")
        assert rig.ctl("group")["role"] == "follower"


def test_a_player_that_waits_to_attach_ends_with_its_bus(rig):
    rig.start_bus()
    player = rig.start(installed("mirasink-player"), "--attach=session")
    player.wait_for_log("waiting to attach")
    broker_of(rig).stop()
    assert player.wait() == 1 and "check that the bus is running" in player.log
