#include "lib/discovery/app-start.h"

#include <string.h>

#include "base/bytes.h"
#include "base/text.h"

#define VENDOR_IE 221
#define IE_TYPE 1
#define IE_HEAD 6
#define MESSAGE_HEAD 8
#define APPLICATION "miracast"
#define MAX_NAME 32
#define MAX_TRIES 5
#define TRY_TIME MSEC(300)

enum {
    ID_NAME = 1,
    ID_ROLE,
    ID_CONTROL,
    ID_CAPABILITIES,
};

enum {
    KIND_REQUEST = 1,
    KIND_RESPONSE,
    KIND_CONFIRM,
};

AppIe app_ie_ours(AppRole role, uint16_t port) {
    return (AppIe){APPLICATION, role, APP_RTSP, APP_VIDEO | APP_AUDIO | APP_UIBC, port};
}

void app_ie_write(const AppIe *ie, uint32_t oui, GByteArray *bytes) {
    uint8_t length = (uint8_t)strlen(ie->name);
    const uint8_t rest[] = {ID_ROLE,
                            1,
                            ie->role,
                            ID_CONTROL,
                            3,
                            ie->protocol,
                            (uint8_t)(ie->port >> 8),
                            (uint8_t)ie->port,
                            ID_CAPABILITIES,
                            1,
                            ie->capabilities};
    uint8_t head[] = {VENDOR_IE, (uint8_t)(IE_HEAD + length + sizeof rest), 0, 0, 0, 0, ID_NAME,
                      length};
    bytes_write32(head + 2, oui << 8 | IE_TYPE);
    g_byte_array_append(bytes, head, sizeof head);
    g_byte_array_append(bytes, (const uint8_t *)ie->name, length);
    g_byte_array_append(bytes, rest, sizeof rest);
}

static bool read_subelements(const uint8_t *at, size_t size, AppIe *ie) {
    *ie = (AppIe){.role = UINT8_MAX};
    for (; size >= 2 && at[1] <= size - 2; size -= 2U + at[1], at += 2 + at[1]) {
        if (at[0] == ID_NAME) {
            g_autofree char *name = g_strndup((const char *)at + 2, at[1]);
            g_autofree char *clean = text_clean(name, MAX_NAME);
            g_strlcpy(ie->name, clean, sizeof ie->name);
        } else if (at[0] == ID_ROLE && at[1] >= 1) {
            ie->role = at[2];
        } else if (at[0] == ID_CONTROL && at[1] >= 3) {
            ie->protocol = at[2];
            ie->port = bytes_read16(at + 3);
        } else if (at[0] == ID_CAPABILITIES && at[1] >= 1) {
            ie->capabilities = at[2];
        }
    }
    return size == 0;
}

bool app_ie_find(const uint8_t *at, size_t size, uint32_t oui, AppIe *ie) {
    for (; size >= 2 && at[1] <= size - 2; size -= 2U + at[1], at += 2 + at[1])
        if (at[0] == VENDOR_IE && at[1] >= IE_HEAD - 2 &&
            bytes_read32(at + 2) == (oui << 8 | IE_TYPE))
            return read_subelements(at + IE_HEAD, 2U + at[1] - IE_HEAD, ie);
    return false;
}

const char *app_outcome_explain(AppOutcome outcome) {
    static const char *const texts[] = {"has agreed",
                                        "is busy",
                                        "does not have the application",
                                        "cannot take the other role",
                                        "is asking too",
                                        "does not know the request, or does not answer"};
    return texts[MIN(outcome, APP_UNSUPPORTED)];
}

static void write_message(AppStarter *starter, uint8_t kind, uint16_t token, AppOutcome status,
                          AppRoute route) {
    uint8_t head[MESSAGE_HEAD] = {0, 0, 0, 0, kind, (uint8_t)(token >> 8), (uint8_t)token, status};
    bytes_write32(head, (uint32_t)APP_CATEGORY << 24 | starter->oui);
    g_byte_array_append(g_byte_array_set_size(starter->output, 0), head, sizeof head);
    app_ie_write(&starter->self, starter->oui, starter->output);
    starter->route = route;
}

static void try_once(AppStarter *starter, Usec now) {
    write_message(starter, KIND_REQUEST, starter->token, APP_STARTED,
                  starter->tries++ > 0 ? APP_ALSO_UDP : APP_ANY_WAY);
    starter->deadline = now + TRY_TIME;
}

void app_starter_ask(AppStarter *starter, uint16_t token, Usec now) {
    starter->token = token;
    starter->tries = 0;
    try_once(starter, now);
}

static AppOutcome finish(AppStarter *starter, AppOutcome outcome) {
    starter->tries = 0;
    return outcome;
}

static AppOutcome judge(const AppStarter *starter, const AppIe *peer) {
    if (!text_is(peer->name, APPLICATION) || peer->protocol != APP_RTSP)
        return APP_UNKNOWN_APPLICATION;
    bool fits = starter->self.role == APP_SINK ? peer->role == APP_SOURCE && peer->port
                                               : peer->role == APP_SINK;
    return fits ? APP_STARTED : APP_WRONG_ROLE;
}

/* Of two requests that cross, the source's counts. */
static AppOutcome on_request(AppStarter *starter, uint16_t token, const AppIe *peer, bool is_free,
                             Usec now) {
    bool is_repeat = now < starter->answer_lasts && token == starter->answered_token;
    if (!is_repeat) {
        AppOutcome verdict = judge(starter, peer);
        starter->answer = verdict != APP_STARTED                               ? verdict
                          : starter->tries && starter->self.role == APP_SOURCE ? APP_CROSSED
                          : is_free                                            ? APP_STARTED
                                                                               : APP_BUSY;
        starter->answered_token = token;
        starter->answer_lasts = now + 2 * MAX_TRIES * TRY_TIME;
    }
    write_message(starter, KIND_RESPONSE, token, starter->answer, APP_ALSO_UDP);
    if (is_repeat || starter->answer != APP_STARTED)
        return APP_NOTHING;
    starter->peer = *peer;
    starter->began_as_frame = starter->has_framed_token && token == starter->framed_token;
    return finish(starter, APP_STARTED);
}

typedef struct {
    uint8_t category, kind, status;
    uint16_t token;
    AppIe sender;
} Message;

static bool read_message(const AppStarter *starter, const uint8_t *bytes, size_t size,
                         Message *message) {
    if (size < MESSAGE_HEAD || size > APP_MAX_MESSAGE ||
        (bytes_read32(bytes) & 0xffffff) != starter->oui)
        return false;
    *message = (Message){.category = bytes[0],
                         .kind = bytes[4],
                         .status = bytes[7],
                         .token = bytes_read16(bytes + 5)};
    return app_ie_find(bytes + MESSAGE_HEAD, size - MESSAGE_HEAD, starter->oui, &message->sender);
}

static bool is_about_our_request(const AppStarter *starter, const Message *message) {
    return starter->tries && message->token == starter->token;
}

AppOutcome app_starter_receive(AppStarter *starter, const uint8_t *bytes, size_t size, bool is_free,
                               Usec now) {
    Message message;
    if (!read_message(starter, bytes, size, &message) || message.category != APP_CATEGORY)
        return APP_NOTHING;
    if (message.kind == KIND_REQUEST)
        return on_request(starter, message.token, &message.sender, is_free, now);
    if (!is_about_our_request(starter, &message))
        return APP_NOTHING;
    if (message.kind == KIND_CONFIRM)
        write_message(starter, KIND_REQUEST, starter->token, APP_STARTED, APP_ONLY_UDP);
    if (message.kind != KIND_RESPONSE || message.status == APP_CROSSED)
        return APP_NOTHING;
    starter->peer = message.sender;
    starter->began_as_frame = false;
    return finish(starter, message.status != APP_STARTED ? MIN(message.status, APP_UNSUPPORTED)
                           : is_free                     ? judge(starter, &message.sender)
                                                         : APP_BUSY);
}

AppOutcome app_starter_receive_frame(AppStarter *starter, const uint8_t *bytes, size_t size) {
    Message message;
    if (!read_message(starter, bytes, size, &message) || message.kind != KIND_REQUEST)
        return APP_NOTHING;
    if (message.category == APP_RETURNED && is_about_our_request(starter, &message))
        return finish(starter, APP_UNSUPPORTED);
    if (message.category == APP_CATEGORY) {
        starter->has_framed_token = true;
        starter->framed_token = message.token;
        write_message(starter, KIND_CONFIRM, message.token, APP_STARTED, APP_ONLY_UDP);
    }
    return APP_NOTHING;
}

AppOutcome app_starter_tick(AppStarter *starter, Usec now) {
    if (now < app_starter_deadline(starter))
        return APP_NOTHING;
    if (starter->tries == MAX_TRIES)
        return finish(starter, APP_UNSUPPORTED);
    try_once(starter, now);
    return APP_NOTHING;
}

Usec app_starter_deadline(const AppStarter *starter) {
    return starter->tries ? starter->deadline : USEC_NEVER;
}
