"""Who may do what on the system bus, with the real polkitd."""
import json
import os
import shutil
from pathlib import Path

from harness import uibc
from harness.machine import start_system_bus
from harness.processes import installed, wait_for
from harness.rtsp import Source

NOBODY, TRUSTED = 65534, 1
RULE = """polkit.addRule(function (action, subject) {
    return action.id == "org.mirasink.input" && subject.user == "daemon" ? polkit.Result.YES : null;
});"""
CHANGES = [["tap", "1", "1"], ["swipe", "1", "1", "2", "2"], ["key", "b"], ["text", "b"], ["input", "off"]]


def test_polkit_guards_input(rig):
    rig.folder.chmod(0o755)
    (rig.folder / "run").chmod(0o755)
    start_system_bus(rig)
    channel, source = uibc.BackChannel(rig), Source(uibc.dialect(uibc.selection(generic=uibc.GENERIC)))
    rig.cleanups.append(source.close)
    rig.start_sink("--bus=system", "--connect=127.0.0.1", settings={"audio.codecs": "none"})
    source.negotiate()
    ctl = shutil.copy(installed("mirasinkctl"), rig.folder)

    def run_as(user, *words):
        return json.loads(rig.run(ctl, "--json", *words, user=user, group=user, check=False).stdout)
    assert run_as(NOBODY, "status")["session"]["state"] == "playing"
    assert "polkit does not answer" in run_as(TRUSTED, "key", "b")["message"]

    shutil.copy(os.environ["MIRASINK_PREFIX"] + "/share/polkit-1/actions/org.mirasink.policy",
                "/usr/share/polkit-1/actions")
    Path("/etc/polkit-1/rules.d/50-test.rules").write_text(RULE)
    rig.start("/usr/lib/polkit-1/polkitd")
    wait_for(lambda: "error" not in run_as(TRUSTED, "key", "a"), "polkit", interval=1)
    for words in CHANGES:
        assert "grant the polkit action org.mirasink.input" in run_as(NOBODY, *words)["message"]
    for words, action in [(["pin"], "pair"), (["snapshot", "-"], "watch"), (["volume", "5"], "control")]:
        assert f"org.mirasink.{action}" in run_as(TRUSTED, *words)["message"]
    assert run_as(TRUSTED, "input", "off")["input"]["state"] == "off"
    source.connection.close()
    assert channel.accept().read_until(None) == uibc.typed("a")
