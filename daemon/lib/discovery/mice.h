/* Miracast over Infrastructure (MS-MICE), without encryption or a PIN: its messages and its vendor
 * extension. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define MICE_PORT 7250
#define MICE_SERVICE "_display._tcp"
/* All the defined fields together take 551 bytes. */
#define MICE_MAX_MESSAGE 1024
#define MICE_ID_SIZE 16

typedef enum {
    MICE_SOURCE_READY = 1,
    MICE_STOP_PROJECTION = 2,
} MiceCommand;

/* A plain value. */
typedef struct {
    MiceCommand command;
    char name[132]; /* the sender's, cleaned; may be empty */
    uint16_t rtsp_port;
    uint8_t source_id[MICE_ID_SIZE];
} MiceMessage;

/* Reads the first message of a stream, and returns its size. Returns 0 if more is needed, and also
 * sets the error as soon as the bytes cannot become a message. */
size_t mice_read(const uint8_t *bytes, size_t size, MiceMessage *message, GError **error);
/* How many more bytes to read, after mice_read has asked for more, and stay within the message. */
size_t mice_missing(const uint8_t *bytes, size_t size);
GByteArray *mice_write(const MiceMessage *message);

/* The value of the WPS attribute that tells Windows to look for this host on the LAN. With an
 * IP address, which may be NULL, Windows need not resolve the name. */
GByteArray *mice_vendor_extension(const char *host, const char *address);
