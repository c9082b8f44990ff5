/* A session's RTSP exchange, kept for bug reports. It is bounded: of a long one, the beginning and
 * the end stay. */
#pragma once

#include <glib.h>
#include <stdbool.h>

typedef enum {
    TRANSCRIPT_SOURCE = '>',
    TRANSCRIPT_SINK = '<',
    /* How the source has ended the connection. These have no text. */
    TRANSCRIPT_CLOSED = '.',
    TRANSCRIPT_BROKEN = '!',
} TranscriptSide;

typedef struct Transcript Transcript;

Transcript *transcript_new(void);
void transcript_free(Transcript *transcript);

void transcript_add(Transcript *transcript, TranscriptSide side, const char *bytes, size_t size);
/* A string for each turn, which is all that one side said before the other spoke. It opens with the
 * TranscriptSide. Every address, name and identifier is replaced by text of the same length, so
 * that each Content-Length stays right. `device` is the name by which the source was known. */
char **transcript_export(const Transcript *transcript, const char *device);
