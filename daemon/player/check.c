/* The checks open each thing as a session would, but show and play nothing. */
#include "player/check.h"

#include <glob.h>
#include <stdio.h>
#include <unistd.h>

#include "base/failure.h"
#include "base/text.h"
#include "player/audio/audio-output.h"
#include "player/display/display.h"
#include "player/playback/decoders.h"
#include "player/settings.h"

static void print_failure(const char *check, const Failure *failure) {
    g_autofree char *cause = failure_cause(failure);
    g_autofree char *remedy = failure_remedy(failure);
    printf("%s\tfailed\t%s\t%s\n", check, cause, remedy);
}

static void print(const char *check, const GError *error, const char *found) {
    if (error) {
        Failure failure = failure_from_error(error, FAILURE_PLAYER_OTHER);
        print_failure(check, &failure);
        return;
    }
    g_autofree char *clean = text_clean(found, 600);
    printf("%s\tok\t%s\t\n", check, clean);
}

static void check_decoders(const PlayerSettings *settings) {
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) decoders = player_settings_check(settings, &error);
    g_autofree char *names = decoders ? g_strjoinv(", then ", decoders) : NULL;
    g_autofree char *aac = decoders_audio_chain(WFD_AUDIO_AAC);
    if (decoders && !aac)
        print_failure("decoder", FAILURE(FAILURE_NO_AAC_DECODER));
    else
        print("decoder", error, names);
}

static void check_console_input(void) {
    glob_t nodes;
    size_t count = glob("/dev/input/event*", 0, NULL, &nodes) == 0 ? nodes.gl_pathc : 0;
    size_t readable = 0;
    for (size_t i = 0; i < count; i++)
        readable += access(nodes.gl_pathv[i], R_OK | W_OK) == 0;
    globfree(&nodes);
    g_autofree char *found = g_strdup_printf("%zu devices may be opened", count);
    if (readable < count)
        print_failure("input", FAILURE(FAILURE_INPUT_DEVICES_FORBIDDEN,
                                       FAILURE_NUMBER(count - readable), FAILURE_NUMBER(count)));
    else
        print("input", NULL, found);
}

static void ignore_event(void *data, DisplayEvent event) {
}

static void ignore_input(void *data, const InputEvent *event) {
}

static Box no_bounds(void *data) {
    return (Box){0};
}

static void check_display(const PlayerSettings *settings) {
    g_autoptr(GError) error = NULL;
    Output *display = display_open(
        settings->video_sink,
        &(DisplayOptions){"", false, 0, ignore_event, ignore_input, no_bounds}, &error);
    g_autofree char *found =
        display ? g_strdup_printf("%s, %ux%u %s", display->driver->name, display->mode.width,
                                  display->mode.height, display->connector)
                : g_strdup("video.sink needs none");
    print("display", error, g_strchomp(found));
    if (display && !display->driver->is_console)
        print("input", NULL, "comes through the window");
    else
        check_console_input();
    g_clear_pointer(&display, display_free);
}

void check_run(const char *settings_text) {
    g_autoptr(GError) error = NULL;
    g_autoptr(GVariant) tuple = g_variant_parse(NULL, settings_text, NULL, NULL, NULL);
    g_auto(PlayerSettings) settings = {0};
    if (!player_settings_read(&settings, tuple, &error)) {
        print("decoder", error, NULL);
        return;
    }
    check_decoders(&settings);
    check_display(&settings);
    g_autofree char *sink = audio_output_probe(settings.audio_sink, NULL, &error);
    print("sound", error, sink);
}
