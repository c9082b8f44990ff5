#include "lib/rtsp/message.h"

#include <string.h>

#include "base/text.h"

static RtspMessage *message_new(void) {
    RtspMessage *message = g_new0(RtspMessage, 1);
    message->header_names = g_ptr_array_new_with_free_func(g_free);
    message->header_values = g_ptr_array_new_with_free_func(g_free);
    message->body = g_string_new(NULL);
    return message;
}

RtspMessage *rtsp_message_new_request(const char *method, const char *uri) {
    RtspMessage *message = message_new();
    message->method = g_ascii_strup(method, -1);
    message->uri = g_strdup(uri);
    return message;
}

RtspMessage *rtsp_message_new_response(unsigned status) {
    RtspMessage *message = message_new();
    message->status = status;
    return message;
}

RtspMessage *rtsp_message_new_reply(const RtspMessage *request, RtspStatus status) {
    RtspMessage *reply = rtsp_message_new_response(status);
    unsigned cseq = 0;
    if (rtsp_message_cseq(request, &cseq))
        rtsp_message_add_header(reply, "CSeq", "%u", cseq);
    return reply;
}

void rtsp_message_free(RtspMessage *message) {
    g_free(message->method);
    g_free(message->uri);
    g_ptr_array_unref(message->header_names);
    g_ptr_array_unref(message->header_values);
    g_string_free(message->body, TRUE);
    g_free(message);
}

void rtsp_message_add_header(RtspMessage *message, const char *name, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    g_ptr_array_add(message->header_names, g_strdup(name));
    g_ptr_array_add(message->header_values, g_strdup_vprintf(format, arguments));
    va_end(arguments);
}

const char *rtsp_message_header(const RtspMessage *message, const char *name) {
    int index = text_find(name, (const char *const *)message->header_names->pdata,
                          message->header_names->len);
    return index < 0 ? NULL : message->header_values->pdata[index];
}

bool rtsp_message_cseq(const RtspMessage *message, unsigned *cseq) {
    return text_to_unsigned(rtsp_message_header(message, "CSeq"), 10, G_MAXUINT, cseq);
}

static const char *reason_phrase(RtspStatus status) {
    switch (status) {
    case RTSP_OK:
        return "OK";
    case RTSP_SEE_OTHER:
        return "See Other";
    case RTSP_BAD_REQUEST:
        return "Bad Request";
    case RTSP_NOT_ACCEPTABLE:
        return "Not Acceptable";
    case RTSP_REQUEST_TIMEOUT:
        return "Request Time-out";
    case RTSP_TOO_LARGE:
        return "Request Entity Too Large";
    case RTSP_NOT_UNDERSTOOD:
        return "Parameter Not Understood";
    case RTSP_WRONG_STATE:
        return "Method Not Valid in This State";
    case RTSP_NOT_IMPLEMENTED:
        return "Not Implemented";
    }
    return "Unknown";
}

void rtsp_message_write(const RtspMessage *message, GString *output) {
    if (message->method)
        g_string_append_printf(output, "%s %s RTSP/1.0\r\n", message->method, message->uri);
    else
        g_string_append_printf(output, "RTSP/1.0 %u %s\r\n", message->status,
                               reason_phrase((RtspStatus)message->status));
    for (unsigned i = 0; i < message->header_names->len; i++)
        g_string_append_printf(output, "%s: %s\r\n", (char *)message->header_names->pdata[i],
                               (char *)message->header_values->pdata[i]);
    if (message->body->len > 0)
        g_string_append_printf(output, "Content-Type: text/parameters\r\nContent-Length: %zu\r\n",
                               message->body->len);
    g_string_append(output, "\r\n");
    g_string_append(output, message->body->str);
}

char *rtsp_header_attribute(const char *header, const char *name) {
    g_auto(GStrv) parts = text_split(header ? header : "", ";");
    for (char **part = parts; *part; part++) {
        char *equals = strchr(*part, '=');
        if (!equals)
            continue;
        *equals = '\0';
        if (text_is(g_strstrip(*part), name))
            return g_strstrip(g_strdup(equals + 1));
    }
    return NULL;
}
