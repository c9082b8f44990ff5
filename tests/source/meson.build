executable(
  'mirasink-source',
  files('card.c', 'dialogue.c', 'encoder.c', 'main.c', 'muxer.c', 'options.c'),
  dependencies: [wfd, cairo, gst, gst_app, gst_video, math],
  install: true,
)
