wayland_scanner = find_program('wayland-scanner')
protocol_dir = dependency('wayland-protocols').get_variable('pkgdatadir')
protocols = []
foreach name : ['xdg-shell', 'viewporter']
  xml = protocol_dir / 'stable' / name / name + '.xml'
  foreach kind, suffix : {'client-header': '.h', 'private-code': '.c'}
    protocols += custom_target(
      input: xml,
      output: name + '-protocol' + suffix,
      command: [wayland_scanner, kind, '@INPUT@', '@OUTPUT@'],
    )
  endforeach
endforeach

executable(
  'mirasink-player',
  files(
    'audio-decoder.c',
    'audio-output.c',
    'console-input.c',
    'decoders.c',
    'display-kms.c',
    'display-wayland.c',
    'display-x11.c',
    'display.c',
    'frame-queue.c',
    'idle-screen.c',
    'main.c',
    'pipeline.c',
    'playback.c',
    'poster.c',
    'schedule.c',
    'screen.c',
    'service.c',
    'snapshot.c',
    'video-output.c',
    'wayland-input.c',
    'wayland-reader.c',
  ),
  protocols,
  dependencies: [
    elements,
    sync,
    gst_app,
    gst_audio,
    gst_video,
    dependency('libdrm', include_type: 'system'),
    dependency('libinput'),
    dependency('libudev'),
    dependency('pangocairo', include_type: 'system'),
    dependency('wayland-client'),
    dependency('x11'),
    dependency('xrandr'),
  ],
  install: true,
)
