/* The first field of a WPS primary device type. */
#pragma once

typedef enum {
    DEVICE_UNKNOWN = 0,
    DEVICE_COMPUTER = 1,
    DEVICE_TELEPHONE = 10,
} DeviceCategory;
