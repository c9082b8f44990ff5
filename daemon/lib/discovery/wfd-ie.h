#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define WFD_SINK_IE_SIZE 14
#define WFD_EXTENDED_IE_SIZE 11
#define WPS_PIN_SIZE 9

/* The subelements, with their IDs, by which a primary sink shows itself in P2P frames. */
void wfd_ie_write_sink(uint8_t elements[WFD_SINK_IE_SIZE], bool available);

/* A whole information element that holds just the extended capabilities among those. */
void wfd_ie_write_extended(uint8_t element[WFD_EXTENDED_IE_SIZE]);

/* The RTSP port in a peer's subelements, or the usual one if they name none. */
uint16_t wfd_ie_rtsp_port(const uint8_t *elements, size_t size);

/* Writes seven digits and the check digit that phones insist on. */
void wps_pin_write(char pin[WPS_PIN_SIZE], unsigned seven_digits);
