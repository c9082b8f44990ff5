/* What the source asks in M3, and what it chooses from the answer. */
#pragma once

#include "source/options.h"

/* A plain value. */
typedef struct {
    WfdMode mode;
    WfdAudioCodec audio;
    unsigned kilobits;
    bool takes_reports;
    uint16_t cursor_port; /* 0 if the pointer is not to be sent */

} Choice;

char *choice_m3_names(const SourceOptions *options);
/* Fails if the sink lacks what the options need. */
bool choice_make(Choice *choice, const SourceOptions *options, const GPtrArray *offer,
                 GError **error);
/* The lines of M4 that state it. */
char *choice_format(const Choice *choice, const SourceOptions *options);
