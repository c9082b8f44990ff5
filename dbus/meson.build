executable(
  'mirasinkctl',
  files('client.c', 'commands.c', 'main.c', 'output.c'),
  dependencies: [base, math, dependency('jansson')],
  install: true,
)

install_data('org.mirasink.xml', install_dir: get_option('datadir') / 'dbus-1' / 'interfaces')
install_data('org.mirasink.conf', install_dir: get_option('datadir') / 'dbus-1' / 'system.d')
