executable(
  'mirasinkctl',
  files(
    'client.c',
    'commands-apps.c',
    'commands-config.c',
    'commands-input.c',
    'commands-live.c',
    'commands-timing.c',
    'commands.c',
    'main.c',
    'output-timing.c',
    'output.c',
  ),
  dependencies: [base, math, jansson],
  install: true,
)

install_data('org.mirasink.xml', install_dir: get_option('datadir') / 'dbus-1' / 'interfaces')
install_data('org.mirasink.policy', install_dir: get_option('datadir') / 'polkit-1' / 'actions')
install_data(
  'mirasinkctl.bash',
  rename: 'mirasinkctl',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
install_data('org.mirasink.conf', install_dir: get_option('datadir') / 'dbus-1' / 'system.d')
