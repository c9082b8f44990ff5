"""No value is stored unchecked, and none that is stored keeps the sink from working."""
import pytest

from harness.hardware import fake_decoders
from harness.processes import installed, wait_for

INVALID, WRONG_STATE = "org.freedesktop.DBus.Error.InvalidArgs", "org.mirasink.Error.WrongState"
BOTH_PLAYERS = pytest.mark.parametrize("player", ["child", "attach"])


@pytest.fixture
def start(rig):
    """The sinks are chosen in the file, where a stored value can override them."""
    rig.start_bus()
    rig.env.update(fake_decoders())
    (rig.folder / "mirasink.conf").write_text("video.sink = fakesink\naudio.sink = fakesink\n")

    def start_sink(player="child", stored=None, is_attached=True):
        if stored:
            (rig.folder / "state").mkdir()
            (rig.folder / "state/configuration").write_text(f"[keys]\n{stored}\n[format]\nversion=1\n")
        sink = rig.start_sink("--bus=session", f"--player={player}", f"--config={rig.folder}/mirasink.conf",
                              settings={"video.sink": None, "audio.sink": None})
        if player == "attach" and is_attached:
            # As systemd does, this starts another player when one ends.
            rig.start("sh", "-c", 'trap \'kill $!; wait; exit\' TERM; while :; do "$0" --attach=session & wait; done',
                      installed("mirasink-player"))
        if is_attached:
            sink.wait_for_log("is ready")
        else:
            wait_for(lambda: "error" not in rig.ctl("status", check=False), "the daemon")
        return sink
    return start_sink


def stored_text(rig):
    return (rig.folder / "state/configuration").read_text()


def ignored(rig):
    return [each["cause"] for each in rig.ctl("status")["failures"] if each["code"] == "stored-value-ignored"]


@BOTH_PLAYERS
def test_a_value_waits_for_the_player_that_is_being_replaced(rig, start, player):
    start(player)
    rig.ctl("set", "video.fit", "fill")
    assert "is not an H.264 decoder" in rig.ctl("set", "video.decoder", "avdec_h246", check=False).get("message", "")
    rig.ctl("set", "video.fit", "crop")
    rig.ctl("set", "video.decoder", "avdec_h264")
    assert "video.decoder=avdec_h264" in stored_text(rig)


@BOTH_PLAYERS
def test_a_value_of_which_the_player_dies_is_refused(rig, start, player):
    start(player)
    assert rig.ctl("set", "audio.sink", "fatalsink", check=False).get("error") == INVALID
    rig.ctl("set", "audio.sink", "fakesink sync=true")
    assert "fatalsink" not in stored_text(rig)


def test_without_a_player_only_what_needs_none_is_stored(rig, start):
    start("attach", "video.sink=nonesuch", is_attached=False)
    for key in ("video.decoder", "video.sink", "audio.sink", "input.microphone"):
        answer = rig.ctl("set", key, "unheard", check=False)
        assert answer.get("error") == WRONG_STATE and "none is attached" in answer["message"]
    for words in (["set", "video.fit", "fill"], ["set", "video.decoder", "software"], ["set", "audio.sink", "auto"],
                  ["unset", "video.sink"], ["reload"]):
        rig.ctl(*words)
    assert sorted(line for line in stored_text(rig).split() if "." in line) == [
        "audio.sink=auto", "video.decoder=software", "video.fit=fill"]


@BOTH_PLAYERS
@pytest.mark.parametrize("key, value, cause", [("video.decoder", "uninstalled", "is not an H.264 decoder"),
                                               ("audio.sink", "fatalsink", "mirasink-player"),
                                               ("video.fit", "stretch", "is not fit, fill or crop")])
def test_a_stored_value_that_will_not_do_is_ignored_until_it_is_mended(rig, start, player, key, value, cause):
    start(player, f"video.sink=queue ! fakesink\n{key}={value}\nlatency.mode=high")
    [problem] = ignored(rig)
    assert problem.startswith(f"the stored value of {key} is ignored") and cause in problem
    values = rig.ctl("set", "rtp.port", "5004")["values"]
    assert (values["video.sink"], values["latency.mode"]) == ("queue ! fakesink", "high") and values[key] != value
    rig.ctl("reload")
    assert ignored(rig) == [problem] and value in stored_text(rig)
    rig.ctl("unset", key)
    assert ignored(rig) == [] and value not in stored_text(rig)


@pytest.mark.full
def test_the_doctor_names_a_value_that_is_ignored(rig, start):
    start(stored="video.decoder=uninstalled")
    result, finding, fix = rig.doctor()["state"]
    assert result == "warning" and "video.decoder is ignored" in finding and "unset video.decoder" in fix


def test_two_stored_values_that_crash_the_player_are_both_ignored(rig, start):
    start(stored="video.sink=fatalsink\naudio.sink=fatalsink\npairing.mode=pin")
    assert len(ignored(rig)) == 2 and rig.ctl("status")["pairing"]["mode"] == "pin"


@pytest.mark.parametrize("line, status", [("video.decoder = nonesuch", 2), ("input.microphone = fatalsink", 1)])
def test_a_stored_value_does_not_hide_a_mistake_in_the_file(rig, start, line, status):
    (rig.folder / "mirasink.conf").write_text(line)
    (rig.folder / "state").mkdir()
    (rig.folder / "state/configuration").write_text("[keys]\nvideo.decoder=uninstalled\nvideo.fit=fill\n"
                                                    "[format]\nversion=1\n")
    assert rig.start_sink("--bus=none", f"--config={rig.folder}/mirasink.conf").wait() == status
