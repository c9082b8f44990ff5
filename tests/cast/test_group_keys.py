"""Every configuration key, changed during a cast on a leader and on a follower, against the manual's table."""
import re
from pathlib import Path

import pytest

from harness import group
from harness.outputs import PictureLog
from harness.processes import installed, wait_for

MANUAL = (Path(__file__).parents[2] / "docs/configuration.md").read_text()
ROWS = [(when, re.findall(r"`([a-z0-9.-]+)`", keys)) for keys, when in re.findall(
    r"(?m)^\| (`.*?) \| (.*?) \|", MANUAL.split("## When and where a key counts")[1].split("\n## ")[0])]
# Each differs from the value that it replaces. A switch that is not named is flipped.
VALUES = dict(each.split("=", 1) for each in """
    sink.name=Other source.kind=android video.decoder=software video.fit=fill video.rotation=180 video.max-mode=720p30
    video.max-profile=baseline video.max-bitrate=9000 screen.output=HDMI-A-2 screen.idle=hide screen.blank-seconds=0
    audio.sink=fakesink audio.output=other audio.codecs=aac audio.max-channels=2 latency.mode=high lipsync.trim-ms=5
    lipsync.latencies=HDMI*=1/2 lipsync.sound=other lipsync.fallback=mpeg-h lipsync.input-cap-ms=1 cec.device=none
    group.channels=left group.offset-ms=3 group.timing=source group.margin-ms=30 group.plays=picture
    input.always-offer=touch input.mouse=relative input.hid-touch=separate input.chord=f12 input.voice-key=f9
    input.microphone=audiotestsrc panel.output=/dev/null panel.size=64x64 panel.baud=9600 panel.threshold=1
    handover.mode=pause handover.units=none.service appstart.linger-seconds=1 appstart.oui=024d54 wifi.interface=wlan9
    wifi.group=negotiated wifi.go-intent=1 wifi.channel=36
    pairing.mode=open rtp.port=19020 log.level=warning""".split())
# One has a single value, and the rest would part the two members.
LEFT_OUT = {"config.version", "group.role", "group.leader", "group.key", "group.port"}


def test_the_manual_says_of_every_key_when_and_where_it_counts(rig):
    rig.start_bus()
    rig.start_sink("--bus=session").wait_for_log("is ready")
    assert sorted(key.replace("-", "_") for _, keys in ROWS for key in keys) == sorted(rig.ctl("set")["values"])


@pytest.mark.full
@pytest.mark.parametrize("role", ["leader", "follower"])
def test_no_key_ends_the_player_or_the_cast(rig, role):
    members = {"leader": rig, "follower": group.neighbour(rig, "follower")}
    logs = {name: PictureLog(rig.folder / f"{name}.raw") for name in members}
    rig.start_bus()
    for name, member in members.items():
        # A key that is given as a flag cannot be changed.
        (member.folder / "conf").write_text(
            f"[video]\nsink = {logs[name].sink}\n[audio]\nsink = fakesink sync=true\n"
            f"[wifi]\nenabled = false\n[group]\nrole = {name}\nleader = 127.0.0.1\nkey = {group.KEY}\n")
        member.sink = member.start(installed("mirasinkd"), "--bus=session", f"--config={member.folder}/conf",
                                   f"--state-dir={member.folder}/state")
        member.sink.wait_for_log("is ready")
    member, live = members[role], group.broadcast(group.connect_source(rig))
    values = member.ctl("set")["values"]

    def wait_for_pictures(what):
        before = {log: log.count() for log in logs.values()}
        group.play_until(live, lambda: all(log.count() > count for log, count in before.items()), what)

    def player():
        # A snapshot is answered only by a player that is ready.
        wait_for(lambda: live.run(0.02) or "starting" not in member.ctl(
            "snapshot", rig.folder / "snapshot.png", check=False).get("message", ""), "the player")
        return member.sink.children()
    wait_for_pictures("the first pictures")
    first_player = player()
    for _, keys in ROWS:
        for key in sorted(set(keys) - LEFT_OUT):
            was = values[key.replace("-", "_")]
            member.ctl("set", key, VALUES.get(key) or {"true": "false", "false": "true"}.get(was) or "queue ! " + was)
            assert player() == first_player, key
        wait_for_pictures(f"pictures after {keys}")
    assert rig.ctl("status")["session"]["state"] == "playing"
