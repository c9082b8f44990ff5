sync_lib = static_library(
  'sync',
  files('backlog.c', 'edid.c', 'framing.c', 'placement.c', 'playout.c', 'sound-buffer.c', 'transit.c'),
  dependencies: [base, math],
)
sync = declare_dependency(link_with: sync_lib, dependencies: [base, math])
