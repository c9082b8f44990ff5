executable(
  'mirasink-doctor',
  files('findings.c', 'firewall.c', 'main.c', 'outputs.c', 'player-runner.c', 'report.c', 'sink-state.c', 'video.c', 'wireless.c'),
  dependencies: [sink, jansson],
  install: true,
)
