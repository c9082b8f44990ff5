#include "player/setup/description.h"

#include <string.h>

#include "base/text.h"

/* A property with its value, or else a word, which may be an element. */
#define TOKEN \
    "([\\w:-]+)\\s*=\\s*(?|\"((?:\\\\.|[^\"])*)\"|'((?:\\\\.|[^'])*)'|((?:\\\\.|\\S)+))|([\\w-]+)"
#define FILE_PROPERTY "(location|file|filename|path)$"
#define READING_ELEMENT "(src|overlay)$"
#define NETWORK_PROPERTY "^(host|clients|ip|address|port)$"
/* These use the network with their default properties too, or with a socket of another name. */
#define NETWORK_ELEMENT \
    "^((multi|dyn)?udp|tcp|rtmp|rtsp|srt(?!p)|rist|soup|curl|shout|ndi|" \
    "avtp|whip|aws|roc)|webrtc|^rtp(sink|src)$"

void description_needs_init(DescriptionNeeds *needs) {
    *needs = (DescriptionNeeds){.inputs = g_ptr_array_new_with_free_func(g_free),
                                .outputs = g_ptr_array_new_with_free_func(g_free),
                                .work_outputs = g_ptr_array_new_with_free_func(g_free)};
}

void description_needs_clear(DescriptionNeeds *needs) {
    g_ptr_array_unref(needs->inputs);
    g_ptr_array_unref(needs->outputs);
    g_ptr_array_unref(needs->work_outputs);
}

static bool matches(const char *pattern, const char *text) {
    return text && g_regex_match_simple(pattern, text, 0, 0);
}

bool display_name_is_remote(const char *display) {
    return matches("^(?!unix[:/])[^:/]", display);
}

bool sound_server_is_remote(const char *servers) {
    return matches("(^|\\s)(\\{[^}]*\\})?+(?!unix:)[^/\\s]", servers);
}

static void add_property(DescriptionNeeds *needs, const char *element, const char *name,
                         const char *value) {
    bool is_uri = matches("^[\\w+]+://", value);
    char *path = is_uri ? g_filename_from_uri(value, NULL, NULL)
                 : *value == '/' || matches(FILE_PROPERTY, name) ? g_strdup(value)
                                                                 : NULL;
    if (path)
        g_ptr_array_add(matches(READING_ELEMENT, element) ? needs->inputs
                        : text_is(element, "filesink")    ? needs->outputs
                                                          : needs->work_outputs,
                        path);
    bool is_display = text_is(name, "display") || text_is(name, "display-name");
    needs->names_display |= is_display;
    needs->uses_network |=
        (is_uri && !path) || matches(NETWORK_PROPERTY, name) ||
        (is_display && strchr(value, ':') && display_name_is_remote(value)) ||
        (text_is(name, "server") && matches("^pulse", element) && sound_server_is_remote(value));
}

void description_add_needs(DescriptionNeeds *needs, const char *description) {
    g_autoptr(GRegex) token = g_regex_new(TOKEN, 0, 0, NULL);
    g_autoptr(GRegex) escape = g_regex_new("\\\\(.)", 0, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    g_autofree char *element = NULL;
    for (g_regex_match(token, description, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_autofree char *name = g_match_info_fetch(match, 1);
        g_autofree char *escaped = g_match_info_fetch(match, 2);
        if (*name) {
            g_autofree char *value = g_regex_replace(escape, escaped, -1, 0, "\\1", 0, NULL);
            add_property(needs, element, name, value);
        } else {
            g_free(element);
            element = g_match_info_fetch(match, 3);
            needs->uses_network |= matches(NETWORK_ELEMENT, element);
        }
    }
}
