#include "sink/session/lip-sync.h"

#define MAX_OUTPUT_NAME 64

static void read_figure(GVariant *fields, const char *name, LipFigure *figure) {
    g_autoptr(GVariant) parts = NULL;
    READ_FIELDS(fields, NAMED(name, "@a{sv}", &parts));
    READ_FIELDS(parts, NAMED("ms", "i", &figure->ms), NAMED("origin", "u", &figure->origin),
                NAMED("equation", "u", &figure->equation));
}

static void on_latencies(void *data, GVariant *fields) {
    LipSync *lip_sync = data;
    const char *output = "";
    LipVerdict *verdict = &lip_sync->verdict;
    if (!fields)
        return;
    READ_FIELDS(fields, NAMED("output", "s", &output), NAMED("delay-ms", "i", &verdict->delay),
                NAMED("cec", "b", &lip_sync->has_cec),
                NAMED("negotiation", "u", &lip_sync->negotiation));
    verdict->delay = CLAMP(verdict->delay, -LIP_MAX_LATENCY, LIP_MAX_LATENCY);
    read_figure(fields, "video", &verdict->video);
    read_figure(fields, "path", &verdict->path);
    read_figure(fields, "decoder", &verdict->decoder);
    g_free(lip_sync->output);
    /* The name becomes a key in the settings file, so it is limited to safe characters. */
    lip_sync->output = g_strcanon(g_strndup(*output ? output : "none", MAX_OUTPUT_NAME),
                                  G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS ":+-", '_');
    lip_sync->changed(lip_sync->data);
}

static void on_nudged(void *data, GVariant *fields) {
    LipSync *lip_sync = data;
    bool later = false;
    if (!lip_sync->calibrating || !READ_FIELDS(fields, NAMED("later", "b", &later)))
        return;
    lip_sync_set_trim(lip_sync, lip_sync_delay(lip_sync, false).trim +
                                    (later ? LIP_SYNC_TRIM_STEP : -LIP_SYNC_TRIM_STEP));
}

static void end_calibration(void *lip_sync) {
    lip_sync_calibrate(lip_sync, 0);
}

void lip_sync_init(LipSync *lip_sync, PlayerChannel *player, const Config *config,
                   Settings *settings, LoopCallback changed, void *data) {
    *lip_sync = (LipSync){.player = player,
                          .config = config,
                          .settings = settings,
                          .changed = changed,
                          .data = data,
                          .output = g_strdup("none")};
    timer_init(&lip_sync->calibration, end_calibration, lip_sync);
    player_listen(player, "Latencies", on_latencies, lip_sync);
    player_listen(player, "Nudged", on_nudged, lip_sync);
}

void lip_sync_deinit(LipSync *lip_sync) {
    player_unlisten(lip_sync->player, lip_sync);
    timer_deinit(&lip_sync->calibration);
    g_free(lip_sync->output);
}

LipDelay lip_sync_delay(const LipSync *lip_sync, bool input_is_in_use) {
    LipDelay delay = {.trim = lip_sync->config->trim_ms};
    delay.trim_is_stored = settings_get_trim(lip_sync->settings, lip_sync->output, &delay.trim);
    delay.trim = CLAMP(delay.trim, -CONFIG_MAX_TRIM, CONFIG_MAX_TRIM);
    if (input_is_in_use)
        delay.uncorrected = MAX(lip_sync->verdict.delay - (int)lip_sync->config->input_cap_ms, 0);
    delay.total = lip_sync->verdict.delay - delay.uncorrected + delay.trim;
    return delay;
}

void lip_sync_set_trim(LipSync *lip_sync, int ms) {
    settings_set_trim(lip_sync->settings, lip_sync->output,
                      &(int){CLAMP(ms, -CONFIG_MAX_TRIM, CONFIG_MAX_TRIM)});
    lip_sync->changed(lip_sync->data);
}

void lip_sync_reset_trim(LipSync *lip_sync) {
    settings_set_trim(lip_sync->settings, lip_sync->output, NULL);
    lip_sync->changed(lip_sync->data);
}

void lip_sync_calibrate(LipSync *lip_sync, Usec time) {
    lip_sync->calibrating = time > 0;
    timer_set(&lip_sync->calibration, time > 0 ? usec_now() + time : USEC_NEVER);
    lip_sync->changed(lip_sync->data);
}
