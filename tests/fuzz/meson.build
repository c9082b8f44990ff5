# One program holds every target. With -Dfuzzer=true libFuzzer drives it; otherwise it replays files.
executable(
  'mirasink-fuzz',
  files(
    'extensions.c',
    'fuzz.c',
    'local.c',
    'media.c',
    'messages.c',
    'player.c',
    'rtsp.c',
  ),
  get_option('fuzzer') ? [] : files('replay.c'),
  link_args: get_option('fuzzer') ? ['-fsanitize=fuzzer'] : [],
  dependencies: sink,
)
