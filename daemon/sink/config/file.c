#include "sink/config/file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/log.h"
#include "base/text.h"

#define MAX_FILE_SIZE ((size_t)1 << 20)
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(FILE, fclose)

typedef struct {
    Config *config;
    char *section;
    GHashTable *values; /* of the keys seen, by the origin that config_set gave them */
} Reader;

static const char *wide_encoding(const char *bytes, size_t size) {
    if (size < 2)
        return NULL;
    if (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1]))
        return size >= 4 && !bytes[2] && !bytes[3] ? "UTF-32LE" : "UTF-16LE";
    return memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1]) ? "UTF-16BE" : NULL;
}

static char *read_text(const char *path, GError **error) {
    g_autoptr(FILE) file = fopen(path, "re");
    g_autofree char *bytes = g_malloc0(MAX_FILE_SIZE + 2);
    size_t size = file ? fread(bytes, 1, MAX_FILE_SIZE + 1, file) : 0;
    if (!file || ferror(file) || size > MAX_FILE_SIZE) {
        g_set_error(error, error_domain(), 0, "%s: cannot be read: %s", path,
                    size > MAX_FILE_SIZE ? "it is over 1 MiB" : g_strerror(errno));
        return NULL;
    }

    const char *encoding = wide_encoding(bytes, size);
    g_autofree char *text =
        encoding ? g_convert(bytes, (gssize)size, "UTF-8", encoding, NULL, &size, NULL)
                 : g_steal_pointer(&bytes);
    if (!text || strlen(text) != size) {
        g_set_error(error, error_domain(), 0, "%s: is not a text file; save it as UTF-8", path);
        return NULL;
    }
    return g_steal_pointer(&text);
}

static bool is_blank(gunichar c) {
    return g_unichar_isspace(c) || c == 0xfeff || c == 0x200b || c == 0x1a;
}

/* Also takes off what word processors and web pages leave, such as no-break spaces. */
static char *strip(char *text) {
    while (*text && is_blank(g_utf8_get_char(text)))
        text = g_utf8_next_char(text);
    char *end = text + strlen(text);
    while (end > text && is_blank(g_utf8_get_char(g_utf8_prev_char(end))))
        end = g_utf8_prev_char(end);
    *end = '\0';
    return text;
}

static bool is_comment(const char *text) {
    return text[0] == '#' || text[0] == ';';
}

static bool read_section(Reader *reader, char *line, const char *origin, GError **error) {
    char *bracket = strchr(line, ']');
    const char *rest = bracket ? strip(bracket + 1) : NULL;
    if (!bracket || (*rest && !is_comment(rest)))
        return error_set(error, "%s: \"%.100s\" should look like [video]", origin, line);
    *bracket = '\0';
    g_free(reader->section);
    reader->section = g_strdup(strip(line + 1));
    return true;
}

/* A line that is not understood may be the one that sets group.key, which is a secret. */
static const char *quotable(const Reader *reader, const char *line) {
    return text_is(reader->section, "group") || strcasestr(line, "group.") ? "(hidden)" : line;
}

static bool read_assignment(Reader *reader, char *line, const char *origin, GError **error) {
    char *equals = strchr(line, '=');
    if (!equals)
        return error_set(error, "%s: \"%.100s\" should look like key = value", origin,
                         quotable(reader, line));
    *equals = '\0';
    const char *name = strip(line);
    const char *value = strip(equals + 1);
    g_autofree char *key = reader->section && !strchr(name, '.')
                               ? g_strconcat(reader->section, ".", name, NULL)
                               : g_strdup(name);

    const char *earlier = config_origin(reader->config, key);
    const char *earlier_value = earlier ? g_hash_table_lookup(reader->values, earlier) : NULL;
    if (earlier_value && strcmp(earlier_value, value) != 0)
        return error_set(error, "%s: %s: already has another value at %s; remove one", origin, key,
                         earlier);
    g_hash_table_insert(reader->values, g_strdup(origin), g_strdup(value));
    if (config_takes_comment_as_value(key, value))
        log_warning("%s: %s: what looks like a comment is part of the value; move it to a line of "
                    "its own, or put the whole value in quotes",
                    origin, config_find_key(key, NULL));
    return config_set(reader->config, key, value, origin, error);
}

static bool read_line(Reader *reader, char *line, const char *origin, GError **error) {
    if (g_str_has_prefix(line, BYTE_ORDER_MARK))
        line += strlen(BYTE_ORDER_MARK);
    if (is_comment(g_strchug(line)))
        return true;
    if (!g_utf8_validate(line, -1, NULL))
        return error_set(error, "%s: \"%.100s\" is not UTF-8; save the file as UTF-8", origin,
                         quotable(reader, line));
    line = strip(line);
    if (!*line || is_comment(line))
        return true;
    return line[0] == '[' ? read_section(reader, line, origin, error)
                          : read_assignment(reader, line, origin, error);
}

bool config_file_load(Config *config, const char *path, GError **error) {
    g_autofree char *text = read_text(path, error);
    if (!text)
        return false;

    g_autoptr(GHashTable) values = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    Reader reader = {.config = config, .values = values};
    bool good = true;
    char *line = text;
    for (unsigned number = 1; good && *line; number++) {
        char *end = line + strcspn(line, "\r\n");
        char *next = end + (end[0] == '\r' && end[1] == '\n' ? 2 : end[0] != '\0');
        *end = '\0';
        g_autofree char *origin = g_strdup_printf("%s:%u", path, number);
        good = read_line(&reader, line, origin, error);
        line = next;
    }
    g_free(reader.section);
    return good;
}

char *config_file_find(void) {
    const char *folders[] = {g_get_user_config_dir(), SYSCONFDIR, "/etc"};
    for (size_t i = 0; i < G_N_ELEMENTS(folders); i++) {
        g_autofree char *path = g_build_filename(folders[i], "mirasink", "mirasink.conf", NULL);
        if (g_file_test(path, G_FILE_TEST_EXISTS))
            return g_steal_pointer(&path);
    }
    return NULL;
}
