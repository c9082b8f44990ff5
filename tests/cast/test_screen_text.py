"""What the user reads on the screen: its languages, its fonts and the banner."""
import gettext
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from harness import banner, clips, uibc
from harness.card import Card
from harness.desktops import Desktop
from harness.hardware import fake_decoders
from harness.lan import Call, message
from harness.outputs import XScreen
from harness.processes import wait_for
from harness.rtsp import Source
from harness.transport import Muxer, send, send_at_once

TREE = Path(__file__).parents[2]
LOCALES = {"de": "de_DE", "es": "es_ES", "fr": "fr_FR", "ja": "ja_JP", "zh_CN": "zh_CN"}
GREEN, GREY = (0x4A, 0xDE, 0x9B), (128, 128, 128)


def speaking(rig, language):
    """A wrapper that gives that locale, which need not be installed. With LOCPATH, glibc would leak."""
    name = LOCALES.get(language, "en_GB") + ".UTF-8"
    shutil.copytree("/usr/lib/locale/C.utf8", rig.folder / "locales" / name)
    return ["unshare", "--mount", "sh", "-ec", 'mount --bind "$0" /usr/lib/locale; exec "$@"', rig.folder / "locales",
            "env", "LANG=" + name]


def share_of(pixels, colour):
    return (np.abs(pixels[::2, ::2].astype(np.int16) - colour).max(axis=2) < 12).mean()


@pytest.mark.parametrize("language", LOCALES)
def test_every_text_is_translated_with_its_details(rig, language):
    marked = {str(path.relative_to(TREE)) for path in (TREE / "daemon").rglob("*.[ch]")
              if re.search(r'\b(N_|translate|(COUNTED_)?PHRASE)\("', path.read_text())}
    assert marked == set((TREE / "po/POTFILES").read_text().split())
    rig.run("xgettext", *re.findall(r"'(--.*)'", (TREE / "po/meson.build").read_text()), "-f", "po/POTFILES",
            "-o", rig.folder / "all.pot", cwd=TREE)
    rig.run("msgcmp", TREE / f"po/{language}.po", rig.folder / "all.pot")
    catalogue = gettext.translation("mirasink", os.environ["MIRASINK_PREFIX"] + "/share/locale", [language])
    assert catalogue.info()["last-translator"] == "model-made"
    for english, translated in catalogue._catalog.items():
        assert not english or set(re.findall(r"{\d}", str(english))) == set(re.findall(r"{\d}", translated))


@pytest.mark.full
def test_only_the_screen_speaks_the_users_language(rig):
    def fail(language):
        sink = rig.start_sink("--bus=session", settings={"video.sink": "auto"},
                              env={"DISPLAY": ":987"}, wrapper=speaking(rig, language))
        sink.wait_for_log("is ready")
        result = rig.snapshot(), rig.ctl("status")["problem"], sink.log
        sink.stop()
        return result
    rig.start_bus()
    english, german = fail("en"), fail("de")
    assert english[1:] == german[1:] and "cannot open the X display" in german[1]
    # The header, the heading and the footnote.
    for rows in (slice(70, 120), slice(390, 460), slice(620, 690)):
        assert (english[0][rows] != german[0][rows]).any()


@pytest.mark.full
def test_the_doctor_knows_whether_names_can_be_drawn(rig):
    assert rig.doctor()["fonts"][0] == "ok"
    (rig.folder / "fonts.conf").write_text("<fontconfig><dir>/usr/share/fonts/truetype/dejavu</dir>"
                                           f"<cachedir>{rig.folder}</cachedir></fontconfig>")
    result, finding, fix = rig.doctor(env={"FONTCONFIG_FILE": str(rig.folder / "fonts.conf")})["fonts"]
    assert result == "warning" and "Chinese, Japanese, Korean" in finding and "Latin" not in finding
    assert all(f" {name},\n" in (TREE / "debian/control").read_text() for name in re.findall(r"fonts-[\w-]+", fix))


@pytest.mark.full
@pytest.mark.parametrize("language, size", [("ja", (1280, 720))] if "MIRASINK_SCREENSHOTS" not in os.environ else [
    (language, size) for language in ("en", *LOCALES) for size in [(1280, 720), (3840, 2160)]])
def test_a_name_in_chinese_with_an_emoji(rig, language, size):
    """With MIRASINK_SCREENSHOTS, it keeps every language's screens in that folder."""
    screen, source = XScreen(rig, size), Source()
    rig.cleanups.append(source.close)

    def look(name, condition):
        wait_for(lambda: condition(screen.pixels), name)
        if folder := os.environ.get("MIRASINK_SCREENSHOTS"):
            Image.fromarray(screen.pixels).save(f"{folder}/{name}-{language}-{size[1]}.png")

    def has_red_emoji(pixels):
        return ((pixels[::2, ::2, 0] > 200) & (pixels[::2, ::2, 1] < 110)).sum() > 20
    rig.start_bus()
    rig.start_sink("--bus=session", env=screen.env, wrapper=speaking(rig, language), settings={
        "video.sink": "auto", "lan.enabled": "true", "pairing.mode": "confirm",
        "sink.name": "会议室 🍎"}).wait_for_log("is ready")
    wait_for(lambda: rig.ctl("status")["lan"] == "unlisted", "the LAN")
    look("idle", has_red_emoji)
    Call(rig, message(1, "小明的手机 🍎"))
    source.negotiate()
    look("prompt", lambda pixels: share_of(pixels, GREEN) > 0.01 and has_red_emoji(pixels[size[1] * 2 // 5:]))
    rig.ctl("accept")
    wait_for(lambda: "packets" in rig.statistics(), "the player")
    send(source.rtp, Muxer("bounded").timetable(clips.grey((640, 360))))
    look("banner", lambda pixels: banner.is_on(pixels) and has_red_emoji(pixels) and pixels[9, 9, 0] > 100)


def start_with_banner(cast, settings=None, **options):
    source, sink = cast({"video.sink": "auto", **(settings or {})}, **options)
    source.muxer = Muxer("bounded")
    send(source.rtp, source.muxer.timetable(clips.grey((640, 360))))
    return source


@pytest.mark.parametrize("display", ["auto", pytest.param("ximagesink", marks=pytest.mark.full),
                                     pytest.param("labwc", marks=[pytest.mark.full, pytest.mark.debian13])])
def test_the_banner_comes_and_goes_over_a_still_picture(rig, cast, display):
    desktop = Desktop(rig, display) if display == "labwc" else None
    screen = desktop.screen if desktop else XScreen(rig)
    start_with_banner(cast, {"video.sink": "auto" if desktop else display}, env=(desktop or screen).env)
    [shown] = wait_for(lambda: banner.is_on(pixels := screen.pixels.copy()) and share_of(pixels, GREY) > 0.3
                       and [pixels], "the banner")
    covered = (shown == banner.COLOUR).all(axis=2)
    wait_for(lambda: np.abs(screen.pixels[covered].astype(int) - GREY).max() < 4, "the picture as it was")


@pytest.mark.full
def test_the_banner_tells_of_volume_pause_input_and_a_poor_link(rig, cast):
    screen, channel = XScreen(rig, (640, 360)), uibc.BackChannel(rig)
    rig.env.update(screen.env)
    source = start_with_banner(cast, dialect=uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    channel.accept()
    seen = []

    def expect_another(what):
        def is_new():
            pixels = screen.pixels.copy()
            return banner.is_on(pixels) and not any((pixels == each).all() for each in seen) and [pixels]
        seen.extend(wait_for(is_new, what))
    expect_another("who is connected")
    for words in (["volume", "40"], ["mute"]):
        rig.ctl(*words)
        expect_another(words)
    for what in ("input released", "input taken"):
        rig.run("xdotool", "key", "ctrl+alt+shift+q")
        expect_another(what)
    source.trigger("PAUSE")
    expect_another("the pause")
    source.trigger("PLAY")
    source.muxer.audio = "lpcm"
    send_at_once(source.rtp, [(0, None, source.muxer.sound(bytes(100), 1)[:number % 10]) for number in range(700)])
    expect_another("the poor link")


@pytest.mark.parametrize("kind, decoder, has_plane", [("vc4", "pi", True), ("simple", "pi", False)])
@pytest.mark.full
def test_on_the_console_the_banner_takes_a_plane_if_one_is_free(rig, cast, kind, decoder, has_plane):
    card = Card(rig, kind)
    start_with_banner(cast, env={**card.env, **fake_decoders(v4l2h264dec=decoder)})
    wait_for(lambda: banner.is_on(card.pixels()), "the banner")
    assert bool(card.driver.translucent) == card.top.is_imported == has_plane
    wait_for(lambda: not banner.is_on(card.pixels()), "the banner to go")
    assert not card.driver.faults
