# GStreamer's plug-in scanner cannot load a module that needs a sanitizer's runtime.
plain = '-fno-sanitize=all'
shared_module(
  'gstfakehardware',
  files('fake-hardware.c', 'fake-output.c'),
  c_args: plain,
  link_args: plain,
  dependencies: [gst, gst_allocators, gst_video],
)
shared_module('gstfatalsink', 'fatal-sink.c', c_args: plain, link_args: plain, dependencies: gst)
shared_module('slow-disk', 'slow-disk.c', c_args: plain, link_args: plain)
shared_module('fake-card', 'fake-card.c', c_args: plain, link_args: plain)
shared_module('fake-sound-cards', 'fake-sound-cards.c', c_args: plain, link_args: plain)
shared_module('late-pulse-thread', 'late-pulse-thread.c', c_args: plain, link_args: plain)
shared_module('glib-locks', 'glib-locks.c', c_args: plain, link_args: plain, dependencies: glib)
