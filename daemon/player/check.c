/* It opens each thing as a cast would, and shows and plays nothing. */
#include "player/check.h"

#include <glob.h>
#include <stdio.h>
#include <unistd.h>

#include "base/text.h"
#include "player/audio/audio-output.h"
#include "player/display/display.h"
#include "player/playback/decoders.h"
#include "player/settings.h"

static void print(const char *stage, const GError *error, const char *found) {
    g_autofree char *clean = text_clean(error ? error->message : found, 600);
    printf("%s%c %s\n", stage, error ? '!' : ':', clean);
}

static void check_decoders(const PlayerSettings *settings) {
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) decoders = player_settings_check(settings, &error);
    g_autofree char *names = decoders ? g_strjoinv(", then ", decoders) : NULL;
    g_autofree char *aac = decoders_audio_chain(WFD_AUDIO_AAC);
    if (decoders && !aac)
        puts("decoder! there is none for AAC, so most phones will be silent; install "
             "gstreamer1.0-libav and "
             "gstreamer1.0-plugins-good");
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
    if (readable < count)
        printf("input! %zu of %zu input devices may not be opened; add the player's user to the "
               "group input\n",
               count - readable, count);
    else
        printf("input: %zu devices may be opened\n", count);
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
        puts("input: comes through the window");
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
