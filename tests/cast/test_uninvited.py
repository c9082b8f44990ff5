"""On a desktop, a cast that no one there asked for or accepted gets no key before a click."""
import os
import signal
import time

import pytest

from harness import clips, uibc
from harness.lan import Call
from harness.outputs import XScreen
from harness.processes import wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send_at_once
from harness.uibc import BackChannel, typed, wait_for_input


class Desk:
    def __init__(self, rig, pairing_mode):
        self.rig, self.screen, self.muxer, self.clock = rig, XScreen(rig, (640, 360)), Muxer("bounded"), 0
        rig.env.update(self.screen.env)
        rig.start_bus()
        self.sink = rig.start_sink("--bus=session", settings={
            "video.sink": "auto", "lan.enabled": "true", "pairing.mode": pairing_mode})
        self.sink.wait_for_log("is ready")
        self.channel, self.source = BackChannel(rig), Source(uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
        rig.cleanups.append(self.source.close)
        Call(rig)
        self.source.negotiate()
        if pairing_mode != "open":
            rig.ctl("accept")
        self.channel.accept()
        wait_for(lambda: "packets" in rig.statistics(), "the player to start")
        self.show()

    def show(self):
        self.clock += 1
        send_at_once(self.source.rtp, self.muxer.timetable(clips.grey((640, 360)), start=self.clock))
        wait_for(lambda: self.rig.statistics()["frames_shown"] and abs(int(self.screen.pixels[180, 320, 1]) - 128) < 5,
                 "the picture")
        wait_for_input(self.rig, state="active")

    def do(self, script):
        self.rig.run("xdotool", *script.split())

    def banner_width(self):
        return (abs(self.screen.pixels[:, :, 1].astype(int) - 128) > 30).any(axis=0).sum()

    def expect_only(self, text):
        wait_for_input(self.rig, captured=True)
        self.do(f"type {text}")
        self.channel.expect(*typed(text))


@pytest.mark.full
def test_a_cast_that_needs_no_consent_gets_no_key_before_a_click(rig):
    desk = Desk(rig, "open")
    desk.do("type secret")
    desk.do("mousemove 300 100 click 4 mousemove 310 110")
    assert not rig.ctl("input")["input"]["captured"]
    wait_for(lambda: desk.banner_width() > 200, "the banner")
    wait_for(lambda: desk.banner_width() == 0, "the banner to go")
    desk.do("type more")
    wait_for(lambda: desk.banner_width() > 200, "the banner again")
    desk.do("click 1")
    desk.expect_only("a")

    os.kill(desk.sink.children()[0], signal.SIGKILL)
    wait_for(lambda: rig.statistics()["packets"] == 0, "a new player")
    desk.show()
    desk.expect_only("b")


def test_an_accepted_cast_gets_keys_at_once_but_not_after_standby(rig):
    desk = Desk(rig, "confirm")
    desk.expect_only("a")
    assert desk.source.set("wfd_standby").status == 200
    asked = desk.source.poll()
    desk.source.trigger("PLAY")
    wait_for(lambda: desk.source.poll() > asked, "an IDR to be asked for")
    desk.show()
    desk.do("type secret")
    time.sleep(uibc.REACTION_TIME)
    desk.do("key ctrl+alt+shift+q")
    desk.expect_only("b")
