"""The state directory, on a disk that is full or slow, and after a crash."""
import subprocess
from pathlib import Path

import pytest

from harness import sessions
from harness.hardware import stand_ins
from harness.processes import installed, wait_for

DEVICE, SECRET = "02:00:5e:10:00:01", "hunter2-hunter2"


def start(rig, *flags, **options):
    rig.start_bus()
    sink = rig.start_sink("--bus=session", *flags, **options)
    sink.wait_for_log("is ready")
    return sink


def unsaved(rig):
    return {Path(each["cause"].split()[0]).name for each in rig.ctl("status")["failures"]
            if each["code"] == "store-not-saved"}


@pytest.fixture
def full_disk(rig):
    """A state directory, in which the file `filler` takes all the room."""
    holder = rig.start("unshare", "--mount", "sh", "-ec", "mount -t tmpfs -o size=64k disk /mnt; echo up; exec cat",
                       stdin=subprocess.PIPE)
    holder.wait_for_log("up")
    state = Path(f"/proc/{holder.pid}/root/mnt")
    with pytest.raises(OSError):
        (state / "filler").write_bytes(bytes(1 << 20))
    return state


@pytest.fixture
def slow_disk(rig):
    """A file, and the environment in which fsync waits for as long as that exists."""
    flag = rig.folder / "slow"
    flag.touch()
    rig.cleanups.append(lambda: flag.unlink(missing_ok=True))
    return flag, {"LD_PRELOAD": f"{rig.sanitizer or ''} {stand_ins()}/libslow-disk.so", "SLOW_DISK": str(flag)}


def test_a_block_on_a_full_disk_is_saved_at_the_exit(rig, full_disk):
    sink = start(rig, f"--state-dir={full_disk}")
    assert "No space left" in rig.ctl("block", DEVICE, check=False)["message"]
    (full_disk / "filler").unlink()
    assert sink.stop() == 0
    start(rig, f"--state-dir={full_disk}")
    assert [(each["address"], each["blocked"]) for each in rig.ctl("devices")["devices"]] == [(DEVICE, True)]


@pytest.mark.full
def test_every_file_is_saved_once_there_is_room(rig, full_disk):
    start(rig, f"--state-dir={full_disk}", settings={"lan.enabled": "true"})
    rig.ctl("volume", "70")
    assert "No space left" in rig.ctl("block", DEVICE, check=False)["message"]
    sessions.play_one(rig, 1)
    names = {"devices", "identity", "last-session", "settings"}
    wait_for(lambda: unsaved(rig) == names, "each to be a problem")
    (full_disk / "filler").unlink()
    wait_for(lambda: not unsaved(rig), "the problems to go")
    assert {each.name for each in full_disk.iterdir()} == names
    assert "blocked=true" in (full_disk / "devices").read_text()
    assert "volume=0.69" in (full_disk / "settings").read_text()


def test_no_write_holds_up_the_daemon(rig, slow_disk):
    flag, env = slow_disk
    sink = start(rig, settings={"lan.enabled": "true"}, env=env)
    wait_for(flag.read_text, "the first write")
    calls = [rig.start(installed("mirasinkctl"), *words) for words in (["block", DEVICE], ["set", "rtp.port", "5004"])]
    rig.ctl("volume", "50")
    sessions.play_one(rig, 1)
    wait_for(lambda: rig.ctl("devices")["devices"], "the block to take effect")
    assert all(call.running for call in calls)
    flag.unlink()
    assert [call.wait() for call in calls] == [0, 0] and sink.stop() == 0
    assert {each.name for each in (rig.folder / "state").iterdir()} == {
        "configuration", "devices", "identity", "last-session", "settings"}


def holders(rig):
    return [each.name for each in (rig.folder / "state").iterdir() if SECRET in each.read_text()]


def test_a_crash_during_a_write_leaves_no_secret_behind(rig, slow_disk):
    flag, env = slow_disk
    sink = start(rig, env=env)
    rig.start(installed("mirasinkctl"), "set", "group.key", SECRET)
    wait_for(flag.read_text, "the write")
    sink.popen.kill()
    sink.wait()
    assert holders(rig)
    start(rig)
    rig.ctl("unset", "group.key")
    assert holders(rig) == []


def test_drafts_of_an_earlier_release_are_removed_and_copies_are_not(rig):
    (rig.folder / "state").mkdir()
    copies = ["configuration.270102", "devices.backup", "notes.A1B2C3"]
    for name in copies + ["configuration.ZQ4TW2", "devices.0A1B2C"]:
        (rig.folder / "state" / name).write_text(SECRET)
    assert start(rig).stop() == 0
    assert sorted(holders(rig)) == copies
