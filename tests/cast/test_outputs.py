"""Which screen and which sound output are chosen. tests/service has real drivers, and screens that come and go."""
import pytest

from harness import clips, edid
from harness.card import Card
from harness.outputs import SoundServer
from harness.processes import installed, wait_for
from harness.sound_cards import HEADPHONES, ROCKCHIP, USB, SoundCards, intel, vc4

TELEVISION, MUTE, PANEL = edid.of_screen("Telly", 1), edid.of_screen("Mute", 2, False), edid.of_screen("Lid", 3, False)
STEREO, SURROUND, OTHER = edid.eld("Telly", 1), edid.eld("Telly", 1, 8), edid.eld("Beamer", 9, 6)
SURROUND_MASKS = {2: "AAC 00000001", 8: "AAC 0000000F"}


def in_use(rig):
    return [each["name"] for each in rig.ctl("outputs")["outputs"] if each["in_use"]]


@pytest.fixture
def console(rig, cast):
    def start(screens, cards, settings=None):
        cards = SoundCards(rig, cards, Card(rig, screens=screens).env)
        source, _ = cast({"video.sink": "auto", "audio.sink": "auto", **(settings or {})}, env=cards.env)
        return cards, source
    return start


@pytest.mark.parametrize("screens, cards, settings, names, stream, channels", [
    pytest.param({"HDMI-A-2": TELEVISION}, [HEADPHONES, *vc4(b"", b"")], {},
                 ["HDMI-A-2", "vc4hdmi1"], "pcmC2D0p", 2, id="pi-4"),
    pytest.param({"HDMI-A-2": TELEVISION}, [HEADPHONES, *vc4(STEREO, OTHER)], {},
                 ["HDMI-A-2", "vc4hdmi1"], "pcmC2D0p", 2, id="pi-4-after-the-cable-has-moved"),
    pytest.param({"DSI-1": b"", "HDMI-A-1": TELEVISION}, [*vc4(SURROUND, b""), USB], {},
                 ["HDMI-A-1", "vc4hdmi0"], "pcmC0D0p", 8, id="pi-5"),
    pytest.param({"HDMI-A-1": MUTE}, [HEADPHONES, *vc4(b"")], {}, ["HDMI-A-1", "Headphones"], "pcmC0D0p", 2,
                 id="pi-3-with-a-monitor"),
    pytest.param({"HDMI-A-1": TELEVISION}, ROCKCHIP, {}, ["HDMI-A-1", "hdmisound"], "pcmC1D0p", 2, id="rockchip"),
    pytest.param({"eDP-1": PANEL, "DP-1": TELEVISION}, intel(OTHER, SURROUND, b""), {},
                 ["DP-1", "PCH:7"], "pcmC0D7p", 8, id="laptop"),
    pytest.param({"eDP-1": PANEL, "DP-1": TELEVISION}, intel(STEREO, b"", b""), {"screen.output": "eDP-1"},
                 ["eDP-1", "PCH"], "pcmC0D0p", 2, id="laptop-on-its-own-screen"),
    pytest.param({"DP-1": MUTE}, [*intel(b"", b"", b""), USB], {"screen.output": "DP-7", "audio.output": "gone"},
                 ["DP-1", "Device"], "pcmC1D0p", 2, id="pc-with-a-monitor"),
    pytest.param({"DP-1": TELEVISION}, intel(STEREO, b"", b""), {"audio.output": "PCH:1"},
                 ["DP-1", "PCH:1"], "pcmC0D1p", 2, id="pc-with-a-choice")])
def test_sound_follows_the_picture_and_is_offered_before_it_opens(rig, console, screens, cards, settings, names, stream,
                                                                  channels):
    cards, source = console(screens, cards, settings)
    assert in_use(rig) == names and cards.last_opened() == stream
    assert SURROUND_MASKS[channels] in source.offer["wfd_audio_codecs"]
    assert rig.ctl("status")["problem"].startswith("sound: ") and rig.statistics()["audio_output_open"] == 0


def test_sound_moves_to_the_television_once_the_card_knows_of_it(rig, console):
    cards, source = console({"HDMI-A-1": TELEVISION}, intel(b"", b"", b""))
    assert cards.last_opened() == "pcmC0D0p"
    cards.change(intel(b"", b"", edid.eld("Tel\x1b[2J\nly", 1)))
    wait_for(lambda: cards.last_opened() == "pcmC0D8p", "the television's output")
    lines = rig.run(installed("mirasinkctl"), "outputs").stdout.splitlines()
    assert [line.split(None, 1) for line in lines if "*" in line] == [
        ["Screen", "* HDMI-A-1  Telly, 1280x720, with sound"],
        ["Sound", r"* PCH:8     Tel\x1b[2J\x0aly, over HDMI or DisplayPort"]]


def test_the_doctor_says_where_sound_will_go(rig):
    cards = SoundCards(rig, [HEADPHONES, *vc4(STEREO, b"")], Card(rig, screens={"HDMI-A-1": TELEVISION}).env)
    findings = rig.doctor("--tone", env=cards.env)
    assert findings["sound"][:2] == ("ok", "goes to: Telly, over HDMI or DisplayPort")
    assert findings["tone"][0] == "failure" and cards.last_opened() == "pcmC1D0p"


@pytest.mark.full
def test_a_sound_servers_output_can_be_chosen_and_tried(rig):
    server = SoundServer(rig)
    rig.run("pactl", "-s", server.env["PULSE_SERVER"], "load-module", "module-null-sink", "sink_name=other",
            "sink_properties=device.description=Elsewhere")
    rig.run("pactl", "-s", server.env["PULSE_SERVER"], "set-default-sink", "other")
    heard = server.record()
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"audio.sink": "auto"}, env=server.env)
    sink.wait_for_log("is ready")
    assert in_use(rig) == ["other"] and rig.doctor()["sound"][1] == "goes to: Elsewhere"

    rig.ctl("set", "audio.output", "null")
    wait_for(lambda: any(each["name"] == "null" and each["in_use"]
                         for each in rig.ctl("outputs", check=False).get("outputs", [])), "the other output")
    assert rig.doctor("--tone")["tone"][0] == "ok"
    samples = heard.samples()
    assert 440 in [clips.strongest_tone(samples[at:at + 4800]) for at in range(0, len(samples), 4800)]
