# The player links the elements in, so that it needs no plugin path. The module is for everyone else.
elements_lib = static_library(
  'elements',
  files('datagram-reader.c', 'plugin.c', 'receiver.c', 'stream-copy.c'),
  dependencies: [wfd, gst],
  pic: true,
)
elements = declare_dependency(link_with: elements_lib, dependencies: [wfd, gst])

shared_module(
  'gstmirasink',
  link_whole: elements_lib,
  dependencies: [wfd, gst],
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
)
