"""Another cast on a group that is still up."""
import pytest

from harness.app_start import SETTINGS, SINK, ask, ask_by_frame, cooperate, join
from harness.processes import installed, wait_for


@pytest.mark.parametrize("role, way", [("owner", "UDP"), ("client", "an Action frame")])
def test_either_side_starts_it(rig, machine, phone, role, way):
    machine.start_sink(**SETTINGS, wifi_group="autonomous" if role == "owner" else "negotiated")
    cooperate(phone)
    assert SINK in join(phone, None if role == "owner" else 15)["vendor_elems"]
    phone.wait_for_group()
    phone.set_up_address()
    assert (phone.role == "client") == (role == "owner")
    flags = [installed("mirasink-source"), f"--listen={phone.ip}", "--mode=640x360p30", "--frames=3", "--audio=none",
             "--uibc=none"]
    source = phone.start(*flags, "--again=" + ("wait" if role == "owner" else "ask"))
    machine.wait_for(state="casting")
    [peer] = wait_for(lambda: [each for each in rig.ctl("peers")["peers"] if each["application"]], "its element")
    assert peer == {"address": phone.address, "name": "Test phone", "application": "miracast", "role": "source",
                    "protocol": "rtsp", "port": 7236, "capabilities": 7}
    assert "no device is waiting" in rig.ctl("start", check=False)["message"]
    phone.forget_events()
    phone.events.clear()

    rig.ctl("disconnect")
    if role == "owner":
        source.wait_for_log("waiting to be asked")
        assert "waiting" in rig.run(installed("mirasinkctl"), "peers").stdout
        rig.ctl("start")
    machine.sink.wait_for_log("session 2: playing")
    rig.wait_for_figure("frames_shown")
    assert f"casts again, agreed by {way}" in machine.sink.log
    phone.forget_events()
    assert not [each for each in phone.events if "CONNECTED" in each or "P2P-GROUP" in each]

    # Silence means that it is not supported; and the group is not kept for a device that is forgotten.
    assert source.stop() == 0
    wait_for(lambda: rig.ctl("peers")["waiting"] == phone.address, "the group to be kept")
    assert "does not know the request" in rig.ctl("start", check=False)["message"]
    if role == "client":
        # Someone in range can send just this. The sink asks the device itself, which does not confirm it.
        assert ask_by_frame(phone) == "7f024d53 03 1234 00".replace(" ", "") + SINK
        assert "session 3" not in machine.sink.log
    rig.ctl("forget", phone.address)
    wait_for(lambda: rig.ctl("peers")["waiting"] == "", "it to be let go")


def test_a_stock_peer_is_unaffected_and_a_request_ends_no_session(rig, machine, phone):
    machine.start_sink(**SETTINGS, **{"appstart.linger-seconds": "3"})
    join(phone)
    machine.play(phone)
    assert [each["application"] for each in rig.ctl("peers")["peers"]] == [""]
    machine.end(phone)

    cooperate(phone)
    phone.find()
    phone.rejoin()
    source = machine.play(phone)
    assert ask(phone, source.peer[0]) == "7f024d53 02 1234 01".replace(" ", "") + SINK
    assert machine.status()["state"] == "casting"
    machine.end(phone)
    assert "session 3" not in machine.sink.log
