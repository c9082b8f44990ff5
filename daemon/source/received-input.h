/* One UIBC message from the sink, and how it is printed. */
#pragma once

#include "base/usec.h"
#include "lib/rtsp/video-format.h"
#include "lib/uibc/packet.h"
#include "source/hid-reader.h"

/* One message from the sink, and all that is known about it. */
typedef struct {
    const UibcMessage *message;
    WfdMode mode;
    int stamp;
    Usec round_trip; /* since the picture that it was aimed at was sent; negative if unknown */
    bool dropped;
    const HidReading *reading, *before; /* for a HID input report; else NULL */
    unsigned sender;                    /* a third device, or 0 */
    const char *sender_name;
} ReceivedInput;

/* Writes one line to standard output. */
void received_input_print(const ReceivedInput *input, bool json);
