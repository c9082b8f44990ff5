"""Programs that a test starts, and ways to wait for them."""
import contextlib
import ctypes
import os
import signal
import subprocess
import time
from pathlib import Path

CLONE_NEWNET = 0x40000000
PR_SET_PDEATHSIG = 1
LIBC = ctypes.CDLL(None, use_errno=True)
PATIENCE = float(os.environ.get("MIRASINK_PATIENCE", 20))


def enter_new_network():
    """Gives this thread, and all that it starts from now on, a network with only a loopback."""
    if LIBC.unshare(CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "cannot make a network namespace; use scripts/test")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


def wait_for(condition, what, patience=None, interval=0.02):
    """Returns the condition's first true value. `what` may be a function that describes it."""
    deadline = time.monotonic() + (patience or PATIENCE)
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(interval)
    return value


def read_of_process(pid, name):
    """A file of /proc/PID, or "" if the process is gone, which it may be between opening and reading."""
    try:
        return Path(f"/proc/{pid}/{name}").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""


def is_running(pid):
    status = read_of_process(pid, "status")
    return bool(status) and "zombie" not in status


def installed(program):
    return str(Path(os.environ["MIRASINK_PREFIX"]) / "bin" / program)


@contextlib.contextmanager
def stopped(process):
    process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.popen.send_signal(signal.SIGCONT)


class Process:
    def __init__(self, command, log_path, env, **options):
        self.log_path = log_path
        with open(log_path, "wb") as log:
            options.setdefault("stdout", log)
            options.setdefault("stdin", subprocess.DEVNULL)
            self.popen = subprocess.Popen(
                [str(word) for word in command], stderr=log, env=env,
                preexec_fn=lambda: LIBC.prctl(PR_SET_PDEATHSIG, signal.SIGKILL), **options)
        self.pid = self.popen.pid

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def running(self):
        return self.popen.poll() is None

    def wait_for_log(self, text, count=1):
        wait_for(lambda: self.log.count(text) >= count or not self.running,
                 lambda: f"{text!r} in:\n{self.log}")
        assert self.log.count(text) >= count, self.log

    def children(self):
        text = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text()
        return [int(word) for word in text.split()]

    def wait(self, patience=None):
        return self.popen.wait(patience or PATIENCE)

    def stop(self):
        if self.running:
            self.popen.terminate()
        try:
            return self.wait()
        except subprocess.TimeoutExpired:
            self.popen.kill()
            return self.wait()
