# The player links the elements in, so that it needs no plugin path. The module is for everyone else.
element_dependencies = [lib, gst, pixels]
elements_lib = static_library(
  'elements',
  files(
    'converter.c',
    'datagram-reader.c',
    'mddi-decoder.c',
    'mddi-encoder.c',
    'plugin.c',
    'receiver.c',
    'stream-copy.c',
  ),
  dependencies: element_dependencies,
  pic: true,
)
elements = declare_dependency(link_with: elements_lib, dependencies: element_dependencies)

shared_module(
  'gstmirasink',
  link_whole: elements_lib,
  dependencies: element_dependencies,
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
)
