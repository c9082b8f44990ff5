"""Tries things from inside a running player, by way of probe.c."""
import os
import re
import signal
from pathlib import Path

from .processes import LIBC, read_of_process, wait_for

ACTIONS = {"read": "r", "write": "w", "truncate": "t", "chmod": "m", "signal": "k", "socket": "s"}


class Probe:
    def __init__(self, rig, folder=None, runtime=None):
        """`folder` is made for the library, and `runtime` is the player's XDG_RUNTIME_DIR."""
        folder = folder or rig.folder / "probe"
        folder.mkdir()
        rig.run("gcc", "-shared", "-fPIC", "-o", folder / "probe.so", Path(__file__).with_suffix(".c"))
        self.env = {"LD_PRELOAD": " ".join(filter(None, [rig.sanitizer, str(folder / "probe.so")]))}
        self.folder = Path(runtime or rig.env["XDG_RUNTIME_DIR"]) / "mirasink"

    def allows(self, pid, action, argument, thread=None):
        self.folder.mkdir(exist_ok=True)
        request, answer = self.folder / "request", self.folder / "answer"
        request.write_text(f"{ACTIONS[action]}{argument}")
        answer.write_bytes(b"")
        answer.chmod(0o666)
        assert LIBC.tgkill(pid, thread or pid, signal.SIGUSR1) == 0
        [error] = wait_for(answer.read_bytes, "the probe's answer", interval=0.002)
        request.unlink()
        answer.unlink()
        assert os.strerror(error) != "No such file or directory", argument
        return error == 0

    def threads_that_read(self, pid, path):
        """A thread that takes no signal is judged by its seccomp filters, which it inherits as it does Landlock."""
        def field(thread, name):
            return re.search(name + r":\t(\w+)", read_of_process(pid, f"task/{thread}/status"))[1]

        def reads(thread):
            if int(field(thread, "SigBlk"), 16) >> signal.SIGUSR1 - 1 & 1:
                return field(thread, "Seccomp_filters") != field(pid, "Seccomp_filters")
            return self.allows(pid, "read", path, thread)
        threads = [int(each) for each in os.listdir(f"/proc/{pid}/task")]
        assert len(threads) > 3
        return [each for each in threads if reads(each)]
