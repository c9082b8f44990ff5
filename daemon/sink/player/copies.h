/* Copies of the picture and of the stream, for programs on the public bus. Each function answers
 * the call, and returns as an sd-bus method does. */
#pragma once

#include "base/cleanup.h"

/* Asks the player on that bus for the picture as PNG, and passes its answer on later. */
int copies_answer_snapshot(sd_bus *player, sd_bus_message *call);
/* Answers with one end of a new socket pair, and leaves the other, to which the player should
 * write, in `recording`. Refuses while the earlier `recording` still has a reader. */
int copies_answer_record(OwnedFd *recording, sd_bus_message *call);
