/* Chooses the text of the idle screen, which the player only lays out. */
#pragma once

#include "sink/admission/admission.h"

typedef struct Notices Notices;

/* Keeps the idle screen in step with the sink, and passes on the answers given there. */
Notices *notices_new(Admission *admission);
void notices_free(Notices *notices);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Notices, notices_free)
