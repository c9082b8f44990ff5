#include "base/text.h"

#include <stdint.h>
#include <string.h>

#define MAX_COMPARED 48

static bool is_harmless(gunichar c) {
    bool turns_direction = (c >= 0x202a && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
    bool breaks_line = c == 0x2028 || c == 0x2029;
    /* sd-bus refuses a whole message for one of these. */
    bool non_character = (c >= 0xfdd0 && c <= 0xfdef) || (c & 0xfffe) == 0xfffe;
    return g_unichar_validate(c) && !g_unichar_iscntrl(c) && !turns_direction && !breaks_line &&
           !non_character;
}

char *text_clean(const char *text, size_t max_size) {
    GString *clean = g_string_new(NULL);
    while (*text) {
        size_t before = clean->len;
        gunichar c = g_utf8_get_char_validated(text, -1);
        if (is_harmless(c)) {
            g_string_append_unichar(clean, c);
            text = g_utf8_next_char(text);
        } else {
            g_string_append_printf(clean, "\\x%02x", (unsigned char)*text++);
        }
        if (clean->len > max_size) {
            g_string_append(g_string_truncate(clean, before), "…");
            break;
        }
    }
    return g_string_free(clean, FALSE);
}

void text_truncate(char *text, size_t max_size) {
    if (strlen(text) <= max_size)
        return;
    while (max_size > 0 && ((unsigned char)text[max_size] & 0xc0) == 0x80)
        max_size--;
    text[max_size] = '\0';
}

char *text_fill_in(const char *pattern, const char *const *details, size_t count) {
    GString *text = g_string_new(NULL);
    for (const char *at = pattern; *at; at++) {
        if (at[0] == '{' && at[1] >= '0' && (size_t)(at[1] - '0') < count && at[2] == '}') {
            g_string_append(text, details[at[1] - '0']);
            at += 2;
        } else {
            g_string_append_c(text, *at);
        }
    }
    return g_string_free(text, FALSE);
}

bool text_to_unsigned(const char *text, unsigned base, unsigned max, unsigned *value) {
    guint64 number = 0;
    if (!text || !g_ascii_string_to_unsigned(text, base, 0, max, &number, NULL))
        return false;
    *value = (unsigned)number;
    return true;
}

char **text_split(const char *text, const char *separators) {
    GPtrArray *pieces = g_ptr_array_new();
    for (text += strspn(text, separators); *text; text += strspn(text, separators)) {
        size_t length = strcspn(text, separators);
        g_ptr_array_add(pieces, g_strndup(text, length));
        text += length;
    }
    g_ptr_array_add(pieces, NULL);
    return (char **)g_ptr_array_free(pieces, FALSE);
}

int text_find(const char *word, const char *const *words, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (text_is(word, words[i]))
            return (int)i;
    return -1;
}

bool text_is(const char *text, const char *word) {
    return text && word && g_ascii_strcasecmp(text, word) == 0;
}

/* The optimal string alignment distance, whatever the case. */
static size_t count_edits(const char *a, size_t a_size, const char *b, size_t b_size) {
    uint8_t edits[MAX_COMPARED + 1][MAX_COMPARED + 1] = {0};
    for (size_t i = 0; i <= a_size; i++) {
        for (size_t j = 0; j <= b_size; j++) {
            int least = (int)MAX(i, j);
            if (i > 0 && j > 0)
                least = MIN(MIN(edits[i - 1][j], edits[i][j - 1]) + 1,
                            edits[i - 1][j - 1] + (g_ascii_tolower(a[i - 1]) != b[j - 1]));
            if (i > 1 && j > 1 && g_ascii_tolower(a[i - 1]) == b[j - 2] &&
                g_ascii_tolower(a[i - 2]) == b[j - 1])
                least = MIN(least, edits[i - 2][j - 2] + 1);
            edits[i][j] = (uint8_t)least;
        }
    }
    return edits[a_size][b_size];
}

void text_consider(Nearest *nearest, const char *word) {
    size_t typed_size = strnlen(nearest->typed, MAX_COMPARED);
    size_t size = strnlen(word, MAX_COMPARED);
    size_t distance = count_edits(nearest->typed, typed_size, word, size);
    bool is_beginning =
        typed_size >= 3 && g_ascii_strncasecmp(nearest->typed, word, typed_size) == 0;
    bool is_near = nearest->takes_any || is_beginning || distance <= (size + 1) / 3;
    if (is_near && (!nearest->word || distance < nearest->distance)) {
        nearest->word = word;
        nearest->distance = distance;
    }
}
