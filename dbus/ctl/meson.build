executable(
  'mirasinkctl',
  files(
    'client.c',
    'commands-apps.c',
    'commands-config.c',
    'commands-copies.c',
    'commands-input.c',
    'commands-live.c',
    'commands-timing.c',
    'commands.c',
    'invocation.c',
    'main.c',
    'output-file.c',
    'output-timing.c',
    'output.c',
    'secret-input.c',
  ),
  dependencies: [base, math, jansson],
  install: true,
)

install_data(
  'mirasinkctl.bash',
  rename: 'mirasinkctl',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
