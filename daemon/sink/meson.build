sink_lib = static_library(
  'sink',
  files(
    'back-channel.c',
    'bus-devices.c',
    'bus-guard.c',
    'bus-input.c',
    'bus-object.c',
    'bus.c',
    'capabilities.c',
    'cast.c',
    'config-file.c',
    'config.c',
    'consent.c',
    'devices.c',
    'input.c',
    'notices.c',
    'options.c',
    'player.c',
    'reception.c',
    'script-runner.c',
    'script.c',
    'settings.c',
    'sink.c',
    'store.c',
  ),
  dependencies: link,
)
sink = declare_dependency(link_with: sink_lib, dependencies: link)

executable('mirasinkd', 'main.c', dependencies: sink, install: true)
