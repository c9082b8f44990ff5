executable(
  'mirasink-source',
  files(
    'arrival.c',
    'card.c',
    'dialogue.c',
    'encoder.c',
    'hid-reader.c',
    'injector.c',
    'input-server.c',
    'main.c',
    'marks.c',
    'muxer.c',
    'options.c',
  ),
  dependencies: [wfd, cairo, gst, gst_app, gst_video, jansson, math],
  install: true,
)
