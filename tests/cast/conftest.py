import pytest

STAND_INS_FILES = ("FAKE_CARD", "FAKE_SOUND_CARDS", "FAKE_INPUT")


@pytest.fixture
def rig(rig):
    """The stand-ins for hardware run inside the player, which must therefore keep their files."""
    start = rig.start

    def start_with_files(*command, env=None, **options):
        paths = [path for name, path in {**rig.env, **(env or {})}.items() if name in STAND_INS_FILES]
        files = {"MIRASINK_PLAYER_FILES": ":".join(paths)} if paths else {}
        return start(*command, env={**files, **(env or {})}, **options)
    rig.start = start_with_files
    return rig
