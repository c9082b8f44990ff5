# It is loaded into wpa_supplicant, which has no sanitizer's runtime. Netlink's macros cast bytes to headers.
shared_module(
  'driver-faults',
  'driver-faults.c',
  name_prefix: '',
  c_args: [plain, '-Wno-cast-align'],
  link_args: plain,
)
