/* Splits a TCP byte stream into RTSP messages. */
#pragma once

#include "lib/rtsp/message.h"

#define RTSP_MAX_HEAD_SIZE 16384
#define RTSP_MAX_HEADERS 64
#define RTSP_MAX_BODY_SIZE 65536

typedef struct {
    GString *line;
    RtspMessage *message; /* the one being read, once its first line is in */
    size_t head_size;
    size_t body_missing;
    bool has_read_message;
} RtspParser;

void rtsp_parser_init(RtspParser *parser);
void rtsp_parser_deinit(RtspParser *parser);

/* Consumes bytes until a message is whole and returns it. Returns NULL when the bytes have run out,
 * or with *error set when they are not RTSP or break a limit; the connection must then be closed.
 */
RtspMessage *rtsp_parser_read(RtspParser *parser, const char **data, size_t *size, GError **error);
