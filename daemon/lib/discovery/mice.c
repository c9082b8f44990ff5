#include "lib/discovery/mice.h"

#include <string.h>

#include "base/bytes.h"
#include "base/error.h"
#include "base/text.h"

#define VERSION 1
#define HEADER_SIZE 4
#define FIELD_HEADER_SIZE 3
#define MAX_NAME_SIZE 520
#define LAST_SECURE_COMMAND 6
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

enum {
    FIELD_NAME = 0,
    FIELD_RTSP_PORT = 2,
    FIELD_SOURCE_ID = 3,
};

/* A name that is not UTF-16 is left out; the address then stands for it. */
static void read_name(MiceMessage *message, const uint8_t *bytes, size_t size) {
    gunichar2 units[MAX_NAME_SIZE / 2];
    for (size_t i = 0; i < size / 2; i++)
        units[i] = (gunichar2)(bytes[2 * i] | bytes[2 * i + 1] << 8);
    g_autofree char *name =
        size < 2 ? NULL : g_utf16_to_utf8(units, (glong)(size / 2), NULL, NULL, NULL);
    if (!name)
        return;
    size_t skipped = g_str_has_prefix(name, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0;
    g_autofree char *clean = text_clean(name + skipped, sizeof message->name - sizeof "…");
    g_strlcpy(message->name, clean, sizeof message->name);
}

static bool read_field(MiceMessage *message, unsigned type, const uint8_t *value, size_t size,
                       GError **error) {
    if (type == FIELD_NAME && size <= MAX_NAME_SIZE)
        read_name(message, value, size);
    else if (type == FIELD_RTSP_PORT && size == sizeof message->rtsp_port)
        message->rtsp_port = bytes_read16(value);
    else if (type == FIELD_SOURCE_ID && size == MICE_ID_SIZE)
        memcpy(message->source_id, value, size);
    else if (type == FIELD_NAME || type == FIELD_RTSP_PORT || type == FIELD_SOURCE_ID)
        return error_set(error, "field %u has %zu bytes", type, size);
    return true;
}

static bool read_fields(MiceMessage *message, const uint8_t *at, const uint8_t *end,
                        GError **error) {
    while (at < end) {
        if (end - at < FIELD_HEADER_SIZE || bytes_read16(at + 1) > end - at - FIELD_HEADER_SIZE)
            return error_set(error, "a field runs past the end of its message");
        size_t size = bytes_read16(at + 1);
        if (!read_field(message, at[0], at + FIELD_HEADER_SIZE, size, error))
            return false;
        at += FIELD_HEADER_SIZE + size;
    }
    if (message->command == MICE_SOURCE_READY && !message->rtsp_port)
        return error_set(error, "it names no RTSP port");
    return true;
}

static bool check_header(const uint8_t *bytes, GError **error) {
    unsigned size = bytes_read16(bytes);
    if (size < HEADER_SIZE || size > MICE_MAX_MESSAGE)
        return error_set(error, "a message claims %u bytes, not %d to %d", size, HEADER_SIZE,
                         MICE_MAX_MESSAGE);
    if (bytes[2] != VERSION)
        return error_set(error, "it speaks version %u", bytes[2]);
    if (bytes[3] > MICE_STOP_PROJECTION && bytes[3] <= LAST_SECURE_COMMAND)
        return error_set(error, "it wants encryption or a PIN, which we do not offer on the LAN");
    if (bytes[3] != MICE_SOURCE_READY && bytes[3] != MICE_STOP_PROJECTION)
        return error_set(error, "command %u is unknown", bytes[3]);
    return true;
}

size_t mice_read(const uint8_t *bytes, size_t size, MiceMessage *message, GError **error) {
    if (size < HEADER_SIZE || !check_header(bytes, error) || size < bytes_read16(bytes))
        return 0;
    size = bytes_read16(bytes);
    *message = (MiceMessage){.command = (MiceCommand)bytes[3]};
    return read_fields(message, bytes + HEADER_SIZE, bytes + size, error) ? size : 0;
}

size_t mice_missing(const uint8_t *bytes, size_t size) {
    return (size < HEADER_SIZE ? HEADER_SIZE : bytes_read16(bytes)) - size;
}

static void append_sized(GByteArray *bytes, const void *value, size_t size) {
    g_byte_array_append(bytes, (uint8_t[]){(uint8_t)(size >> 8), (uint8_t)size}, 2);
    g_byte_array_append(bytes, value, (unsigned)size);
}

static void append_field(GByteArray *bytes, uint8_t type, const void *value, size_t size) {
    g_byte_array_append(bytes, &type, 1);
    append_sized(bytes, value, size);
}

GByteArray *mice_write(const MiceMessage *message) {
    GByteArray *bytes = g_byte_array_new();
    g_byte_array_append(bytes, (uint8_t[]){0, 0, VERSION, (uint8_t)message->command}, HEADER_SIZE);
    glong count = 0;
    g_autofree gunichar2 *name = g_utf8_to_utf16(message->name, -1, NULL, &count, NULL);
    for (glong i = 0; i < count; i++)
        name[i] = GUINT16_TO_LE(name[i]);
    if (count > 0)
        append_field(bytes, FIELD_NAME, name, (size_t)count * sizeof *name);
    if (message->command == MICE_SOURCE_READY)
        append_field(bytes, FIELD_RTSP_PORT, &(uint16_t){GUINT16_TO_BE(message->rtsp_port)}, 2);
    append_field(bytes, FIELD_SOURCE_ID, message->source_id, MICE_ID_SIZE);
    bytes_write16(bytes->data, (uint16_t)bytes->len);
    return bytes;
}

GByteArray *mice_vendor_extension(const char *host, const char *address) {
    /* Microsoft's number; the capability "version 1, no encryption, no PIN"; the host name's id. */
    static const uint8_t start[] = {0x00, 0x01, 0x37, 0x20, 0x01, 0x00, 0x01, 0x05, 0x20, 0x02};
    GByteArray *bytes = g_byte_array_append(g_byte_array_new(), start, sizeof start);
    append_sized(bytes, host, strlen(host));
    if (address) {
        g_byte_array_append(bytes, (uint8_t[]){0x20, 0x05}, 2);
        append_sized(bytes, address, strlen(address));
    }
    return bytes;
}
