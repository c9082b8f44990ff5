import shutil
import subprocess
import tempfile

import pytest

from harness.hardware import fake_decoders
from harness.outputs import PictureLog, Recording, XScreen
from harness.processes import enter_new_network, wait_for
from harness.rig import Rig
from harness.rtsp import Source


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.skipped:
        report.outcome = "failed"
    if report.failed and "rig" in getattr(item, "funcargs", {}):
        report.sections += [(process.log_path.name, process.log[-5000:])
                            for process in item.funcargs["rig"].processes if process.log_path.exists()]


@pytest.fixture
def network():
    enter_new_network()


@pytest.fixture
def rig(network):
    # pytest's own folders have names too long for a socket's path.
    rig = Rig(tempfile.mkdtemp(prefix="mirasink-"))
    yield rig
    complaints = rig.close()
    shutil.rmtree(rig.folder)
    assert not complaints, "\n".join(complaints)


@pytest.fixture(scope="session")
def console():
    """In a guest: the emulated graphics card, as the person in front of it would see it."""
    from harness.console import Console
    subprocess.run(["modprobe", "bochs"], check=True)
    return Console()


@pytest.fixture
def pictures(rig):
    return PictureLog(rig.folder / "pictures.raw")


@pytest.fixture
def recording(rig):
    return Recording(rig.folder / "sound.raw")


@pytest.fixture
def dial(rig):
    """Starts a scripted source, and a sink that is on the bus and dials it. Unless the test names a video.sink, the
    sink draws on an X server of its own."""
    def start(settings=None, env=None, **options):
        rig.start_bus()
        if "video.sink" not in (settings or {}):
            settings = {**(settings or {}), "video.sink": "auto"}
            env = {**XScreen(rig, (1920, 1080)).env, **(env or {})}
        source = Source(**options)
        host = f"[{source.host}]" if ":" in source.host else source.host
        sink = rig.start_sink("--bus=session", "--connect", host, settings=settings, env=env)
        rig.cleanups.append(source.close)
        return source, sink
    return start


@pytest.fixture
def cast(rig, dial):
    """The same, with the session playing and the player listening."""
    def start(settings=None, **options):
        source, sink = dial(settings, **options)
        source.negotiate()
        wait_for(lambda: "packets" in rig.statistics(), "the player to start")
        return source, sink
    return start


@pytest.fixture
def fake_hardware():
    """The environment in which there is one hardware decoder, which behaves so."""
    return lambda behaviour: fake_decoders(fakehwh264dec=behaviour)
