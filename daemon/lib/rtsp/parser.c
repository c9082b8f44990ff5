/* Cuts a TCP byte stream into RTSP messages, however it was split. A stream that does not open as
 * RTSP is refused at the first byte that proves it. After that, a line that makes no sense is left
 * out, which also gets us over a body whose length was misstated. */
#include "lib/rtsp/parser.h"

#include <string.h>

#include "base/error.h"
#include "base/text.h"

void rtsp_parser_init(RtspParser *parser) {
    *parser = (RtspParser){.line = g_string_new(NULL)};
}

void rtsp_parser_deinit(RtspParser *parser) {
    g_string_free(parser->line, TRUE);
    g_clear_pointer(&parser->message, rtsp_message_free);
}

static bool is_version(const char *word) {
    return g_ascii_strncasecmp(word, "RTSP/1.", strlen("RTSP/1.")) == 0;
}

static bool read_first_line(RtspParser *parser, const char *line, GError **error) {
    g_auto(GStrv) words = text_split(line, " \t");
    unsigned count = g_strv_length(words);
    unsigned status = 0;
    if (count >= 2 && is_version(words[0]) && text_to_unsigned(words[1], 10, 999, &status) &&
        status >= 100)
        parser->message = rtsp_message_new_response(status);
    else if (count >= 2 && is_version(words[count - 1]))
        parser->message = rtsp_message_new_request(words[0], count > 2 ? words[1] : "*");
    else if (!parser->has_read_message)
        return error_set(error, "\"%.60s\" is not an RTSP request or response", line);
    return true;
}

static bool read_header(RtspMessage *message, char *line, GError **error) {
    GPtrArray *values = message->header_values;
    char *colon = strchr(line, ':');
    /* An indented line with a colon is more likely a sloppy header than a folded one. */
    if (!colon && g_ascii_isspace(line[0]) && values->len > 0) {
        g_autofree char *before = values->pdata[values->len - 1];
        values->pdata[values->len - 1] =
            g_strstrip(g_strconcat(before, " ", g_strstrip(line), NULL));
        return true;
    }
    if (!colon)
        return true;
    if (values->len == RTSP_MAX_HEADERS)
        return error_set(error, "a message has over %d headers", RTSP_MAX_HEADERS);

    *colon = '\0';
    rtsp_message_add_header(message, g_strstrip(line), "%s", g_strstrip(colon + 1));
    return true;
}

static bool end_head(RtspParser *parser, GError **error) {
    const char *length = rtsp_message_header(parser->message, "Content-Length");
    guint64 size = length && g_ascii_isdigit(*length) ? g_ascii_strtoull(length, NULL, 10) : 0;
    if (size > RTSP_MAX_BODY_SIZE)
        return error_set(error, "Content-Length \"%.30s\" is over the limit of %d", length,
                         RTSP_MAX_BODY_SIZE);
    parser->body_missing = (size_t)size;
    parser->has_read_message = true;
    parser->head_size = 0;
    return true;
}

static bool read_head_byte(RtspParser *parser, char byte, GError **error) {
    if (++parser->head_size > RTSP_MAX_HEAD_SIZE)
        return error_set(error, "a message's headers are over the limit of %d bytes",
                         RTSP_MAX_HEAD_SIZE);

    bool between_messages = !parser->message && parser->line->len == 0;
    if (byte == '\r' || byte == '\0' || (between_messages && g_ascii_isspace(byte)))
        return true;
    if (byte != '\n') {
        if (!parser->has_read_message && !parser->message && g_ascii_iscntrl(byte) && byte != '\t')
            return error_set(error, "binary data (byte 0x%02x) where RTSP text should be", byte);
        g_string_append_c(parser->line, byte);
        return true;
    }

    char *line = parser->line->str;
    bool good = !parser->message            ? read_first_line(parser, line, error)
                : line[strspn(line, " \t")] ? read_header(parser->message, line, error)
                                            : end_head(parser, error);
    g_string_truncate(parser->line, 0);
    return good;
}

RtspMessage *rtsp_parser_read(RtspParser *parser, const char **data, size_t *size, GError **error) {
    while (*size > 0) {
        char byte = *(*data)++;
        (*size)--;
        if (parser->message && parser->body_missing > 0) {
            /* Some sources count a C string's terminator as part of the body. */
            g_string_append_c(parser->message->body, byte ? byte : '\n');
            parser->body_missing--;
        } else if (!read_head_byte(parser, byte, error)) {
            return NULL;
        }
        if (parser->message && parser->head_size == 0 && parser->body_missing == 0)
            return g_steal_pointer(&parser->message);
    }
    return NULL;
}
