paths = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'libexec': get_option('prefix') / libexec,
}
unit_dir = get_option('unit_dir')
sandbox = import('fs').read('sandbox.conf').strip()

foreach name, folder : {
  'mirasink.service': unit_dir,
  'mirasink-console.service': unit_dir,
  'mirasink-yield.service': unit_dir,
  'mirasink-player.service': 'lib/systemd/user',
}
  configure_file(
    input: name + '.in',
    output: name,
    configuration: paths + {'sandbox': sandbox},
    install_dir: folder,
  )
endforeach

install_symlink(
  'mirasink-yield.service',
  pointing_to: '../mirasink-yield.service',
  install_dir: unit_dir / 'display-manager.service.wants',
)
install_data('wpa_supplicant.conf', rename: 'mirasink.conf', install_dir: unit_dir / 'wpa_supplicant.service.d')

install_data('mirasink-prepare', install_dir: libexec)
configure_file(input: 'udev.rules.in', output: '90-mirasink.rules', configuration: paths, install_dir: 'lib/udev/rules.d')

datadir = get_option('datadir')
install_data('mirasink.sysusers', rename: 'mirasink.conf', install_dir: 'lib/sysusers.d')
install_data('org.mirasink.service', install_dir: datadir / 'dbus-1/system-services')
install_data('mirasink.rules', rename: '60-mirasink.rules', install_dir: datadir / 'polkit-1/rules.d')
install_data('mirasink-player.desktop', install_dir: get_option('sysconfdir') / 'xdg/autostart')
install_data('firewalld.xml', rename: 'mirasink.xml', install_dir: 'lib/firewalld/services')
install_data('firewalld-zone.xml', rename: 'mirasink.xml', install_dir: 'lib/firewalld/zones')
install_data('ufw.ini', rename: 'mirasink', install_dir: get_option('sysconfdir') / 'ufw/applications.d')
