wayland_scanner = find_program('wayland-scanner')
protocol_dir = dependency('wayland-protocols').get_variable('pkgdatadir')
protocols = []
foreach name, folder : {
  'xdg-shell': 'stable/xdg-shell',
  'viewporter': 'stable/viewporter',
  'idle-inhibit-unstable-v1': 'unstable/idle-inhibit',
  'pointer-gestures-unstable-v1': 'unstable/pointer-gestures',
}
  xml = protocol_dir / folder / name + '.xml'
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
    'attach.c',
    'audio-decoder.c',
    'audio-output.c',
    'capture.c',
    'check.c',
    'console-input.c',
    'cropper.c',
    'cursor-channel.c',
    'cursor-painter.c',
    'decoders.c',
    'display-kms.c',
    'display-wayland.c',
    'display-x11.c',
    'display.c',
    'frame-queue.c',
    'gamepads.c',
    'idle-screen.c',
    'kms-cursor.c',
    'layout.c',
    'main.c',
    'notifier.c',
    'pipeline.c',
    'playback.c',
    'poster.c',
    'presenter.c',
    'schedule.c',
    'screen-saver.c',
    'screen.c',
    'seat.c',
    'service.c',
    'settings.c',
    'snapshot.c',
    'video-output.c',
    'wayland-input.c',
    'wayland-reader.c',
    'x11-input.c',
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
    dependency('wayland-cursor'),
    dependency('x11'),
    dependency('xi', version: '>=1.8'),
    dependency('xkbcommon'),
    dependency('xrandr'),
    dependency('xscrnsaver'),
  ],
  install: true,
)
