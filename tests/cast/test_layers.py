"""scripts/check-layers, on small trees made for the purpose."""
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts/check-layers"
GOOD_TREE = {
    "daemon/base/log.h": "",
    "daemon/base/text.h": "",
    "daemon/lib/rtsp/parser.h": '/* The caller passes usec_now(). */\n#include "base/text.h"\n',
    "daemon/lib/rtsp/parser.c": '#include "lib/rtsp/parser.h"\n#include <string.h>\n',
    "daemon/link/net/dial.h": '#include "lib/rtsp/parser.h"\n',
    "daemon/sink/sink.c": '#include "link/net/dial.h"\n',
    "dbus/ctl/client.h": '#include "base/log.h"\n',
    "dbus/ctl/main.c": '#include "client.h"\n',
}


def check(root, files):
    for name, text in {**GOOD_TREE, **files}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    result = subprocess.run([SCRIPT, root], capture_output=True, text=True)
    return result.returncode, result.stderr.splitlines()


def test_includes_that_point_one_way_pass(tmp_path):
    assert check(tmp_path, {}) == (0, [])


@pytest.mark.parametrize("name, text, complaint", [
    ("daemon/player/main.c", '\n#include "link/net/dial.h"\n', ":2: includes daemon/link/net/dial.h"),
    ("daemon/base/mac.c", '#include "../lib/rtsp/parser.h"\n', ":1: includes daemon/lib/rtsp/parser.h"),
    ("plugins/plugin.c", "#include <link/net/dial.h>\n", ":1: includes daemon/link/net/dial.h"),
    ("dbus/ctl/output.c", '#include "lib/rtsp/parser.h"\n', ":1: includes daemon/lib/rtsp/parser.h"),
    ("daemon/lib/rtsp/offer.c", '#include "base/log.h"\n', ":1: uses base/log.h"),
    ("daemon/lib/rtsp/offer.c", "/* Two\n * lines. */\nUsec now = usec_now();\n", ":3: uses usec_now"),
    ("daemon/extra/main.c", "", ": is in no layer"),
])
def test_a_breach_of_the_layers_is_refused(tmp_path, name, text, complaint):
    status, [line] = check(tmp_path, {name: text})
    assert status == 1 and line.startswith(name + complaint)


def test_a_cycle_through_source_files_is_refused_and_printed(tmp_path):
    files = {f"dbus/ctl/{name}.h": "" for name in "abc"}
    files.update({f"dbus/ctl/{name}.c": f'#include "{name}.h"\n#include "{other}.h"\n'
                  for name, other in ("ab", "bc", "ca")})
    assert check(tmp_path, files) == (1, ["include cycle: dbus/ctl/a -> dbus/ctl/b -> dbus/ctl/c -> dbus/ctl/a"])


def test_a_cycle_between_a_programs_folders_is_refused(tmp_path):
    files = {"daemon/player/ui/idle.h": "", "daemon/player/ui/menu.c": '#include "player/output/kms/card.h"\n',
             "daemon/player/output/kms/card.h": "", "daemon/player/output/scene.c": '#include "player/ui/idle.h"\n'}
    assert check(tmp_path, files) == (
        1, ["include cycle: daemon/player/output/ -> daemon/player/ui/ -> daemon/player/output/"])
