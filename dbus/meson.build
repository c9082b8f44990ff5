subdir('ctl')

install_data('org.mirasink.xml', install_dir: get_option('datadir') / 'dbus-1' / 'interfaces')
install_data('org.mirasink.policy', install_dir: get_option('datadir') / 'polkit-1' / 'actions')
install_data('org.mirasink.conf', install_dir: get_option('datadir') / 'dbus-1' / 'system.d')
