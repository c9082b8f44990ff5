/* Makes text from a peer or a file safe to display, and parses it strictly. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stddef.h>

/* A copy that is valid UTF-8 on one line: control, direction-changing and invalid bytes become
 * \xNN. Text past max_size bytes is replaced by an ellipsis. */
char *text_clean(const char *text, size_t max_size);

/* Cuts valid UTF-8 in place to at most max_size bytes, between characters. */
void text_truncate(char *text, size_t max_size);

/* Replaces {0}, {1} and so on in one pass, so that braces in a detail stay as they are. */
char *text_fill_in(const char *pattern, const char *const *details, size_t count);

/* Reads a whole string as a number without sign, prefix or spaces. */
bool text_to_unsigned(const char *text, unsigned base, unsigned max, unsigned *value);

/* The non-empty pieces between any of the separators. Free with g_strfreev. */
char **text_split(const char *text, const char *separators);

/* The index of word among count words, whatever its case, or -1. */
int text_find(const char *word, const char *const *words, size_t count);

/* Equality that ignores ASCII case. NULL equals nothing. */
bool text_is(const char *text, const char *word);

/* The search for what a mistyped word was meant to be. Set `typed`, and leave the rest zero. */
typedef struct {
    const char *typed;
    bool takes_any;   /* however far it is */
    const char *word; /* the nearest so far, or NULL if none is near enough */
    size_t distance;  /* how many letters are missing, extra, wrong or swapped */
} Nearest;

/* The word is borrowed, and in lower case. */
void text_consider(Nearest *nearest, const char *word);
