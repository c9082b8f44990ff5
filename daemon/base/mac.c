#include "base/mac.h"

#include <glib.h>
#include <string.h>

static bool read_bytes(const char *text, uint8_t *bytes) {
    for (int i = 0; i < MAC_SIZE; i++, text += 2) {
        text += i > 0 && (*text == ':' || *text == '-');
        if (!g_ascii_isxdigit(text[0]) || !g_ascii_isxdigit(text[1]))
            return false;
        bytes[i] = (uint8_t)(g_ascii_xdigit_value(text[0]) << 4 | g_ascii_xdigit_value(text[1]));
    }
    return *text == '\0';
}

bool mac_parse(const char *text, Mac *mac) {
    uint8_t bytes[MAC_SIZE];
    if (!read_bytes(text, bytes))
        return false;
    *mac = mac_from_bytes(bytes);
    return true;
}

Mac mac_from_bytes(const uint8_t *bytes) {
    Mac mac;
    g_snprintf(mac.text, sizeof mac.text, "%02x:%02x:%02x:%02x:%02x:%02x", bytes[0], bytes[1],
               bytes[2], bytes[3], bytes[4], bytes[5]);
    return mac;
}

void mac_to_bytes(Mac mac, uint8_t *bytes) {
    if (!read_bytes(mac.text, bytes))
        memset(bytes, 0, MAC_SIZE);
}

Mac mac_compact(Mac mac) {
    Mac compact = {0};
    for (size_t from = 0, to = 0; mac.text[from]; from++)
        if (mac.text[from] != ':')
            compact.text[to++] = mac.text[from];
    return compact;
}

bool mac_equal(Mac a, Mac b) {
    return strcmp(a.text, b.text) == 0;
}
