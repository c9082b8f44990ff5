libnl = [
  dependency('libnl-genl-3.0', include_type: 'system'),
  dependency('libnl-route-3.0', include_type: 'system'),
]
link_lib = static_library(
  'link',
  files(
    'action-frames.c',
    'addressing.c',
    'app-channel.c',
    'dial.c',
    'group.c',
    'helper.c',
    'keyring.c',
    'lan.c',
    'lookup.c',
    'mdns.c',
    'neighbour.c',
    'netif.c',
    'nl80211-survey.c',
    'nl80211.c',
    'p2p-apps.c',
    'p2p-attempt.c',
    'p2p-listing.c',
    'p2p.c',
    'permit.c',
    'radio.c',
    'supplicant.c',
    'wifi.c',
  ),
  dependencies: [wfd, libnl],
)
link = declare_dependency(link_with: link_lib, dependencies: [wfd, libnl])
