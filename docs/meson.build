# The manual pages and the example configuration are made from these pages, so each fact stands once.
convert = find_program('../scripts/convert-docs')

foreach page, source : {
  'mirasinkd.8': 'programs.md',
  'mirasinkctl.1': 'programs.md',
  'mirasink-player.1': 'programs.md',
  'mirasink-source.1': 'programs.md',
  'mirasink-doctor.1': 'troubleshooting.md',
  'mirasink.conf.5': 'configuration.md',
}
  custom_target(
    input: source,
    output: page,
    command: [convert, page, '@INPUT@', meson.project_version()],
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach

# Not into sysconfdir, where it would replace the administrator's. A package may put it there.
custom_target(
  input: 'configuration.md',
  output: 'mirasink.conf',
  command: [convert, 'mirasink.conf', '@INPUT@', meson.project_version()],
  capture: true,
  install: true,
  install_dir: get_option('datadir') / 'mirasink',
)
