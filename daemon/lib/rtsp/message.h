/* One RTSP request or response. It owns all its strings. */
#pragma once

#include <glib.h>
#include <stdbool.h>

typedef enum {
    RTSP_OK = 200,
    RTSP_SEE_OTHER = 303,
    RTSP_BAD_REQUEST = 400,
    RTSP_NOT_ACCEPTABLE = 406,
    RTSP_REQUEST_TIMEOUT = 408,
    RTSP_TOO_LARGE = 413,
    RTSP_NOT_UNDERSTOOD = 451,
    RTSP_WRONG_STATE = 455,
    RTSP_NOT_IMPLEMENTED = 501,
} RtspStatus;

typedef struct {
    char *method; /* NULL in a response */
    char *uri;
    unsigned status; /* 0 in a request */
    GPtrArray *header_names;
    GPtrArray *header_values;
    GString *body;
} RtspMessage;

RtspMessage *rtsp_message_new_request(const char *method, const char *uri);
RtspMessage *rtsp_message_new_response(unsigned status);
/* A response that carries the request's CSeq, if that is a number. */
RtspMessage *rtsp_message_new_reply(const RtspMessage *request, RtspStatus status);
void rtsp_message_free(RtspMessage *message);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RtspMessage, rtsp_message_free)

void rtsp_message_add_header(RtspMessage *message, const char *name, const char *format, ...)
    G_GNUC_PRINTF(3, 4);
/* The first header of that name in any letter case, or NULL. */
const char *rtsp_message_header(const RtspMessage *message, const char *name);
bool rtsp_message_cseq(const RtspMessage *message, unsigned *cseq);

/* Appends the wire form. A body gets its Content-Type and Content-Length. */
void rtsp_message_write(const RtspMessage *message, GString *output);

/* The value of name in a header such as "a;name=value;b", as a new string, or NULL. */
char *rtsp_header_attribute(const char *header, const char *name);
