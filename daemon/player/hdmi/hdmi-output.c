#include "player/hdmi/hdmi-output.h"

#include <libudev.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/log.h"
#include "base/text.h"
#include "lib/hdmi/edid.h"
#include "player/hdmi/cec-adapter.h"

struct Television {
    sd_bus *bus;
    const PlayerSettings *settings;
    TelevisionCallbacks callbacks;
    struct udev *udev;
    struct udev_monitor *monitor;
    Watch watch;

    char *connector;
    EdidFacts edid;
    CecAdapter *adapter;
    bool has_complained, has_remote;
    bool shown, must_wake;
    uint32_t key;
    GVariant *told;
};

static LipFacts gather_facts(Television *television, const Cec *cec) {
    SoundRoute route = television->settings->sound_route;
    LipFacts facts = lip_facts_none();
    facts.edid_video = television->edid.video_ms;
    facts.edid_audio = television->edid.audio_ms;
    facts.assumes_mpeg_h = television->settings->assumes_mpeg_h;
    facts.sound_is_elsewhere = route == SOUND_TO_OTHER;
    if (cec)
        cec_describe(cec, &facts);
    if (route == SOUND_TO_SCREEN)
        facts.audio_sink = facts.length - 1;
    else if (route == SOUND_TO_AMPLIFIER && facts.audio_sink == facts.length - 1)
        facts.audio_sink = facts.length;
    return facts;
}

static char *name_output(const Television *television, const Cec *cec) {
    const char *product = television->edid.product;
    return g_strconcat(television->connector, *product ? ":" : "", product,
                       cec && cec->amplifier_plays ? "+amplifier" : "", NULL);
}

static GVariant *figure_to_variant(LipFigure figure) {
    return g_variant_new("(iuu)", figure.ms, figure.origin, figure.equation);
}

static void tell_latencies(Television *television, Cec *cec) {
    g_autofree char *output = name_output(television, cec);
    LipFacts facts = gather_facts(television, cec);
    output_latencies_read(television->settings->latencies, output, &facts);
    if (cec)
        cec_want_decoder(cec, lip_sync_ideal_decoder(&facts), usec_now());
    LipVerdict verdict = lip_sync_decide(&facts);

    g_autoptr(GVariant) before = television->told;
    television->told = g_variant_ref_sink(g_variant_new(
        "(si@(iuu)@(iuu)@(iuu)bu)", output, verdict.delay, figure_to_variant(verdict.video),
        figure_to_variant(verdict.path), figure_to_variant(verdict.decoder), cec != NULL,
        cec ? cec->danol.state : DANOL_OFF));
    if (!before || !g_variant_equal(before, television->told))
        bus_emit(television->bus, PLAYER_PATH, PLAYER_INTERFACE, "Latencies", television->told);
}

static void pass_key(const Television *television, uint32_t key, bool down) {
    if (key)
        television->callbacks.on_key(
            television->callbacks.data,
            &(InputEvent){INPUT_KEY, key, down, (uint8_t)key_character(key, false)});
}

static void follow_remote(Television *television, const Cec *cec) {
    bool has_remote = cec && !cec_adapter_passes_keys(television->adapter);
    uint32_t key = has_remote ? cec->key : 0;
    if (key != television->key) {
        pass_key(television, television->key, false);
        pass_key(television, television->key = key, true);
    }
    if (has_remote != television->has_remote)
        television->callbacks.on_remote(television->callbacks.data,
                                        television->has_remote = has_remote);
}

static void update(void *data) {
    Television *television = data;
    Cec *cec = cec_adapter_speaker(television->adapter);
    if (cec && television->must_wake)
        cec_set_shown(cec, television->shown);
    television->must_wake &= !cec;
    follow_remote(television, cec);
    tell_latencies(television, cec);
    if (cec)
        cec_adapter_flush(television->adapter);
}

static void on_plug(void *data) {
    Television *television = data;
    udev_device_unref(udev_monitor_receive_device(television->monitor));
    television->callbacks.on_plug(television->callbacks.data);
}

Television *television_new(sd_bus *bus, const PlayerSettings *settings,
                           const TelevisionCallbacks *callbacks) {
    Television *television = g_new(Television, 1);
    *television = (Television){bus,
                               settings,
                               *callbacks,
                               udev_new(),
                               .connector = g_strdup("none"),
                               .edid = edid_read(NULL, 0)};
    struct udev_monitor *monitor = television->monitor =
        udev_monitor_new_from_netlink(television->udev, "udev");
    if (monitor && udev_monitor_filter_add_match_subsystem_devtype(monitor, "drm", NULL) >= 0 &&
        udev_monitor_filter_add_match_subsystem_devtype(monitor, "cec", NULL) >= 0 &&
        udev_monitor_enable_receiving(monitor) >= 0)
        watch_init(&television->watch, udev_monitor_get_fd(monitor), EPOLLIN, on_plug, television);
    return television;
}

void television_free(Television *television) {
    g_clear_pointer(&television->adapter, cec_adapter_free);
    watch_deinit(&television->watch);
    udev_monitor_unref(television->monitor);
    udev_unref(television->udev);
    g_clear_pointer(&television->told, g_variant_unref);
    g_free(television->connector);
    g_free(television);
}

/* The cable may have moved to another socket, which has an adapter of its own. */
static void find_adapter(Television *television) {
    const PlayerSettings *settings = television->settings;
    g_autoptr(GError) error = NULL;
    if (cec_adapter_speaker(television->adapter) || text_is(settings->cec_device, "none"))
        return;
    g_clear_pointer(&television->adapter, cec_adapter_free);
    television->adapter =
        cec_adapter_open(settings->cec_device, settings->name, settings->negotiates_latency, update,
                         television, &error);
    if (error && !television->has_complained)
        log_warning("display: %s", error->message);
    television->has_complained = error != NULL;
}

void television_follow_display(Television *television, const Output *display) {
    GBytes *edid = display ? display->edid : NULL;
    television->edid =
        edid_read(edid ? g_bytes_get_data(edid, NULL) : NULL, edid ? g_bytes_get_size(edid) : 0);
    g_free(television->connector);
    television->connector =
        text_clean(display && *display->connector ? display->connector : "none", 32);
    find_adapter(television);
    if (television->adapter)
        cec_adapter_set_place(television->adapter, television->edid.place);
    update(television);
}

void television_set_shown(Television *television, bool shown) {
    if (shown == television->shown || !television->settings->wakes_television)
        return;
    television->shown = shown;
    television->must_wake = true;
    update(television);
}
