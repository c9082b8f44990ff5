"""scripts/run on a machine with no radio, as a network namespace is."""
import os
import pty
import shutil
from pathlib import Path

import pytest

from harness.processes import wait_for

QUESTION = "Offer the sink on the LAN?"


@pytest.fixture
def run(rig):
    """Returns the script's log, and whether the LAN is open."""
    tree, tools = rig.folder / "tree", rig.folder / "tools"
    shutil.copytree(Path(__file__).parents[2] / "scripts", tree / "scripts")
    (tree / ".build/release").mkdir(parents=True)
    (tree / ".build/release/prefix").symlink_to(os.environ["MIRASINK_PREFIX"])
    # To the script every package is missing, and none is really installed.
    tools.mkdir()
    (tools / "dpkg-query").symlink_to("/bin/false")
    (tools / "apt-get").symlink_to("/bin/true")
    rig.start_bus()

    def start(*flags, typed=None):
        terminal = {}
        if typed is not None:
            ours, terminal["stdin"] = pty.openpty()
            rig.cleanups += [lambda: os.close(ours), lambda: os.close(terminal["stdin"])]
            os.write(ours, typed)
        # With this variable it builds nothing, as after its call of sudo.
        script = rig.start(tree / "scripts/run", "--config=/dev/null", f"--state-dir={rig.folder}/state",
                           "--set=video.sink=fakesink", "--set=audio.sink=fakesink", *flags, **terminal,
                           env={"MIRASINK_MAY_USE_WIFI": "yes", "PATH": f"{tools}:{rig.env['PATH']}"})
        script.wait_for_log("is ready")
        lan = wait_for(lambda: (state := rig.ctl("status")["lan"]) != "starting" and state, "the LAN's state")
        assert (lan != "off") == (":7250" in rig.run("ss", "-ltn").stdout) == ("avahi-daemon" in script.log)
        return script.log, lan != "off"
    return start


@pytest.mark.parametrize("typed, is_opened", [(b"y\n", True), (b"\n", False), (b"no\n", False), (b"\x04", False)])
def test_it_asks_before_it_opens_the_lan(run, typed, is_opened):
    log, is_open = run(typed=typed)
    assert is_open == is_opened and QUESTION in log and "not encrypted" in log


def test_with_no_terminal_it_says_how_to_open_the_lan(run):
    log, is_open = run()
    assert not is_open and QUESTION not in log and "scripts/run --set lan.enabled=true" in log


def test_the_setting_is_answer_enough(run):
    log, is_open = run("--set", "lan.enabled=true")
    assert is_open and QUESTION not in log
