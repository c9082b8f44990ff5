executable(
  'mirasinkctl',
  files(
    'client.c',
    'commands-apps.c',
    'commands-config.c',
    'commands-record.c',
    'commands-input.c',
    'commands-live.c',
    'commands-sync.c',
    'commands.c',
    'invocation.c',
    'main.c',
    'output-file.c',
    'output-sync.c',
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
