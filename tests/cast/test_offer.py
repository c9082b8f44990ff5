"""What the sink offers in M3. The masks are worked out from the specification's tables."""
import pytest

from harness.outputs import NO_SCREEN, SoundServer, XScreen
from harness.sound_cards import USB, SoundCards

NAMES = ["wfd_video_formats", "wfd_audio_codecs", "wfd_client_rtp_ports", "wfd_display_edid",
         "intel_friendly_name", "microsoft_latency_management_capability", "wfd_content_protection",
         "never_heard_of"]
TAIL = "00 0000 0000 11 none none"


@pytest.fixture
def offer(dial):
    def ask(settings=None, env=None):
        source, sink = dial(settings, env, dialect={"m3": NAMES})
        source.greet()
        return source.ask()
    return ask


def test_everything_without_limits(offer):
    answers = offer({**NO_SCREEN, "sink.name": "Meeting-room Zürich 2nd floor"})
    masks = "10 0001BDEB 1FFFFFFF 00000FFF"
    assert answers == {
        "wfd_video_formats": f"40 00 02 {masks} {TAIL}, 01 {masks} {TAIL}",
        "wfd_audio_codecs": "LPCM 00000003 00, AAC 00000001 00, AC3 00000001 00",
        "wfd_client_rtp_ports": "RTP/AVP/UDP;unicast 19000 0 mode=play",
        "wfd_display_edid": "none",
        "intel_friendly_name": "Meeting room Züri",
        "microsoft_latency_management_capability": "supported",
        "wfd_content_protection": "none",
        "never_heard_of": "none",
    }


def test_limits_in_plain_words(offer):
    answers = offer({"video.max-mode": "1280x720p30", "video.max-profile": "baseline",
                     "audio.codecs": "lpcm", "latency.mode": "normal", "rtp.port": "5004"})
    assert answers["wfd_video_formats"] == f"28 00 01 01 00008421 00000001 00000555 {TAIL}"
    assert answers["wfd_audio_codecs"] == "LPCM 00000003 00"
    assert answers["wfd_client_rtp_ports"] == "RTP/AVP/UDP;unicast 5004 0 mode=play"
    assert answers["microsoft_latency_management_capability"] == "none"


def test_follows_the_screen(rig, offer):
    answers = offer({"video.sink": "auto"}, XScreen(rig, (1280, 720)).env)
    assert answers["wfd_video_formats"].startswith("30 00 02 02 00008C6B 00000003 00000FFF")


def test_passes_on_the_screens_edid(rig, offer):
    screen = XScreen(rig)
    edid = bytearray(b"\0\xff\xff\xff\xff\xff\xff\0" + bytes(range(118)) + b"\0")
    edid.append(-sum(edid) % 256)
    screen.set_output_property("EDID", bytes(edid))
    assert offer({"video.sink": "auto"}, screen.env)["wfd_display_edid"] == "0001 " + edid.hex().upper()


def test_follows_the_decoder(offer, fake_hardware):
    answers = offer(env=fake_hardware("small"))
    assert answers["wfd_video_formats"] == f"30 00 01 02 00008C6B 00000003 00000FFF {TAIL}"


@pytest.mark.parametrize("cards, expected", [([], "none"), ([USB], "AC3 00000001 00")])
def test_no_sound_only_without_any_output(rig, offer, cards, expected):
    answers = offer({"audio.sink": "alsasink device=absent"}, SoundCards(rig, cards).env)
    assert answers["wfd_audio_codecs"].endswith(expected)
    assert rig.ctl("status")["problem"].startswith("sound: ")


@pytest.mark.full
def test_stereo_through_a_sound_server(rig, offer):
    answers = offer({"audio.sink": "auto"}, SoundServer(rig).env)
    assert answers["wfd_audio_codecs"] == "LPCM 00000003 00, AAC 00000001 00, AC3 00000001 00"


def test_surround_where_the_output_has_it(offer):
    answers = offer({"audio.sink": "capsfilter caps=audio/x-raw,channels=6 ! fakesink"})
    assert answers["wfd_audio_codecs"] == "LPCM 00000003 00, AAC 00000007 00, AC3 00000007 00"
