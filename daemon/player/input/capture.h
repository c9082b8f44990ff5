/* Decides which input goes to the source, and sends it to the daemon with positions as fractions of
 * the picture. Main thread only. */
#pragma once

#include "base/loop.h"
#include "lib/uibc/key-codes.h"
#include "player/output/output.h"

typedef struct Capture Capture;

/* It signals Seat, Input, AwaitsClick and Clicked on the bus. The callbacks are for the chord while
 * there is no picture, and for the chord when it is held. The output and the chord must outlive it.
 */
Capture *capture_new(sd_bus *bus, Output *output, const Chord *chord, LoopCallback on_idle_chord,
                     LoopCallback on_held_chord, void *data);
void capture_free(Capture *capture);

void capture_set_backend(Capture *capture, Backend *backend);
/* Whether a cast has the screen. */
void capture_set_casting(Capture *capture, bool is_casting);
/* Restores whether the chord has released the devices earlier in this session. It counts from the
 * next capture_set_wanted. */
void capture_set_released(Capture *capture, bool released);
/* Whether someone at the screen has asked for the cast or accepted it. On a desktop, any other cast
 * gets no input before its window has been clicked or touched. */
void capture_set_invited(Capture *capture, bool is_invited);
void capture_set_wanted(Capture *capture, bool wanted, bool source_draws_pointer);
/* The display's devices or focus have changed. */
void capture_follow_seat(Capture *capture);

/* Takes an event whose position is in upright pixels of the display. */
void capture_handle_input(Capture *capture, const InputEvent *event);

/* A television's remote control, whose keys come like any others. */
void capture_set_remote(Capture *capture, bool is_there);
unsigned capture_devices(const Capture *capture);
/* Sends captured input to the callback instead of the daemon, until the callback is NULL again. */
void capture_divert(Capture *capture, InputCallback callback, void *data);
/* Gives the daemon an event whose position is already a fraction of the picture. `follower` names
 * the multiroom follower that it came from, or is "" for local input. */
void capture_signal(const Capture *capture, const InputEvent *event, const char *follower);
/* A panel's touches have such positions too, and need no focus. */
void capture_set_panel(Capture *capture, bool has_touch);
void capture_handle_panel(Capture *capture, const InputEvent *event);
