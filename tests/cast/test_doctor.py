"""Faults that need no radio. tests/lab has the others."""
import os
import socket

import pytest

from harness.outputs import SoundServer, XScreen
from harness.processes import installed, wait_for
from harness.rtsp import Source


def hiding(*paths):
    """Runs a command where those files are empty, and not executable."""
    mounts = "".join(f"mount --bind /dev/null {path}; " for path in paths if os.path.exists(path))
    return ["unshare", "--mount", "sh", "-ec", mounts + 'exec "$@"', "-"]


def assert_finding(findings, check, result, cause, fix):
    assert findings[check][0] == result and cause in findings[check][1] and fix in findings[check][2], findings[check]


def test_a_bare_machine_with_the_daemon_down(rig):
    (rig.folder / "bad.conf").write_text("\n[video]\nfit = stretch\n")
    findings = rig.doctor(f"--config={rig.folder}/bad.conf", wrapper=hiding("/usr/sbin/dnsmasq"),
                          env={"DISPLAY": ":987", "ALSA_CONFIG_PATH": "/dev/null"})
    assert_finding(findings, "configuration", "failure", 'bad.conf:3: video.fit: "stretch"', "correct it")
    assert_finding(findings, "service", "failure", "not running", "systemctl enable --now mirasink")
    assert_finding(findings, "radio", "failure", "no Wi-Fi adapter", "plug in")
    assert_finding(findings, "wpa_supplicant", "failure", "not running", "install wpasupplicant")
    assert_finding(findings, "dhcp", "failure", "dnsmasq is missing", "install dnsmasq-base")
    assert_finding(findings, "display", "failure", '":987"', "check DISPLAY")
    assert_finding(findings, "sound", "warning", "neither PulseAudio nor ALSA", "sound card")
    assert (findings["decoder"], findings["last-session"]
            ) == (("ok", "avdec_h264", ""), ("ok", "there has been none", ""))


@pytest.mark.full
def test_no_decoder_and_another_dhcp_server(rig):
    plugins = rig.only_plugins("app", "videoconvertscale", "volume", "audioconvert", "audioresample", "pulseaudio")
    env = {**XScreen(rig).env, **SoundServer(rig).env, **plugins}
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("", 67))
        findings = rig.doctor(env=env)
    assert_finding(findings, "decoder", "failure", "no H.264 decoder", "install gstreamer1.0-libav")
    assert_finding(findings, "dhcp", "failure", "port 67", "bind-interfaces")
    assert [findings[check][0] for check in ("display", "sound", "input")] == ["ok"] * 3


@pytest.mark.parametrize("daemon", ["stopped", "killed"])
def test_the_last_session_is_told_after_the_daemon_has_gone(rig, dial, daemon):
    source, sink = dial()
    source.greet()
    if daemon == "stopped":
        source.ask()
        source.connection.close()
        assert sink.wait() == 1
        assert_finding(rig.doctor(), "last-session", "warning", "at the stage RTSP: the source closed the connection "
                       "while we waited for its choice of formats (M4)", "")
    else:
        assert rig.doctor()["last-session"] == ("ok", "one is in progress", "")
        wait_for((rig.folder / "state/last-session").exists, "the record")
        sink.popen.kill()
        assert_finding(rig.doctor(), "last-session", "warning",
                       "at the stage daemon: it stopped in mid-session", "journalctl")


def test_the_report_identifies_no_one(rig):
    rig.run("ip", "address", "add", "192.0.2.77/32", "dev", "lo")
    source = Source({"m1_headers": {"Server": "MSMiracastSource/10.0 guid/be113d06-9e40-43e4-98e6-540a325e9ced "
                                              "at fe80::1c2:3 192.0.2.77 02:00:5E:10:00:01 rtsp://anns-pc/"}})
    rig.cleanups.append(source.close)
    rig.start_bus()
    rig.start_sink("--bus=session", "--connect=127.0.0.1", settings={
        "sink.name": "Ann's (TV)", "wifi.interface": "wlx00c0ca123456", "audio.sink": "fakesink name=/home/ann/x"})
    source.negotiate()
    assert "\nWrote mirasink-report.txt" in rig.run(installed("mirasinkctl"), "doctor", "--report", cwd=rig.folder,
                                                    check=False).stdout
    report = (rig.folder / "mirasink-report.txt").read_text()
    for private in ("Ann", "/ann", "anns", "192.0.2", "127.0.0", "fe80", "5E:10", "00c0ca", "be113d06",
                    os.uname().nodename + " "):
        assert private not in report
    for useful in ("mirasink 0.3.0 on Debian", "MSMiracastSource/10.0", "1280x720p30", "ok    decoder", "mode = auto"):
        assert useful in report
