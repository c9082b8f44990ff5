base_lib = static_library(
  'base',
  files(
    'address.c',
    'bus-client.c',
    'bus-variant.c',
    'child.c',
    'error.c',
    'failure.c',
    'file.c',
    'handover.c',
    'latency-mode.c',
    'log.c',
    'loop.c',
    'mac.c',
    'secret.c',
    'text.c',
    'time-slice.c',
    'video-path.c',
  ),
  include_directories: layers,
  dependencies: [glib, systemd],
  pic: true,
)
base = declare_dependency(
  link_with: base_lib,
  include_directories: layers,
  dependencies: [glib, systemd],
)
