"""GNOME Network Displays casts its desktop over Wi-Fi Direct, with a NetworkManager of its own."""
import time

import numpy as np
import pytest

from harness.laptop import Laptop
from harness.machine import PI_RADIOS
from harness.outputs import XScreen
from harness.processes import wait_for

ORANGE, BLUE = (255, 128, 0), (0, 64, 255)
# NetworkManager 1.42 would drop a link after 32 s if it had been given an address in the EAPOL handshake.
HOLD_SECONDS = 65


@pytest.fixture
def radios():
    return {"count": 2, **PI_RADIOS}


@pytest.mark.parametrize("role, intent", [("GO", "8"), pytest.param("client", "0", marks=pytest.mark.slow)])
def test_desktop_arrives_and_stays(rig, machine, role, intent):
    television, laptop = XScreen(rig, (640, 360)), Laptop(rig, "wlan1")
    machine.start_sink(television.env, video_sink="auto", pairing_mode="open", wifi_group="negotiated",
                       **{"wifi.go-intent": intent})

    def show(colour):
        laptop.paint_desktop(colour)

        def arrived():
            assert "mirasinkd: error:" not in machine.sink.log
            # Its window covers most of its desktop, but not the right edge, down to the last rows.
            return np.abs(television.pixels[10:356, 625:635].astype(int) - colour).max() < 30
        wait_for(arrived, lambda: f"{colour} at {television.pixels[180, 630]}", patience=150, interval=1)
    laptop.cast_to_first_sink()
    show(ORANGE)
    assert f"P2P-GO-NEG-SUCCESS role={role}" in machine.supplicant.log
    time.sleep(HOLD_SECONDS)
    show(BLUE)
    session = machine.status()["session"]
    assert session["state"] == "playing" and "session 2" not in machine.sink.log
    assert session["statistics"]["frames_damaged"] == 0
