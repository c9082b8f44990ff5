executable(
  'mirasink-doctor',
  files('findings.c', 'firewall.c', 'main.c', 'outputs.c', 'own-player.c', 'report.c', 'sink-state.c', 'video.c', 'wireless.c'),
  dependencies: [sink, jansson],
  install: true,
)
