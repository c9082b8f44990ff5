#include "player/hdmi/hdmi-output.h"

#include <libudev.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/log.h"
#include "base/text.h"
#include "lib/hdmi/edid.h"
#include "player/hdmi/cec-adapter.h"

struct HdmiOutput {
    sd_bus *bus;
    const PlayerSettings *settings;
    HdmiOutputCallbacks callbacks;
    struct udev *udev;
    struct udev_monitor *monitor;
    Watch watch;

    char *connector;
    EdidFacts edid;
    CecAdapter *adapter;
    bool has_logged_error, has_remote;
    bool shown, must_wake;
    uint32_t key;
    GVariant *told;
};

static LipFacts gather_facts(HdmiOutput *hdmi, const Cec *cec) {
    SoundRoute route = hdmi->settings->sound_route;
    LipFacts facts = lip_facts_none();
    facts.edid_video = hdmi->edid.video_ms;
    facts.edid_audio = hdmi->edid.audio_ms;
    facts.assumes_mpeg_h = hdmi->settings->assumes_mpeg_h;
    facts.sound_is_elsewhere = route == SOUND_TO_OTHER;
    if (cec)
        cec_describe(cec, &facts);
    if (route == SOUND_TO_SCREEN)
        facts.audio_sink = facts.length - 1;
    else if (route == SOUND_TO_AMPLIFIER && facts.audio_sink == facts.length - 1)
        facts.audio_sink = facts.length;
    return facts;
}

static char *name_output(const HdmiOutput *hdmi, const Cec *cec) {
    const char *product = hdmi->edid.product;
    return g_strconcat(hdmi->connector, *product ? ":" : "", product,
                       cec && cec->amplifier_plays ? "+amplifier" : "", NULL);
}

static GVariant *figure_to_variant(LipFigure figure) {
    return g_variant_new("(iuu)", figure.ms, figure.origin, figure.equation);
}

static void tell_latencies(HdmiOutput *hdmi, Cec *cec) {
    g_autofree char *output = name_output(hdmi, cec);
    LipFacts facts = gather_facts(hdmi, cec);
    output_latencies_read(hdmi->settings->latencies, output, &facts);
    if (cec)
        cec_want_decoder(cec, lip_sync_ideal_decoder(&facts), usec_now());
    LipVerdict verdict = lip_sync_decide(&facts);

    g_autoptr(GVariant) before = hdmi->told;
    hdmi->told = g_variant_ref_sink(g_variant_new(
        "(si@(iuu)@(iuu)@(iuu)bu)", output, verdict.delay, figure_to_variant(verdict.video),
        figure_to_variant(verdict.path), figure_to_variant(verdict.decoder), cec != NULL,
        cec ? cec->danol.state : DANOL_OFF));
    if (!before || !g_variant_equal(before, hdmi->told))
        bus_emit(hdmi->bus, PLAYER_PATH, PLAYER_INTERFACE, "Latencies", hdmi->told);
}

static void pass_key(const HdmiOutput *hdmi, uint32_t key, bool down) {
    if (key)
        hdmi->callbacks.on_key(
            hdmi->callbacks.data,
            &(InputEvent){INPUT_KEY, key, down, (uint8_t)key_character(key, false)});
}

static void follow_remote(HdmiOutput *hdmi, const Cec *cec) {
    bool has_remote = cec && !cec_adapter_passes_keys(hdmi->adapter);
    uint32_t key = has_remote ? cec->key : 0;
    if (key != hdmi->key) {
        pass_key(hdmi, hdmi->key, false);
        pass_key(hdmi, hdmi->key = key, true);
    }
    if (has_remote != hdmi->has_remote)
        hdmi->callbacks.on_remote(hdmi->callbacks.data, hdmi->has_remote = has_remote);
}

static void update(void *data) {
    HdmiOutput *hdmi = data;
    Cec *cec = cec_adapter_state(hdmi->adapter);
    if (cec && hdmi->must_wake)
        cec_set_shown(cec, hdmi->shown);
    hdmi->must_wake &= !cec;
    follow_remote(hdmi, cec);
    tell_latencies(hdmi, cec);
    if (cec)
        cec_adapter_flush(hdmi->adapter);
}

static void on_plug(void *data) {
    HdmiOutput *hdmi = data;
    udev_device_unref(udev_monitor_receive_device(hdmi->monitor));
    hdmi->callbacks.on_plug(hdmi->callbacks.data);
}

HdmiOutput *hdmi_output_new(sd_bus *bus, const PlayerSettings *settings,
                            const HdmiOutputCallbacks *callbacks) {
    HdmiOutput *hdmi = g_new(HdmiOutput, 1);
    *hdmi = (HdmiOutput){bus,
                         settings,
                         *callbacks,
                         udev_new(),
                         .connector = g_strdup("none"),
                         .edid = edid_read(NULL, 0)};
    struct udev_monitor *monitor = hdmi->monitor =
        udev_monitor_new_from_netlink(hdmi->udev, "udev");
    if (monitor && udev_monitor_filter_add_match_subsystem_devtype(monitor, "drm", NULL) >= 0 &&
        udev_monitor_filter_add_match_subsystem_devtype(monitor, "cec", NULL) >= 0 &&
        udev_monitor_enable_receiving(monitor) >= 0)
        watch_init(&hdmi->watch, udev_monitor_get_fd(monitor), EPOLLIN, on_plug, hdmi);
    return hdmi;
}

void hdmi_output_free(HdmiOutput *hdmi) {
    g_clear_pointer(&hdmi->adapter, cec_adapter_free);
    watch_deinit(&hdmi->watch);
    udev_monitor_unref(hdmi->monitor);
    udev_unref(hdmi->udev);
    g_clear_pointer(&hdmi->told, g_variant_unref);
    g_free(hdmi->connector);
    g_free(hdmi);
}

/* The cable may have moved to another socket, which has an adapter of its own. */
static void find_adapter(HdmiOutput *hdmi) {
    const PlayerSettings *settings = hdmi->settings;
    g_autoptr(GError) error = NULL;
    if (cec_adapter_state(hdmi->adapter) || text_is(settings->cec_device, "none"))
        return;
    g_clear_pointer(&hdmi->adapter, cec_adapter_free);
    hdmi->adapter = cec_adapter_open(settings->cec_device, settings->name,
                                     settings->negotiates_latency, update, hdmi, &error);
    if (error && !hdmi->has_logged_error)
        log_warning("display: %s", error->message);
    hdmi->has_logged_error = error != NULL;
}

void hdmi_output_follow_display(HdmiOutput *hdmi, const Output *display) {
    GBytes *edid = display ? display->edid : NULL;
    hdmi->edid =
        edid_read(edid ? g_bytes_get_data(edid, NULL) : NULL, edid ? g_bytes_get_size(edid) : 0);
    g_free(hdmi->connector);
    hdmi->connector = text_clean(display && *display->connector ? display->connector : "none", 32);
    find_adapter(hdmi);
    if (hdmi->adapter)
        cec_adapter_set_physical_address(hdmi->adapter, hdmi->edid.physical_address);
    update(hdmi);
}

void hdmi_output_set_shown(HdmiOutput *hdmi, bool shown) {
    if (shown == hdmi->shown || !hdmi->settings->wakes_television)
        return;
    hdmi->shown = shown;
    hdmi->must_wake = true;
    update(hdmi);
}
