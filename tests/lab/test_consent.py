"""Who stays out."""
from harness.phone import Phone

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
    assert_stays_out(phone, 60)
    assert "the PIN was wrong" in machine.wait_for(stage="none")["last_error"]
    return shown


def test_wrong_pins_lock_out(rig, machine, phone):
    machine.start_sink(pairing_mode="pin")
    phone.find()
    phone.ask("pbc")
    machine.sink.wait_for_log("asked to pair without a PIN")

    # As a client of the running group, then negotiating in each role.
    pins = {try_wrong_pin(rig, machine, phone, intent) for intent in (None, 0, 15)}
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
