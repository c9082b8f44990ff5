sync_lib = static_library(
  'sync',
  files(
    'backlog.c',
    'cec.c',
    'channels.c',
    'danol.c',
    'edid.c',
    'framing.c',
    'group-clock.c',
    'group-pace.c',
    'lip-sync.c',
    'output-latencies.c',
    'placement.c',
    'playout.c',
    'sound-buffer.c',
    'transit.c',
  ),
  dependencies: [base, math],
)
sync = declare_dependency(link_with: sync_lib, dependencies: [base, math])
