#include "sink/input/voice.h"

#include "lib/media/rtp.h"
#include "lib/uibc/key-codes.h"

VoiceCodec voice_codec(const Voice *voice) {
    const Input *input = voice->input;
    return input_state(input) == INPUT_ACTIVE && input->config->voice_enabled
               ? rtsp_connection_status(input->rtsp)->selection.voice
               : VOICE_NONE;
}

void voice_follow(Voice *voice) {
    voice->is_wanted &= voice_codec(voice) != VOICE_NONE;
    player_tell(voice->player, "Listen",
                FIELDS(NAMED("codec", "u", voice->is_wanted ? voice_codec(voice) : VOICE_NONE)));
}

void voice_talk(Voice *voice, Usec time) {
    voice->is_wanted = time > 0;
    timer_set(&voice->limit, time > 0 ? usec_now() + time : USEC_NEVER);
    voice->input->changed(voice->input->data);
}

static void stop_talking(void *voice) {
    voice_talk(voice, 0);
}

/* An empty packet says that the microphone has not opened. */
static void on_packet(void *data, GVariant *fields) {
    Voice *voice = data;
    g_autoptr(GVariant) bytes = NULL;
    READ_FIELDS(fields, NAMED("packet", "@ay", &bytes));
    size_t size = 0;
    const uint8_t *packet = bytes ? g_variant_get_fixed_array(bytes, &size, 1) : NULL;
    if (!voice->is_wanted || voice_codec(voice) == VOICE_NONE)
        return;
    if (size > RTP_HEADER_SIZE && size <= UIBC_MAX_VOICE)
        uibc_connection_send_voice(voice->input->connection, packet, size);
    else
        stop_talking(voice);
}

bool voice_take_key(Voice *voice, const InputEvent *event) {
    bool is_ours = event->type == INPUT_KEY && event->code == voice->input->config->voice_key &&
                   voice_codec(voice) != VOICE_NONE;
    if (is_ours || (event->type == INPUT_RELEASE && voice->is_wanted))
        voice_talk(voice, is_ours && event->down ? SECONDS(VOICE_MAX_SECONDS) : 0);
    return is_ours;
}

void voice_init(Voice *voice, PlayerChannel *player, Input *input) {
    *voice = (Voice){.player = player, .input = input};
    timer_init(&voice->limit, stop_talking, voice);
    player_listen(player, "Voice", on_packet, voice);
}

void voice_deinit(Voice *voice) {
    player_unlisten(voice->player, voice);
    timer_deinit(&voice->limit);
}
