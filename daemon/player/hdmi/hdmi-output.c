#include "player/hdmi/hdmi-output.h"

#include <libudev.h>

#include "base/log.h"
#include "base/player-protocol.h"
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
    /* While none has a screen, there is one for each socket, since any may have the television. */
    GPtrArray *adapters;
    bool has_logged_error, has_remote;
    bool shown, must_wake, is_active_source;
    uint32_t key;
    GVariant *told;
};

/* The one that has a logical address, or NULL. */
static CecAdapter *active_adapter(const HdmiOutput *hdmi) {
    for (unsigned i = 0; i < hdmi->adapters->len; i++)
        if (cec_adapter_state(hdmi->adapters->pdata[i]))
            return hdmi->adapters->pdata[i];
    return NULL;
}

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
    return FIELDS(NAMED("ms", "i", figure.ms), NAMED("origin", "u", figure.origin),
                  NAMED("equation", "u", figure.equation));
}

static void tell_latencies(HdmiOutput *hdmi, Cec *cec) {
    g_autofree char *output = name_output(hdmi, cec);
    LipFacts facts = gather_facts(hdmi, cec);
    output_latencies_read(hdmi->settings->latencies, output, &facts);
    if (cec)
        cec_want_decoder(cec, lip_sync_ideal_decoder(&facts), usec_now());
    LipVerdict verdict = lip_sync_decide(&facts);

    g_autoptr(GVariant) before = hdmi->told;
    hdmi->told = g_variant_ref_sink(FIELDS(
        NAMED("output", "s", output), NAMED("delay-ms", "i", verdict.delay),
        NAMED("video", "@*", figure_to_variant(verdict.video)),
        NAMED("path", "@*", figure_to_variant(verdict.path)),
        NAMED("decoder", "@*", figure_to_variant(verdict.decoder)), NAMED("cec", "b", cec != NULL),
        NAMED("negotiation", "u", cec ? cec->danol.state : DANOL_OFF)));
    if (!before || !g_variant_equal(before, hdmi->told))
        player_emit(hdmi->bus, "Latencies", hdmi->told);
}

static void pass_key(const HdmiOutput *hdmi, uint32_t key, bool down) {
    if (key)
        hdmi->callbacks.on_key(hdmi->callbacks.data,
                               &(InputEvent){.type = INPUT_KEY,
                                             .code = key,
                                             .down = down,
                                             .character = (uint8_t)key_character(key, false)});
}

static void follow_remote(HdmiOutput *hdmi, const Cec *cec) {
    bool has_remote = cec && !cec_adapter_passes_keys(active_adapter(hdmi));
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
    CecAdapter *adapter = active_adapter(hdmi);
    Cec *cec = cec_adapter_state(adapter);
    if (cec) {
        cec_carry_over(cec, hdmi->is_active_source && !hdmi->must_wake);
        if (hdmi->must_wake)
            cec_set_shown(cec, hdmi->shown);
        hdmi->must_wake = false;
        hdmi->is_active_source = hdmi->shown && cec->is_shown;
    }
    follow_remote(hdmi, cec);
    tell_latencies(hdmi, cec);
    if (cec)
        cec_adapter_flush(adapter);
}

static void on_plug(void *data) {
    HdmiOutput *hdmi = data;
    udev_device_unref(udev_monitor_receive_device(hdmi->monitor));
    hdmi->callbacks.on_plug(hdmi->callbacks.data);
}

static void free_adapter(void *adapter) {
    cec_adapter_free(adapter);
}

HdmiOutput *hdmi_output_new(sd_bus *bus, const PlayerSettings *settings,
                            const HdmiOutputCallbacks *callbacks) {
    HdmiOutput *hdmi = g_new(HdmiOutput, 1);
    *hdmi = (HdmiOutput){.bus = bus,
                         .settings = settings,
                         .callbacks = *callbacks,
                         .udev = udev_new(),
                         .connector = g_strdup("none"),
                         .edid = edid_read(NULL, 0),
                         .adapters = g_ptr_array_new_with_free_func(free_adapter)};
    struct udev_monitor *monitor = hdmi->monitor =
        udev_monitor_new_from_netlink(hdmi->udev, "udev");
    if (monitor && udev_monitor_filter_add_match_subsystem_devtype(monitor, "drm", NULL) >= 0 &&
        udev_monitor_filter_add_match_subsystem_devtype(monitor, "cec", NULL) >= 0 &&
        udev_monitor_enable_receiving(monitor) >= 0)
        watch_init(&hdmi->watch, udev_monitor_get_fd(monitor), EPOLLIN, on_plug, hdmi);
    return hdmi;
}

void hdmi_output_free(HdmiOutput *hdmi) {
    g_ptr_array_unref(hdmi->adapters);
    watch_deinit(&hdmi->watch);
    udev_monitor_unref(hdmi->monitor);
    udev_unref(hdmi->udev);
    g_clear_pointer(&hdmi->told, g_variant_unref);
    g_free(hdmi->connector);
    g_free(hdmi);
}

static gboolean has_path(const void *adapter, const void *path) {
    return g_strcmp0(cec_adapter_path(adapter), path) == 0;
}

/* The cable may have moved to another socket, which has an adapter of its own. One that is still
 * wanted stays open, since closing it would drop what it has yet to send. */
static void find_adapters(HdmiOutput *hdmi) {
    const PlayerSettings *settings = hdmi->settings;
    if (text_is(settings->cec_device, "none"))
        return;
    bool is_named = !text_is(settings->cec_device, "auto");
    const CecAdapter *active = active_adapter(hdmi);
    const char *only = is_named ? settings->cec_device : active ? cec_adapter_path(active) : NULL;
    g_auto(GStrv) paths = only ? g_strdupv((char *[]){(char *)only, NULL}) : cec_adapter_find();
    for (unsigned i = hdmi->adapters->len; i-- > 0;) {
        const char *path = cec_adapter_path(hdmi->adapters->pdata[i]);
        if (!path || !g_strv_contains((const char *const *)paths, path))
            g_ptr_array_remove_index(hdmi->adapters, i);
    }
    for (char **path = paths; *path; path++) {
        if (g_ptr_array_find_with_equal_func(hdmi->adapters, *path, has_path, NULL))
            continue;
        g_autoptr(GError) error = NULL;
        CecAdapter *adapter = cec_adapter_open(*path, settings->name, settings->negotiates_latency,
                                               update, hdmi, &error);
        if (adapter)
            g_ptr_array_add(hdmi->adapters, adapter);
        else if (is_named && !hdmi->has_logged_error)
            log_warning("display: %s", error->message);
        hdmi->has_logged_error = !adapter;
    }
}

void hdmi_output_follow_screen(HdmiOutput *hdmi, const Backend *backend) {
    hdmi->edid = backend_edid_facts(backend);
    g_free(hdmi->connector);
    hdmi->connector = text_clean(backend && *backend->connector ? backend->connector : "none", 32);
    find_adapters(hdmi);
    for (unsigned i = 0; i < hdmi->adapters->len; i++)
        cec_adapter_set_physical_address(hdmi->adapters->pdata[i], hdmi->edid.physical_address);
    update(hdmi);
}

void hdmi_output_close_adapters(HdmiOutput *hdmi) {
    g_ptr_array_set_size(hdmi->adapters, 0);
    hdmi->has_logged_error = false;
}

void hdmi_output_set_shown(HdmiOutput *hdmi, bool shown) {
    if (shown == hdmi->shown || !hdmi->settings->wakes_television)
        return;
    hdmi->shown = shown;
    hdmi->must_wake = true;
    if (shown && !active_adapter(hdmi)) {
        find_adapters(hdmi);
        for (unsigned i = 0; i < hdmi->adapters->len; i++)
            cec_adapter_wake(hdmi->adapters->pdata[i]);
    }
    update(hdmi);
}
