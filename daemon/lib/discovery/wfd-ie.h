/* The Wi-Fi Display information element (WFD IE) of P2P frames, and the WPS PIN. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define WFD_SINK_IE_SIZE 14
#define WFD_EXTENDED_IE_SIZE 11
#define WPS_PIN_SIZE 9

/* The subelements, with their IDs, with which a primary sink advertises itself in P2P frames. */
void wfd_ie_write_sink(uint8_t subelements[WFD_SINK_IE_SIZE], bool available);

/* A whole information element that holds only the Extended Capability subelement. */
void wfd_ie_write_extended(uint8_t ie[WFD_EXTENDED_IE_SIZE]);

/* The RTSP port in a peer's subelements, or the default port if they name none. */
uint16_t wfd_ie_rtsp_port(const uint8_t *subelements, size_t size);

/* Writes seven digits and the check digit that phones insist on. */
void wps_pin_write(char pin[WPS_PIN_SIZE], unsigned seven_digits);
