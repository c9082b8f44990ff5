"""What the Wi-Fi Direct frames say of the LAN, to a phone and to tshark."""
from harness import tshark
from harness.lan import Call, start_avahi
from harness.processes import wait_for
from harness.rtsp import Source

# MS-MICE, 4.1.
EXTENSION = bytes.fromhex("1049 001b 000137 2001 0001 05 2002 000f 44756d6d79312d4b6162796c616b65").hex()


def test_windows_is_pointed_to_the_lan(rig, machine, phone):
    def elements():
        phone.ok(f"{phone.on_device}BSS_FLUSH 0")
        phone.find()
        return phone.probe_response()
    start_avahi(rig, "Dummy1-Kabylake")
    machine.start_sink(lan_enabled="true")
    machine.wait_for(lan="ready")
    rig.run("ip", "link", "set", "hwsim0", "up")
    capture = tshark.Capture(rig, "hwsim0", tshark.RADIOTAP)
    assert EXTENSION in elements() and phone.sink_is_owner

    # The address follows the machine's, and is the one beside the default route.
    rig.run("ip", "link", "add", "lan0", "type", "veth", "peer", "lan1")
    rig.cleanups.append(lambda: rig.run("ip", "link", "delete", "lan0"))
    for interface, address in [("lan0", "192.0.2.7"), ("lan1", "198.51.100.7")]:
        rig.run("ip", "address", "add", f"{address}/24", "dev", interface)
        rig.run("ip", "link", "set", interface, "up")
    for metric, address in [(9, "192.0.2.7"), (1, "198.51.100.7")]:
        rig.run("ip", "route", "add", "default", "via", address[:-1] + "1", "metric", metric)
        wait_for(lambda: f"{EXTENSION[8:]}2005{len(address):04x}{address.encode().hex()}" in elements(), address)
    rig.run("ip", "address", "flush", "to", "192.0.2.0/24")
    rig.run("ip", "address", "flush", "to", "198.51.100.0/24")
    wait_for(lambda: EXTENSION in elements(), "the address to be withdrawn")

    # A caller that waits for its answer keeps no phone from pairing.
    source = Source()
    rig.cleanups.append(source.close)
    call = Call(rig)
    source.greet()
    phone.ask("display")
    machine.wait_for(stage="pin", address=phone.address, state="idle")
    assert call.last_words()
    rig.ctl("refuse")

    rig.ctl("set", "pairing.mode", "pin")
    wait_for(lambda: "000137" not in elements(), "the extension to be withdrawn")
    rig.ctl("unset", "pairing.mode")
    rig.ctl("set", "wifi.group", "negotiated")
    wait_for(lambda: not machine.group_interfaces(), "the group to end")
    machine.wait_for(lan="ready", wifi="ready")
    phone.find()
    assert not phone.sink_is_owner

    # A phone's wpa_supplicant keeps no record of a listening device's frame, so tshark reads that too.
    frames = capture.read("wifi_display.subelem.dev_info.type == 1", "wlan.fc.type_subtype", "wlan.sa",
                          "wifi_display.subelem.dev_info.control_port", "wps.vendor_extension")
    beacon, probe_response = "0x0008", "0x0005"
    assert {(kind, sender == phone.sink) for kind, sender, port, extensions in frames
            if port == "7236" and EXTENSION[8:] in extensions.split(",")} == {
        (beacon, False), (probe_response, False), (probe_response, True)}
