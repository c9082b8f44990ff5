/* Gives the microphone, the panel and the hand-over their parts of the player. */
#include "base/bus-client.h"
#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/text.h"
#include "player/service-private.h"

static void on_microphone_failed(void *data, const char *cause) {
    Service *service = data;
    g_autofree char *text =
        g_strdup_printf("voice: nothing is recorded (%s); check input.microphone", cause);
    g_autofree char *clean = text_clean(text, MAX_TEXT);
    g_clear_pointer(&service->microphone, microphone_free);
    bus_emit(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "Problem",
             g_variant_new("(sb)", clean, FALSE));
    bus_emit(service->bus, PLAYER_PATH, PLAYER_INTERFACE, "Voice",
             g_variant_new("(@ay)", bus_new_bytes("", 0)));
}

int service_on_listen(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    VoiceCodec codec = VOICE_NONE;
    g_autoptr(GError) error = NULL;
    g_clear_pointer(&service->microphone, microphone_free);
    if (sd_bus_message_read(call, "u", &codec) > 0 && codec != VOICE_NONE && service->has_own_cast)
        service->microphone =
            microphone_new(service->bus, service->settings.microphone, codec % VOICE_CODECS,
                           service->playback, on_microphone_failed, service, &error);
    if (error)
        on_microphone_failed(service, error->message);
    return sd_bus_reply_method_return(call, "");
}

int service_on_handover(sd_bus_message *call, void *data, sd_bus_error *bus_error) {
    Service *service = data;
    HandoverMode mode = HANDOVER_STOP;
    const char *units = NULL;
    int players = 0;
    int wanted = 0;
    if (sd_bus_message_read(call, "usbb", &mode, &units, &players, &wanted) > 0)
        handover_follow(service->handover, mode, units, players, wanted);
    return sd_bus_reply_method_return(call, "");
}

static void on_touch(void *capture, const InputEvent *event) {
    capture_handle_panel(capture, event);
}

static void on_touch_screen(void *capture, bool is_there) {
    capture_set_panel(capture, is_there);
}

void service_open_panel(Service *service) {
    if (!text_is(service->settings.panel_output, "none"))
        service->panel = panel_new(&service->settings,
                                   &(PanelCallbacks){on_touch, on_touch_screen, service->capture});
}

void service_show_on_panel(Service *service, VideoOutput *video) {
    if (service->panel)
        panel_follow(service->panel, video, presenter_idle_screen(service->presenter));
}
