project(
  'mirasink',
  'c',
  version: '0.3.0',
  license: 'MIT',
  meson_version: '>=1.0',
  default_options: ['c_std=c17', 'warning_level=2', 'buildtype=debugoptimized', 'b_pie=true'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DMIRASINK_VERSION="@0@"'.format(meson.project_version()),
  '-DSYSCONFDIR="@0@"'.format(get_option('prefix') / get_option('sysconfdir')),
  '-DLOCALEDIR="@0@"'.format(get_option('prefix') / get_option('localedir')),
  cc.get_supported_arguments(
    '-fstack-protector-strong',
    '-Wformat=2',
    '-Wmissing-prototypes',
    '-Wshadow',
    '-Wvla',
    # Callbacks rarely need all their parameters.
    '-Wno-unused-parameter',
  ),
  language: 'c',
)

# Where long has 32 bits, comparing it with an unsigned number makes it unsigned. GCC keeps quiet about
# that inside GLib's MIN, MAX and CLAMP unless it forgets where macros come from. It would then object to
# the casts in GLib's other macros, so the 64-bit builds check alignment for 32-bit ARM too.
add_project_arguments(
  cc.get_supported_arguments(
    cc.sizeof('long') == 4 ? '-ftrack-macro-expansion=0' : '-Wcast-align=strict',
  ),
  language: 'c',
)

# Includes name their layer, as in "lib/rtsp/machine.h".
layers = include_directories('daemon')
math = cc.find_library('m')
glib = dependency('glib-2.0', version: '>=2.74', include_type: 'system')
systemd = dependency('libsystemd', version: '>=252')
evdev = dependency('libevdev', include_type: 'system')
jansson = dependency('jansson')
gst = dependency('gstreamer-1.0', version: '>=1.22', include_type: 'system')
gst_allocators = dependency('gstreamer-allocators-1.0', include_type: 'system')
gst_app = dependency('gstreamer-app-1.0', include_type: 'system')
gst_audio = dependency('gstreamer-audio-1.0', include_type: 'system')
gst_video = dependency('gstreamer-video-1.0', include_type: 'system')
cairo = dependency('cairo', include_type: 'system')

subdir('daemon/base')
subdir('daemon/lib')
subdir('daemon/link')
subdir('plugins')
subdir('daemon/sink')
subdir('daemon/player')
subdir('daemon/doctor')
subdir('daemon/source')
subdir('dbus')
subdir('systemd')
subdir('docs')
subdir('po')
subdir('tests')
