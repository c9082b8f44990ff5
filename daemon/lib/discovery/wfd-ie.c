#include "lib/discovery/wfd-ie.h"

#include <stdio.h>

#include "base/bus-names.h"
#include "base/bytes.h"

#define HEADER_SIZE 3
#define DEVICE_SIZE 6
#define MAX_MEGABITS 200
#define VENDOR_IE 0xdd
#define WFD_VENDOR_TYPE 0x506f9a0a

enum {
    ID_DEVICE = 0,
    ID_EXTENDED = 7,
    DEVICE_PRIMARY_SINK = 0x0001,
    DEVICE_AVAILABLE = 0x0010,
    EXTENDED_UIBC = 0x0001,
    EXTENDED_STANDBY = 0x0008,
};

static void write_extended(uint8_t *at) {
    at[0] = ID_EXTENDED;
    bytes_write16(at + 1, 2);
    bytes_write16(at + 3, EXTENDED_UIBC | EXTENDED_STANDBY);
}

void wfd_ie_write_sink(uint8_t subelements[WFD_SINK_IE_SIZE], bool available) {
    subelements[0] = ID_DEVICE;
    bytes_write16(subelements + 1, DEVICE_SIZE);
    bytes_write16(subelements + 3, DEVICE_PRIMARY_SINK | (available ? DEVICE_AVAILABLE : 0));
    bytes_write16(subelements + 5, DEFAULT_RTSP_PORT);
    bytes_write16(subelements + 7, MAX_MEGABITS);
    write_extended(subelements + HEADER_SIZE + DEVICE_SIZE);
}

void wfd_ie_write_extended(uint8_t ie[WFD_EXTENDED_IE_SIZE]) {
    ie[0] = VENDOR_IE;
    ie[1] = WFD_EXTENDED_IE_SIZE - 2;
    bytes_write32(ie + 2, WFD_VENDOR_TYPE);
    write_extended(ie + 6);
}

uint16_t wfd_ie_rtsp_port(const uint8_t *subelements, size_t size) {
    for (size_t at = 0; at + HEADER_SIZE + DEVICE_SIZE <= size;
         at += HEADER_SIZE + (size_t)bytes_read16(subelements + at + 1)) {
        uint16_t port = bytes_read16(subelements + at + HEADER_SIZE + 2);
        if (subelements[at] == ID_DEVICE && bytes_read16(subelements + at + 1) >= DEVICE_SIZE &&
            port)
            return port;
    }
    return DEFAULT_RTSP_PORT;
}

void wps_pin_write(char pin[WPS_PIN_SIZE], unsigned seven_digits) {
    unsigned sum = 0;
    for (unsigned rest = seven_digits, weight = 3; rest; rest /= 10, weight = 4 - weight)
        sum += weight * (rest % 10);
    snprintf(pin, WPS_PIN_SIZE, "%07u%u", seven_digits % 10000000, (10 - sum % 10) % 10);
}
