"""A user's report becomes a test: its RTSP exchange identifies no one, and fails again in the same way."""
import pytest

from harness import replay
from harness.lan import Call
from harness.processes import installed, wait_for
from harness.rtsp import PLAIN, Source

PRIVATE = ["Ann", "anns", "192.168.49", "fe80", "5e:10", "be113d06", "VaMk", "S3CRET", "Lounge", "Dummy1", "Dec 2019"]
DIALECT = {
    "m1_headers": {"Server": "MSMiracastSource/10.0 guid/be113d06-9e40-43e4-98e6-540a325e9ced Dummy1-Kabylake "
                             "at fe80::1c2:3 192.168.49.1 02:00:5e:10:00:01",
                   "Date": "Wed, 11 Dec 2019 08:31:54 +0000", "Authorization": "Basic S3CRET"},
    "m3": PLAIN["m3"] + ["intel_friendly_name", "wfd_display_edid"],
    "m4": [*PLAIN["m4"][:2], "wfd_presentation_URL: rtsp://anns-pc:7236/wfd1.0/streamid=0 none",
           "wfd_sec_source_device_name: Ann\xe2\x80\x99s Galaxy", "Ann"],
}


def refuses_play(source):
    source.greet()
    source.ask()
    source.set(*DIALECT["m4"])
    source.trigger("SETUP", {"Session": "VaMkltjy;timeout=60", "Transport": "RTP/AVP/UDP;source=192.168.49.1"})
    source.reply(source.expect("PLAY"), status="406 Ann says no")


def chooses_tcp(source):
    source.greet()
    source.ask()
    assert source.set("wfd_client_rtp_ports: RTP/AVP/TCP;unicast 19000 0 mode=play").status == 303
    source.connection.close()


def talks_nonsense_late(source):
    source.negotiate()
    wait_for(source.poll, "a request for a key frame")
    for _ in range(40):
        source.request("GET_PARAMETER", headers={"Session": "VaMkltjy"})
    source.trigger("PAUSE")
    source.connection.sendall(b"GET_PARAMETER  /wfd1.0 RTSP/1.0\r\nCSeq: 99\r\n\r\n")
    assert source.read().status == 200
    source.connection.sendall(b"Ann's S3CRET\r\nOPTIONS * RTSP/1.0\r\nContent-Length: 99999\r\n\r\n")


@pytest.mark.parametrize("fault, code", [(refuses_play, "request-refused"), (chooses_tcp, "closed-early"),
                                         (talks_nonsense_late, "malformed-message")])
def test_a_report_replays_the_failure_and_identifies_no_one(rig, fault, code):
    source = Source(DIALECT)
    rig.cleanups.append(source.close)
    rig.start_bus()
    sink = rig.start_sink("--bus=session", settings={"sink.name": "Lounge", "lan.enabled": "true", "log.level": "debug",
                                                     "pairing.mode": "open", "group.key": "S3CRET-S3CRET"})
    sink.wait_for_log("is ready")
    wait_for(lambda: rig.ctl("status")["lan"] == "unlisted", "the LAN")
    Call(rig)
    fault(source)
    assert rig.wait_for_idle()["last_failure"]["code"] == code
    assert "debug: RTSP received CSeq: 1\n" in sink.log and "\\x0d" not in sink.log
    record = rig.folder / "state/last-session"
    wait_for(lambda: record.exists() and "[exchange]" in record.read_text(), "the record")
    sink.stop()

    rig.run(installed("mirasinkctl"), "doctor", "--report", "--config=/dev/null", "--state-dir=state", cwd=rig.folder,
            check=False)
    report = (rig.folder / "mirasink-report.txt").read_text()
    assert [each for each in PRIVATE if each in report] == []
    row = replay.from_report(report)
    assert "MSMiracastSource/10.0" in row["exchange"][0]["source"] and len(row["exchange"]) <= 40
    assert replay.failure_of(rig, source, row) == row["failure"] == code
