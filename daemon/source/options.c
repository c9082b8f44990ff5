/* mirasink-source's command line, and the styles that it can imitate. */
#include "source/options.h"

#include "base/bus-names.h"
#include "base/error.h"
#include "base/text.h"
#include "lib/discovery/mice.h"
#include "lib/uibc/capability.h"

#define GENERIC (1U << UIBC_GENERIC)
#define HIDC (1U << UIBC_HIDC)

static const Style styles[] = {
    {.name = "android",
     .product = "mirasink-source/" MIRASINK_VERSION " (as Android)",
     .pmt_pid = 0x0100,
     .pcr_pid = 0x1000,
     .ssrc = 0xdeadbeef,
     .bounded_pes = true,
     .short_pcr = true,
     .pts_lead_ms = -30,
     .idr_seconds = 15,
     .audio = WFD_AUDIO_AAC,
     .input = GENERIC | HIDC},
    {.name = "windows",
     .product = "mirasink-source/" MIRASINK_VERSION " (as Windows)",
     .pmt_pid = 0x0100,
     .pcr_pid = 0x1000,
     .ssrc = 0x5eed0001,
     .marks_frames = true,
     .pts_lead_ms = 100,
     .idr_seconds = 15,
     .audio = WFD_AUDIO_LPCM,
     .input = HIDC,
     .knows_extensions = true},
    {.name = "gnome",
     .product = "mirasink-source/" MIRASINK_VERSION " (as GNOME)",
     .pmt_pid = 0x0020,
     .pcr_pid = 0x1011,
     .ssrc = 1,
     .bounded_pes = true,
     .fills_datagrams = true,
     .pts_lead_ms = 125,
     .idr_seconds = 10,
     .audio = WFD_AUDIO_AAC},
};

typedef struct {
    char *listen, *style, *pes, *mode, *audio, *input, *sink, *codec, *then, *latency, *voice_codec,
        *again;
} Words;

static bool read_mode(const char *flag, const char *word, WfdMode *mode, GError **error) {
    WfdVideoFormats all = wfd_video_formats_all(WFD_PROFILE_BASELINE);
    wfd_video_formats_add_large(&all, (WfdMode){0});
    return !word || (wfd_mode_parse(word, mode) && wfd_video_formats_has(&all, *mode)) ||
           error_set(error, "%s: \"%s\" is not a Wi-Fi Display mode such as 1280x720p30", flag,
                     word);
}

static bool read_extensions(SourceOptions *options, const Words *words, GError **error) {
    if (words->codec && !text_is(words->codec, "h264") && !text_is(words->codec, "h265"))
        return error_set(error, "--codec: \"%s\" is not h264 or h265", words->codec);
    options->codec = text_is(words->codec, "h265") ? WFD_H265 : WFD_H264;
    options->sets_latency = words->latency != NULL;
    if (words->latency && !latency_mode_parse(words->latency, &options->latency))
        return error_set(error, "--latency: \"%s\" is not low, normal or high", words->latency);
    if ((words->latency || words->then || options->cursor) && !options->style.knows_extensions)
        return error_set(error, "--cursor, --latency and --then need --style windows");
    if (words->sink && words->listen)
        return error_set(error, "--announce chooses where to listen; leave --listen out");
    return read_mode("--then", words->then, &options->second_mode, error) &&
           (!words->sink || address_resolve(&options->sink, words->sink, MICE_PORT, error));
}

static bool read_our_own(SourceOptions *options, const Words *words, GError **error) {
    int codec = words->voice_codec
                    ? text_find(words->voice_codec, (const char *const[]){"l16", "pcmu"}, 2)
                    : 0;
    int again = words->again
                    ? text_find(words->again, (const char *const[]){"never", "ask", "wait"}, 3)
                    : 0;
    if (codec < 0)
        return error_set(error, "--voice-codec: \"%s\" is not l16 or pcmu", words->voice_codec);
    if (again < 0)
        return error_set(error, "--again: \"%s\" is not never, ask or wait", words->again);
    if (again && words->sink)
        return error_set(error, "--again is for Wi-Fi Direct; leave --announce out");
    if ((options->voice || options->takes_forwarded) && !options->style.input)
        return error_set(error, "--voice and --forwarded need input; choose some with --uibc");
    options->voice_codec = options->voice ? VOICE_L16 + codec : VOICE_NONE;
    options->again = (Again)again;
    return true;
}

static bool read_words(SourceOptions *options, const Words *words, GError **error) {
    size_t style = 0;
    while (words->style && style < G_N_ELEMENTS(styles) &&
           !text_is(words->style, styles[style].name))
        style++;
    if (style == G_N_ELEMENTS(styles))
        return error_set(error, "--style: \"%s\" is not android, windows or gnome", words->style);
    options->style = styles[style];

    if (words->pes && !text_is(words->pes, "open") && !text_is(words->pes, "bounded"))
        return error_set(error, "--pes: \"%s\" is not open or bounded", words->pes);
    if (words->pes)
        options->style.bounded_pes = text_is(words->pes, "bounded");

    static const char *const inputs[] = {"none", [GENERIC] = "generic", [HIDC] = "hidc",
                                         [GENERIC | HIDC] = "both"};
    int input = words->input ? text_find(words->input, inputs, G_N_ELEMENTS(inputs))
                             : (int)options->style.input;
    if (input < 0)
        return error_set(error, "--uibc: \"%s\" is not generic, hidc, both or none", words->input);
    options->style.input = (unsigned)input;

    options->audio_forced = words->audio != NULL;
    if (words->audio && !wfd_audio_codec_parse(words->audio, &options->style.audio))
        return error_set(error, "--audio: \"%s\" is not aac, lpcm, ac3 or none", words->audio);

    return read_mode("--mode", words->mode, &options->mode, error) &&
           read_extensions(options, words, error) && read_our_own(options, words, error) &&
           address_resolve(&options->listen, words->listen ? words->listen : "127.0.0.1",
                           DEFAULT_RTSP_PORT, error);
}

bool source_options_parse(SourceOptions *options, int argc, char **argv, GError **error) {
    Words words = {0};
    int kilobits = 8000;
    int frames = 0;
    int max_age = 0;
    gboolean json = FALSE;
    gboolean inject = FALSE;
    gboolean version = FALSE;
    gboolean discover = FALSE;
    gboolean cursor = FALSE;
    gboolean forwarded = FALSE;
    const GOptionEntry entries[] = {
        {"listen", 0, 0, G_OPTION_ARG_FILENAME, &words.listen,
         "Where to wait for the sink (default: 127.0.0.1:7236)", "HOST[:PORT]"},
        {"announce", 0, 0, G_OPTION_ARG_FILENAME, &words.sink,
         "Ask this sink on the LAN to dial us", "HOST[:PORT]"},
        {"discover", 0, 0, G_OPTION_ARG_NONE, &discover, "List the sinks on the LAN", NULL},
        {"codec", 0, 0, G_OPTION_ARG_FILENAME, &words.codec, "The video's (default: h264)",
         "h264|h265"},
        {"then", 0, 0, G_OPTION_ARG_FILENAME, &words.then, "Change to this mode in mid-stream",
         "1280x720p30"},
        {"latency", 0, 0, G_OPTION_ARG_FILENAME, &words.latency, "Ask for this latency mode",
         "low|normal|high"},
        {"cursor", 0, 0, G_OPTION_ARG_NONE, &cursor, "Send a moving pointer apart from the video",
         NULL},
        {"style", 0, 0, G_OPTION_ARG_FILENAME, &words.style,
         "Whose packing to imitate (default: android)", "android|windows|gnome"},
        {"pes", 0, 0, G_OPTION_ARG_FILENAME, &words.pes, "Override the style's video PES length",
         "open|bounded"},
        {"mode", 0, 0, G_OPTION_ARG_FILENAME, &words.mode,
         "Send this mode, whatever the sink offers", "1280x720p30"},
        {"audio", 0, 0, G_OPTION_ARG_FILENAME, &words.audio,
         "Send this sound, whatever the sink offers", "aac|lpcm|ac3|none"},
        {"bitrate", 0, 0, G_OPTION_ARG_INT, &kilobits, "The video's limit (default: 8000)",
         "KBIT/S"},
        {"file", 0, 0, G_OPTION_ARG_FILENAME, &options->file,
         "Cast this file instead of the test card", "FILE"},
        {"frames", 0, 0, G_OPTION_ARG_INT, &frames, "Stand still after so many pictures", "N"},
        {"duration", 0, 0, G_OPTION_ARG_DOUBLE, &options->duration, "End the session after so long",
         "SECONDS"},
        {"uibc", 0, 0, G_OPTION_ARG_FILENAME, &words.input, "Override which input the style takes",
         "generic|hidc|both|none"},
        {"json", 0, 0, G_OPTION_ARG_NONE, &json, "Print the sink's input as JSON", NULL},
        {"inject", 0, 0, G_OPTION_ARG_NONE, &inject, "Let the sink's input control this machine",
         NULL},
        {"max-input-age", 0, 0, G_OPTION_ARG_INT, &max_age,
         "Drop input aimed at a picture that was replaced longer ago", "MS"},
        {"forwarded", 0, 0, G_OPTION_ARG_NONE, &forwarded,
         "Take third devices' input with their identifiers", NULL},
        {"voice", 0, 0, G_OPTION_ARG_FILENAME, &options->voice,
         "Take speech from the sink, and play or save it", "play|FILE.wav"},
        {"voice-codec", 0, 0, G_OPTION_ARG_FILENAME, &words.voice_codec, "Its codec (default: l16)",
         "l16|pcmu"},
        {"again", 0, 0, G_OPTION_ARG_FILENAME, &words.again,
         "Cast once more on the same P2P group, at our request or the sink's", "ask|wait"},
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context =
        g_option_context_new("- a Miracast source for trying sinks");
    g_option_context_add_main_entries(context, entries, NULL);
    bool good = g_option_context_parse(context, &argc, &argv, error);
    options->cursor = cursor;
    options->discover = discover;
    options->takes_forwarded = forwarded;
    good = good && read_words(options, &words, error);
    g_free(words.sink);
    g_free(words.codec);
    g_free(words.then);
    g_free(words.latency);
    g_free(words.voice_codec);
    g_free(words.again);
    g_free(words.listen);
    g_free(words.style);
    g_free(words.pes);
    g_free(words.mode);
    g_free(words.audio);
    g_free(words.input);
    if (!good)
        return false;

    if (argc > 1)
        return error_set(error, "\"%s\" is not an option; see mirasink-source --help", argv[1]);
    if (kilobits < 100 || kilobits > 200000)
        return error_set(error, "--bitrate runs from 100 to 200000");
    if (frames < 0 || max_age < 0 || !(options->duration >= 0 && options->duration < 1e9))
        return error_set(error, "--frames, --duration and --max-input-age must not be negative");
    if (options->file && !g_file_test(options->file, G_FILE_TEST_EXISTS))
        return error_set(error, "--file: there is no %s", options->file);
    options->kilobits = (unsigned)kilobits;
    options->frames = (unsigned)frames;
    options->max_input_age = MSEC(max_age);
    options->json = json;
    options->inject = inject;
    options->print_version = version;
    return true;
}
