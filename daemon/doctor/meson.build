executable(
  'mirasink-doctor',
  files('findings.c', 'firewall.c', 'main.c', 'outputs.c', 'report.c', 'sink-state.c', 'wireless.c'),
  dependencies: [sink, jansson],
  install: true,
)
