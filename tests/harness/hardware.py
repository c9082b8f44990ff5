"""The environments in which a sink has the stand-ins of tests/cast for video hardware."""
import os


def stand_ins():
    return os.environ["MIRASINK_PREFIX"] + "/../tests/cast"


def fake_decoders(**behaviours):
    """The decoders that are to open, by name. tests/cast/fake-hardware.c lists the behaviours."""
    return {"GST_PLUGIN_PATH": stand_ins(), **{"FAKE_" + name: behaviour for name, behaviour in behaviours.items()}}
