shared_module('gstfakehardware', 'fake-hardware.c', dependencies: gst)
