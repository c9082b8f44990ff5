/* Shared by service.c, which has the outputs and the idle screen; service-cast.c, which plays;
 * service-group.c; and service-extras.c. */

#pragma once

#include "base/handover.h"
#include "player/audio/microphone.h"
#include "player/hdmi/hdmi-output.h"
#include "player/input/capture.h"
#include "player/multiroom/follower.h"
#include "player/multiroom/leader.h"
#include "player/panel/panel.h"
#include "player/service.h"
#include "player/ui/calibration.h"
#include "player/ui/presenter.h"
#include "player/video/snapshot.h"

#define MAX_TEXT 500

struct Service {
    sd_bus *bus;
    sd_bus_slot *slot;
    PlayerSettings settings;
    char **decoders;      /* NULL until it is configured, as are the next three parts */
    char **h265_decoders; /* or NULL */
    Capture *capture;
    Presenter *presenter;
    HdmiOutput *hdmi;
    Output *display;
    Snapshots *snapshots;
    Calibration *calibration; /* or NULL */
    bool lacks_display;
    Timer display_search, replugged;

    LatencyMode latency;
    double volume;
    bool mute;
    Usec shift;
    Playback *playback;
    bool has_own_cast; /* and not the leader's */
    VideoSetup video;  /* for the playback; without decoders once it has been used */
    Timer statistics;

    MultiroomSetup multiroom;
    bool is_wanted_here; /* the idle screen has something to ask */
    bool input_wanted;
    Leader *leader;
    Follower *follower;

    Handover *handover;
    Microphone *microphone; /* or NULL */
    Panel *panel;           /* or NULL */
};

/* Each takes a call from the daemon. */
int service_on_start(sd_bus_message *call, void *data, sd_bus_error *bus_error);
int service_on_stop(sd_bus_message *call, void *data, sd_bus_error *bus_error);
int service_on_adjust(sd_bus_message *call, void *data, sd_bus_error *bus_error);
int service_on_record(sd_bus_message *call, void *data, sd_bus_error *bus_error);
int service_on_cursor(sd_bus_message *call, void *data, sd_bus_error *bus_error);
int service_on_multiroom(sd_bus_message *call, void *data, sd_bus_error *bus_error);

int service_on_listen(sd_bus_message *call, void *data, sd_bus_error *bus_error);
int service_on_handover(sd_bus_message *call, void *data, sd_bus_error *bus_error);
int service_fail(sd_bus_error *bus_error, const GError *error);
VideoOutput *service_video(const Service *service);
void service_search_display_later(Service *service);
void service_apply_adjustments(const Service *service);
void service_send_statistics(void *data);
/* Fills in the rest of the setup. `crashes` is how many players have died of this stream. */
bool service_play(Service *service, PlaybackSetup *setup, bool with_sound, unsigned crashes,
                  GError **error);
void service_stop_playing(Service *service);

/* Follows the leader, if that is our role and the sink has nothing of its own to show. */
void service_follow_if_free(Service *service);
void service_leave_multiroom(Service *service);

void service_open_panel(Service *service);
/* Gives it this picture, or with NULL the idle screen as it is now. */
void service_show_on_panel(Service *service, VideoOutput *video);
