"""Settings that change under a running player. The stage `threads` runs these under ThreadSanitizer."""
import pytest

from harness import banner, clips, group, udev
from harness.card import Card
from harness.hardware import fake_decoders
from harness.outputs import PictureLog, XScreen, lit_box
from harness.processes import wait_for
from harness.transport import Muxer, send_at_once
from harness.windows import WINDOWS, Cursor, flag

AUTO = {"video.sink": None}


def test_a_still_picture_follows_the_settings_with_no_new_player_and_no_idr(rig, cast):
    screen = XScreen(rig, (900, 600))
    rig.env.update(screen.env)
    source, sink = cast(AUTO, dialect=WINDOWS)
    send_at_once(source.rtp, Muxer("bounded").timetable(clips.frames(2)))
    wait_for(lambda: screen.number((0, 47, 900, 506)) == 1, "the picture")
    player, asked, cursor = sink.children(), source.poll(), Cursor(rig, source)
    cursor.send(*cursor.shape(1, 100, 50, flag()))

    def wait_for_box(*box):
        wait_for(lambda: lit_box(screen.pixels) == pytest.approx(box, abs=2), lambda: f"the picture at {box}")
    for key, value, box in [("video.fit", "fill", (0, 0, 900, 600)), ("video.fit", "fit", (0, 47, 900, 506)),
                            ("video.rotation", "90", (281, 0, 338, 600)), ("video.rotation", "0", (0, 47, 900, 506)),
                            ("video.fullscreen", "false", (0, 0, 600, 337))]:
        rig.ctl("set", key, value)
        wait_for_box(*box)
    for width in range(580, 460, -20):
        rig.run("xdotool", "search", "--onlyvisible", "--class", "mirasink", "windowsize", width, 470)
        cursor.send(cursor.position(width // 4, 60))
    wait_for_box(0, 100, 480, 270)
    rig.ctl("set", "sink.name", "Lounge")
    wait_for(lambda: "Lounge" in rig.run("xwininfo", "-root", "-tree").stdout, "the new title")
    rig.ctl("set", "video.sink", "ximagesink")
    rig.ctl("set", "log.level", "debug")
    rig.wait_for_path(scaler="processor", passed_over=rig.ctl("status")["video_path"]["passed_over"][:1] + [
        "video.sink names its own way to the screen; set it to auto"])
    wait_for(lambda: screen.number((0, 0, 600, 337)) == 1, "the picture in the new window")
    assert (sink.children(), source.poll(), rig.statistics()["player_restarts"]) == (player, asked, 0)


def test_the_console_follows_its_screen_and_decoder_in_a_moving_picture(rig, cast):
    card = Card(rig, "vc4", ["640x360p60"], {"HDMI-A-1": b"", "HDMI-A-2": b""})
    source, sink = cast(AUTO, env={**card.env, **fake_decoders(v4l2h264dec="pi")}, dialect=WINDOWS)
    live, player, cursor = group.broadcast(source), sink.children(), Cursor(rig, source)
    cursor.send(*cursor.shape(1, 100, 50, flag()))

    def wait_for_pictures(condition=lambda: True):
        flips = len(card.flips)
        group.play_until(live, lambda: len(card.flips) > flips + 3 and card.driver.shown and condition(), "pictures")
    wait_for_pictures(lambda: card.top.is_imported)
    rig.ctl("set", "screen.output", "HDMI-A-2")
    wait_for_pictures(lambda: card.driver.mode_sets)
    assert [each["name"] for each in rig.ctl("outputs")["outputs"] if each["in_use"]][0] == "HDMI-A-2"
    card.plug(False)
    wait_for(lambda: rig.ctl("status")["problem"], "the screen to be missed")
    card.plug(True)
    wait_for_pictures(lambda: not rig.ctl("status")["problem"])
    rig.ctl("set", "video.decoder", "software")
    rig.ctl("volume", "50")
    wait_for_pictures(lambda: not card.top.is_imported and banner.is_on(card.pixels()))
    assert card.driver.pointer and sink.children() == player and not card.driver.faults


def test_only_a_file_beyond_its_confinement_takes_a_new_player(rig, cast):
    (rig.folder / "other").mkdir()
    log = PictureLog(rig.folder / "other/pictures.raw")
    source, sink = cast(AUTO, env=XScreen(rig).env)
    player, live = sink.children(), group.broadcast(source)
    rig.ctl("set", "video.sink", log.sink)
    group.play_until(live, log.count, "pictures in the file")
    assert sink.children() != player


def test_a_decoder_whose_driver_loads_late_is_used_from_the_next_cast(rig):
    marker = rig.folder / "has-driver"
    rig.start_bus()
    sink = rig.start_sink("--bus=session", env={**fake_decoders(vah264dec="works"), "FAKE_DRIVER": str(marker)})
    sink.wait_for_log("is ready")
    source = group.connect_source(rig)
    live, player = group.broadcast(source), sink.children()
    marker.touch()
    udev.announce("add", "drm", "renderD128")
    live.run(1.5)
    assert sink.children() == player and rig.ctl("status")["video_path"]["decoder"] == "avdec_h264"
    source.trigger("TEARDOWN")
    wait_for(lambda: rig.ctl("status")["video_path"].get("decoder") == "vah264dec", "the new decoder")
    assert len(sink.children()) == 1 and "warning" not in sink.log
