# It is loaded into wpa_supplicant, which has no sanitizer's runtime.
shared_module('driver-faults', 'driver-faults.c', name_prefix: '', c_args: plain, link_args: plain)
