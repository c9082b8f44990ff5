/* RTSP: the parser, the parameters, and the state machine as a whole. */
#include "fuzz.h"
#include "lib/rtsp/machine.h"
#include "lib/rtsp/params.h"
#include "lib/rtsp/parser.h"
#include "lib/rtsp/transcript.h"

/* Ends a piece of the session's input. The byte after it is something that happens at the sink. */
#define ESCAPE 0xff
#define MAX_TICKS_IN_A_STEP 1000

static char *reread(const char *data, size_t size, size_t step) {
    GString *messages = g_string_new(NULL);
    g_autoptr(GError) error = NULL;
    RtspParser parser;
    rtsp_parser_init(&parser);
    for (const char *end = data + size; data < end && !error;) {
        size_t piece = MIN(step, (size_t)(end - data));
        g_autoptr(RtspMessage) message = rtsp_parser_read(&parser, &data, &piece, &error);
        if (message)
            rtsp_message_write(message, messages);
    }
    g_string_append(messages, error ? error->message : "");
    rtsp_parser_deinit(&parser);
    return g_string_free(messages, FALSE);
}

void fuzz_rtsp(FuzzInput *input) {
    g_autofree char *whole = reread((const char *)input->data, input->size, SIZE_MAX);
    g_autofree char *in_pieces =
        reread((const char *)input->data, input->size, 1 + input->size % 7);
    g_assert_cmpstr(whole, ==, in_pieces);
}

static WfdOffer full_offer(void) {
    WfdOffer offer = {.name = "sink",
                      .video = wfd_video_formats_all(WFD_PROFILE_BASELINE | WFD_PROFILE_HIGH),
                      .release2 = true,
                      .source_sets_latency = true,
                      .rtp_port = 19000,
                      .rtcp_port = 19001,
                      .draws_cursor = true,
                      .input_devices = 0xff};
    wfd_audio_formats_add(&offer.audio, WFD_AUDIO_AAC, 8);
    return offer;
}

void fuzz_params(FuzzInput *input) {
    g_autofree char *body = take_text(input);
    g_autoptr(GPtrArray) params = wfd_params_parse(body);
    g_autoptr(GString) refusals = g_string_new(NULL);
    WfdOffer offer = full_offer();
    WfdSelection selection = {.takes_release2 = true};
    if (!params)
        return;
    g_assert(wfd_selection_update(&selection, params, refusals) == (refusals->len == 0));
    require_clean(selection.url);
    g_free(wfd_mode_format(wfd_video_formats_best(&selection.video)));
    g_free(uibc_capability_format(&selection.input));
    for (unsigned i = 0; i < params->len; i++) {
        const WfdParam *param = params->pdata[i];
        g_autofree char *answer = wfd_offer_answer(&offer, param->name);
        require_clean(param->name);
        require_clean(answer);
    }
}

static void pass_time(RtspMachine *machine, Usec *now, Usec time) {
    Usec end = *now + time;
    for (unsigned ticks = 0; rtsp_machine_deadline(machine) <= end; ticks++) {
        g_assert(ticks < MAX_TICKS_IN_A_STEP);
        *now = MAX(*now, rtsp_machine_deadline(machine));
        rtsp_machine_tick(machine, *now);
    }
    *now = end;
}

static void act(RtspMachine *machine, uint8_t action, Usec *now) {
    unsigned detail = action >> 3;
    switch (action % 8) {
    case 0:
        rtsp_machine_command(machine, detail % 3, *now, NULL);
        break;
    case 1:
        rtsp_machine_teardown(machine, detail % (WFD_REASON_OTHER + 1), *now);
        break;
    case 2:
        rtsp_machine_need_idr(machine, detail % 2, *now);
        break;
    case 3:
        rtsp_machine_offer_input(machine, detail,
                                 &(ForwardedDevices){.count = detail % UIBC_MAX_FORWARDED});
        break;
    case 4:
        rtsp_machine_enable_input(machine, detail % 2);
        break;
    case 5:
        rtsp_machine_hang_up(machine, NULL);
        break;
    default:
        pass_time(machine, now, MSEC(30) * detail * detail);
    }
}

/* Whatever the source says, all that the sink sends is whole RTSP messages. */
static void require_rtsp(const GString *output) {
    const char *data = output->str;
    RtspParser parser;
    rtsp_parser_init(&parser);
    for (size_t size = output->len; size > 0;) {
        g_autoptr(RtspMessage) message = rtsp_parser_read(&parser, &data, &size, NULL);
        g_assert(message);
    }
    rtsp_parser_deinit(&parser);
}

static void export_as_transcript(const FuzzInput *input) {
    Transcript *transcript = transcript_new();
    transcript_add(transcript, TRANSCRIPT_SOURCE, (const char *)input->data, input->size);
    g_auto(GStrv) turns = transcript_export(transcript, "e");
    g_assert(g_str_is_ascii(turns[0]) && strlen(turns[0]) <= input->size + 1 && !turns[1]);
    transcript_free(transcript);
}

void fuzz_rtsp_machine(FuzzInput *input) {
    export_as_transcript(input);
    WfdOffer offer = full_offer();
    Usec now = SECONDS(1);
    g_autoptr(RtspMachine) machine = rtsp_machine_new(&offer, "192.0.2.1", now);
    const WfdStatus *status = rtsp_machine_status(machine);
    while (input->size > 0 && status->state != WFD_ENDED) {
        const char *piece = (const char *)input->data;
        size_t size = 0;
        while (input->size > 0 && take_byte(input) != ESCAPE)
            size++;
        rtsp_machine_receive(machine, piece, size, now);
        if (input->size > 0 && status->state != WFD_ENDED)
            act(machine, take_byte(input), &now);
    }
    require_rtsp(rtsp_machine_output(machine));
    require_clean(status->product);
    require_clean_failure(failure_if_any(&status->failure));
    /* No state lets a silent source keep the sink. */
    g_assert(status->state == WFD_ENDED || rtsp_machine_deadline(machine) != USEC_NEVER);
}
