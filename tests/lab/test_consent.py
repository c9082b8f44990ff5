"""Who stays out."""
import re
import time

import pytest

from harness.devices import Android, Windows
from harness.phone import Phone
from harness.processes import stopped, wait_for

FAILED = ("P2P-GROUP-FORMATION-FAILURE", "P2P-GO-NEG-FAILURE", "P2P-GROUP-REMOVED")


def assert_stays_out(phone, patience=8):
    assert "STARTED" not in (phone.event("P2P-GROUP-STARTED", *FAILED, patience=patience) or "")
    phone.leave()


def try_wrong_pin(rig, machine, phone, intent):
    phone.find()
    phone.ask("display")
    machine.wait_for(stage="pin")
    shown = rig.ctl("pin")["pin"]
    phone.connect("12345670" if shown != "12345670" else "00000000", intent)
    if intent is None:
        assert_stays_out(phone, 60)
    else:
        # A busy daemon learns of the whole run only once the group has gone.
        ended = machine.supplicant.log.count("FORMATION_FAILED")
        phone.event("P2P-GO-NEG-SUCCESS")
        with stopped(machine.sink):
            assert_stays_out(phone, 60)
            machine.supplicant.wait_for_log("FORMATION_FAILED", ended + 1)
    assert "the PIN was wrong" in machine.wait_for(stage="none")["last_error"]
    return shown


def test_wrong_pins_lock_out(rig, machine, phone):
    machine.start_sink(pairing_mode="pin")
    phone.find()
    phone.ask("pbc")
    machine.sink.wait_for_log("asked to pair without a PIN")

    # As a client of the running group, then negotiating in each role.
    pins = {try_wrong_pin(rig, machine, phone, intent) for intent in (None, 0, 15)}
    assert "WPS failed with Configuration Error 18" in machine.sink.log
    assert len(pins) == 3 and machine.status()["is_locked"]
    machine.wait_for(wifi="ready")
    phone.find()
    phone.ask("display")
    machine.sink.wait_for_log("too many wrong PINs")
    assert machine.status()["stage"] == "none" and not machine.devices()

    # The window lets one device in, and no second.
    assert rig.ctl("pair")["pairing"]["is_open"]
    assert int(phone.find()["config_methods"], 16) & 0x080
    phone.connect()
    machine.play(phone)
    machine.end(phone)
    other = Phone(rig, "wlan2", "Other")
    other.find()
    other.connect()
    assert_stays_out(other)
    assert list(machine.devices()) == [phone.address]


def muted_phone(rig, match=""):
    """It drops those of its EAPOL frames that match, in nftables' words."""
    # These settings send its EAPOL frames through the one interface that the filter is on.
    phone = Phone(rig, "wlan1", settings="p2p_no_group_iface=1\n", options=["-p", "control_port=0"])
    phone.run("nft", "-f", "-", input=f"""table netdev mute {{ chain out {{
        type filter hook egress device {phone.interface} priority 0;
        ether type 0x888e {match} counter drop; }}; }}""")
    return phone


def test_peers_are_listed_while_wps_stalls(rig, machine):
    """wpa_supplicant 2.10 aborts if it is asked for the groups of a peer in a group that is still forming."""
    phone, other = muted_phone(rig), Phone(rig, "wlan2", "Other")
    machine.start_sink(wifi_group="negotiated")
    other.find()
    phone.find()
    phone.ask("display")
    pin = machine.read_pin()
    # The daemon hears of the second device only once WPS has begun, and then reads all peers again.
    with stopped(machine.sink):
        other.ask("pbc")
        phone.connect(pin, intent=0)
        machine.supplicant.wait_for_log("CTRL-EVENT-EAP-STARTED")
    wait_for(lambda: {each["name"] for each in rig.ctl("peers")["peers"]} == {"Test phone", "Other"}
             or not machine.supplicant.running, "the list of peers", interval=0.3)
    assert machine.supplicant.running and "FORMATION" not in machine.supplicant.log


@pytest.mark.parametrize("group, intent, pi_driver", [("autonomous", None, True), ("negotiated", 0, False)])
def test_peer_that_falls_silent_gets_no_second_run_and_is_counted(rig, machine, group, intent):
    """The two drivers send EAPOL frames by different ways, and the sink must see both."""
    # Without its WSC_NACK, which is EAP op-code 3, it falls silent to the registrar after M4.
    phone = muted_phone(rig, "@ll,176,8 0xfe @ll,240,8 3")
    machine.start_sink(wifi_group=group)
    for run in range(3):
        machine.wait_for(wifi="ready")
        assert not machine.status()["is_locked"]
        phone.find()
        phone.ask("display")
        pin = machine.read_pin()
        phone.connect("12345670" if pin[:4] != "1234" else "00000000", intent)
        frequency = re.search(r"freq=(\d+)", phone.event("Trying to associate"))[1]
        phone.event("WPS-FAIL")
        phone.leave()
        if run == 0:
            # Even with the right PIN, which M4 would help it to work out.
            phone.ok(f"IFNAME={phone.interface} SET freq_list {frequency}")
            phone.ok(f"IFNAME={phone.interface} WPS_PIN any {pin}")
            machine.sink.wait_for_log("a second run of WPS with the same PIN is refused")
            phone.ok(f"IFNAME={phone.interface} WPS_CANCEL")
        elif run == 1:
            phone.find()
            phone.ask("pbc")
            machine.wait_for(stage="asking")
    assert machine.wait_for(stage="none")["is_locked"] and not machine.devices()
    assert "packets 0 " not in phone.run("nft", "list", "ruleset").stdout


@pytest.mark.parametrize("first, group", [(Android, "autonomous"), (Android, "negotiated"), (Windows, "negotiated")])
def test_request_that_was_given_up_keeps_no_one_out(rig, machine, first, group):
    gone, second = first(rig, "wlan1"), Android(rig, "wlan2", "Second")
    machine.start_sink(wifi_group=group)
    assert not gone.tap() and gone.steps[-1] == "no one typed the PIN"
    walked_away = time.monotonic()
    # Android has said that it gives up, and Windows says nothing.
    machine.sink.wait_for_log("may pair")
    assert machine.status()["stage"] == ("pin" if first is Windows else "none")
    if first is Windows:
        assert not second.tap()
        machine.sink.wait_for_log("another device is pairing")
        time.sleep(max(0, walked_away + 35 - time.monotonic()))
    machine.wait_for(wifi="ready")
    assert second.tap(lambda: machine.read_pin(second.address)), second.steps
    machine.play(second)


def test_stranger_with_the_groups_key_gets_the_prompt_even_after_asking_for_a_pin(rig, machine, phone):
    thief = Phone(rig, "wlan2", "Thief")
    machine.start_sink()
    machine.pair(phone, "display")
    machine.play(phone)
    machine.end(phone)
    key = re.search("(?m)^key=(.*)", (rig.folder / "state/devices").read_text())[1]
    number = thief.ok(thief.on_device + "ADD_NETWORK")
    for name, value in [("ssid", phone.details["ssid"]), ("psk", f'"{key}"'), ("bssid", phone.sink),
                        ("disabled", 2)]:
        thief.ok(f"{thief.on_device}SET_NETWORK {number} {name} {value}")
    thief.find()
    thief.ask("display")
    machine.wait_for(stage="pin")
    thief.ok(f"P2P_GROUP_ADD persistent={number}")
    machine.wait_for(stage="asking", address=thief.address)
    assert list(machine.devices()) == [phone.address]


def test_refused_blocked_forgotten_and_known(rig, machine, phone):
    machine.start_sink(pairing_mode="confirm")
    phone.find()
    phone.connect()
    assert machine.wait_for(stage="asking")["pairing"]["name"] == "Test phone"
    rig.ctl("refuse")
    assert_stays_out(phone)
    assert not machine.devices()

    rig.ctl("pair")
    phone.find()
    phone.connect()
    machine.play(phone)
    machine.end(phone)
    assert (rig.folder / "state/devices").stat().st_mode & 0o777 == 0o600

    # Known after a restart of both daemons, as after a reboot, with no one asked.
    assert machine.sink.stop() == 0
    assert not machine.group_interfaces() and "prohibit" not in rig.run("ip", "rule").stdout
    machine.supplicant.stop()
    machine.start_supplicant()
    machine.start_sink(pairing_mode="confirm")
    phone.find()
    phone.rejoin()
    machine.play(phone)
    machine.end(phone)
    assert "asks to cast" not in machine.sink.log

    # Whoever comes with the known phone's name and address, but shows no key, is a stranger.
    phone.find()
    phone.connect()
    machine.wait_for(stage="asking")
    assert_stays_out(phone, 4)

    # Forgetting ends the session and changes the key, so the old one is no use under any name.
    rig.ctl("refuse")
    phone.find()
    phone.rejoin()
    source = machine.play(phone)
    old = phone.details
    assert rig.ctl("forget", phone.address) == {"devices": []}
    source.reply(source.expect("TEARDOWN"))
    phone.leave()
    machine.wait_for(state="idle", wifi="ready")
    ssid = machine.group_ssid(other_than=old["ssid"].strip('"'))
    phone.ok(f'{phone.on_device}SET_NETWORK {phone.stored_groups()[-1]} ssid "{ssid}"')
    phone.find()
    phone.rejoin()
    assert_stays_out(phone, 30)
    machine.supplicant.wait_for_log("POSSIBLE-PSK-MISMATCH")
    assert not machine.devices()

    # A blocked device does not even get a prompt, or the window.
    assert rig.ctl("block", phone.address)["devices"][0]["blocked"]
    rig.ctl("pair")
    phone.find()
    phone.connect()
    machine.sink.wait_for_log("is turned away: it is blocked")
    assert_stays_out(phone)
    rig.ctl("unblock", phone.address)
    phone.find()
    phone.connect()
    machine.play(phone)
