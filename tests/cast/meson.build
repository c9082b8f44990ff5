# GStreamer's plug-in scanner cannot load a module that needs a sanitizer's runtime.
plain = '-fno-sanitize=all'
shared_module('gstfakehardware', 'fake-hardware.c', c_args: plain, link_args: plain, dependencies: gst)
shared_module('late-pulse-thread', 'late-pulse-thread.c', c_args: plain, link_args: plain)
