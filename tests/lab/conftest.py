import os
import subprocess

import pytest


@pytest.fixture(scope="session", autouse=True)
def only_in_the_guest():
    assert "GUEST_SHARED" in os.environ, "these tests load modules; run them with scripts/test lab"


@pytest.fixture(scope="session")
def console():
    """The emulated graphics card, as the person in front of it would see it."""
    from harness.console import Console
    subprocess.run(["modprobe", "bochs"], check=True)
    return Console()
