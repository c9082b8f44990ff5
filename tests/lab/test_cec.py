"""CEC through the kernel, on vivid's emulated line. cec-follower and cec-ctl are the television."""
import fcntl
import os
import re
import struct
import threading

from harness import uibc
from harness.outputs import NO_SCREEN, XScreen
from harness.processes import wait_for

TELEVISION, OURS, SOUNDBAR = "/dev/cec0", "/dev/cec1", "/dev/cec2"
VENDOR = bytes.fromhex("a0 ba c4 85")
CEC_TRANSMIT, CEC_RECEIVE, CEC_S_MODE = 0xC0386105, 0xC0386106, 0x40046109
# struct cec_msg: its length, its time limit, its bytes and how sending it went.
MESSAGE = struct.Struct("16xII8x16s2xB5x")


def simulate_soundbar(device, done):
    """It plays the sound, offers 100 to 250 ms, and takes what it is asked for."""
    fcntl.ioctl(device, CEC_S_MODE, struct.pack("I", 0x11))
    while not done.is_set():
        try:
            size, _, data, sent = MESSAGE.unpack(fcntl.ioctl(device, CEC_RECEIVE, MESSAGE.pack(0, 200, b"", 0)))
        except TimeoutError:
            continue
        header, body = bytes([0x50 | data[0] >> 4]), data[1:size]
        answers = {b"\x7d": b"\x7e\x01", VENDOR + b"\4": VENDOR + b"\1" + body[5:8] + b"\x33\x7e",
                   VENDOR + b"\3": VENDOR + b"\5" + body[5:9] + b"\x0c\xff"}
        if not sent and (answer := answers.get(body[:5])):
            fcntl.ioctl(device, CEC_TRANSMIT, MESSAGE.pack(1 + len(answer), 0, header + answer, 0))


def plug_in(rig):
    """Two HDMI outputs into the television's two inputs."""
    rig.run("modprobe", "-r", "vivid")
    rig.run("modprobe", "vivid", "node_types=0x101", "num_inputs=2", "input_types=15", "num_outputs=2",
            "output_types=3")
    # Linux 6.1 connects them by itself.
    cables = re.findall(r"hdmi_\w+_is_connected_to", rig.run("v4l2-ctl", "--list-ctrls").stdout)
    for output, cable in enumerate(cables, 2):
        rig.run("v4l2-ctl", "--set-ctrl", f"{cable}={output}")


def test_television_soundbar_and_remote(rig, cast):
    plug_in(rig)
    rig.run("cec-ctl", "-d", TELEVISION, "--tv")
    rig.run("cec-ctl", "-d", SOUNDBAR, "--audio")
    television = rig.start("stdbuf", "-oL", "cec-follower", "-d", TELEVISION, "--show-msgs", "--standby")
    television.wait_for_log("Logical Address")
    channel, screen = uibc.BackChannel(rig), XScreen(rig, (320, 200))
    source, sink = cast({"video.sink": "ximagesink", "lipsync.sound": "amplifier"}, env=screen.env,
                        dialect=uibc.dialect(uibc.selection(generic=uibc.GENERIC)))

    def wait_for_state(**wanted):
        return wait_for(lambda: wanted.items() <= (state := rig.ctl("lipsync")).items() and state,
                        lambda: f"{wanted} in {rig.ctl('lipsync')}", interval=0.3)

    def report(video, compensation):
        rig.run("cec-ctl", "-d", TELEVISION, "--report-current-latency",
                f"phys-addr=0.0.0.0,video-latency={video // 2 + 1},audio-out-compensated={compensation}")
    television.wait_for_log("IMAGE_VIEW_ON")
    television.wait_for_log("ACTIVE_SOURCE")
    # cec-follower's own figures: 18 ms for the picture, and 38 ms until its sound output.
    assert wait_for_state(cec=True, automatic_ms=20)["video"] == {"ms": 18, "origin": "cec", "equation": 3}
    report(100, "no-delay")
    wait_for_state(delay_ms=-100)

    channel.accept()
    rig.run("cec-ctl", "-d", TELEVISION, "--to", "4", "--user-control-pressed", "ui-cmd=number-7",
            "--user-control-released")
    assert [channel.read() for _ in range(2)] == [("key-down", "7"), ("key-up", "7")]

    done, device = threading.Event(), os.open(SOUNDBAR, os.O_RDWR)
    soundbar = threading.Thread(target=simulate_soundbar, args=(device, done))
    soundbar.start()
    rig.cleanups += [lambda: os.close(device), soundbar.join, done.set]
    rig.ctl("set", "lipsync.negotiate", "true")
    state = wait_for_state(negotiation="agreed", output="screen+amplifier")
    assert state["sound_decoder"] == {"ms": 100, "origin": "negotiated", "equation": 2}
    wait_for(lambda: report(200, "no-delay") or rig.ctl("lipsync")["sound_decoder"]["ms"] == 200, "a new agreement")
    wait_for_state(automatic_ms=0)
    done.set()
    soundbar.join()
    report(20, "no-delay")
    assert wait_for_state(negotiation="fallen-back")["automatic_ms"] == 180


def test_a_television_that_has_dropped_its_hot_plug_line_is_woken(rig, cast):
    plug_in(rig)
    rig.run("v4l2-ctl", "--clear-edid", "0")
    sockets = [OURS, SOUNDBAR]
    assert all("Physical Address : f.f.f.f" in " ".join(rig.run("cec-ctl", "-d", each).stdout.split())
               for each in sockets)
    monitors = [rig.start("stdbuf", "-oL", "cec-ctl", "-d", each, "--monitor") for each in sockets]
    for monitor in monitors:
        monitor.wait_for_log("Initial Event")
    cast(NO_SCREEN)
    for monitor in monitors:
        monitor.wait_for_log("Transmitted by Unregistered to TV (15 to 0): IMAGE_VIEW_ON")

    def count(message):
        return sum(monitor.log.count(message) for monitor in monitors)
    rig.run("v4l2-ctl", "--set-edid", "type=hdmi")
    wait_for(lambda: count("ACTIVE_SOURCE"), "the sink to claim the screen")

    # A television pulses the line as it wakes, or as its input is selected.
    claims, wakings = count("ACTIVE_SOURCE"), count("IMAGE_VIEW_ON")
    rig.run("v4l2-ctl", "--clear-edid", "0")
    rig.run("v4l2-ctl", "--set-edid", "type=hdmi")
    wait_for(lambda: count("ACTIVE_SOURCE") > claims, "the sink to claim the screen again")
    assert count("IMAGE_VIEW_ON") == wakings
