#include "sink/screen/banners.h"

#include <math.h>

#include "base/language.h"

/* A link is poor if it has lost this many of the last packets, after any were sent again. */
#define POOR_LINK_PERCENT 2
#define POOR_LINK_PACKETS 500
#define POOR_LINK_INTERVAL SECONDS(60)

/* What a banner reports a change of. */
typedef struct {
    unsigned session; /* its number once it has had a picture, or else 0 */
    bool is_paused, is_released, mute;
    double volume;
    unsigned reminder; /* 0 unless the player awaits a click, and new each time that it says so */
} Scene;

struct Banners {
    Sink *sink;
    unsigned reminder;
    Scene scene;
    uint64_t packets, lost; /* when the link was judged last */
    Usec next_warning;
};

static Scene scene_of(const Banners *banners) {
    const Sink *sink = banners->sink;
    const Session *session = sink->session;
    WfdState state = session ? rtsp_connection_status(session->rtsp)->state : WFD_ENDED;
    return (Scene){session && session->has_had_picture ? session->number : 0,
                   state == WFD_PAUSED,
                   player_input_is_released(sink->player),
                   sink->settings.mute,
                   sink->settings.volume,
                   banners->reminder};
}

static bool has_link_turned_poor(Banners *banners) {
    uint64_t packets = session_figure(banners->sink->session, "packets");
    uint64_t lost = session_figure(banners->sink->session, "packets-lost");
    bool has_started_anew = packets < banners->packets || lost < banners->lost;
    if (!has_started_anew && packets - banners->packets < POOR_LINK_PACKETS)
        return false;
    bool is_poor = !has_started_anew && usec_now() >= banners->next_warning &&
                   100 * (lost - banners->lost) >= POOR_LINK_PERCENT * (packets - banners->packets);
    banners->packets = packets;
    banners->lost = lost;
    if (is_poor)
        banners->next_warning = usec_now() + POOR_LINK_INTERVAL;
    return is_poor;
}

/* A floating phrase, or NULL if there is no news. */
static GVariant *choose_phrase(Banners *banners, Scene before, Scene now) {
    const Sink *sink = banners->sink;
    if (now.session && now.session != before.session) {
        g_autofree char *label = session_label(sink->session);
        return now.reminder ? PHRASE("{0} is connected. Click or touch here to control it", label)
                            : PHRASE("{0} is connected", label);
    }
    if (now.reminder && now.reminder != before.reminder)
        return PHRASE("Click or touch here to control the device", "");
    if (now.mute != before.mute || now.volume != before.volume)
        return now.mute ? PHRASE("Sound off", "")
                        : PHRASE("Volume {0}%", FAILURE_NUMBER(lround(100 * now.volume)));
    if (!now.session)
        return NULL;
    if (now.is_paused && !before.is_paused)
        return PHRASE("The cast is paused", "");
    if (now.is_released != before.is_released ||
        (before.reminder && !now.reminder && sink->input_captured))
        return now.is_released ? PHRASE("Keyboard and mouse are released", "")
                               : PHRASE("Keyboard and mouse control the device", "");
    return has_link_turned_poor(banners) ? PHRASE("The connection is poor", "") : NULL;
}

static void update(void *data) {
    Banners *banners = data;
    Scene before = banners->scene;
    banners->scene = scene_of(banners);
    if (banners->scene.session != before.session)
        *banners = (Banners){
            .sink = banners->sink, .reminder = banners->reminder, .scene = banners->scene};
    GVariant *phrase =
        banners->sink->config->shows_banner ? choose_phrase(banners, before, banners->scene) : NULL;
    if (phrase)
        player_show_banner(banners->sink->player, phrase);
}

static void on_awaits_click(void *data, GVariant *fields) {
    Banners *banners = data;
    bool waits = false;
    READ_FIELDS(fields, NAMED("waits", "b", &waits));
    banners->reminder = waits ? MAX(banners->reminder + 1, 1) : 0;
    update(banners);
}

Banners *banners_new(Sink *sink) {
    Banners *banners = g_new(Banners, 1);
    *banners = (Banners){.sink = sink};
    banners->scene = scene_of(banners);
    player_listen(player_channel(sink->player), "AwaitsClick", on_awaits_click, banners);
    sink_observe(sink, update, banners);
    return banners;
}

void banners_free(Banners *banners) {
    sink_unobserve(banners->sink, banners);
    player_unlisten(player_channel(banners->sink->player), banners);
    g_free(banners);
}
