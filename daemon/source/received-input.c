/* Prints what the sink sends. The plain form has the same members as the JSON, which
 * docs/wire-formats.md lists. */
#include "source/received-input.h"

#include <jansson.h>
#include <stdio.h>

static void describe_generic(json_t *line, const UibcMessage *message) {
    static const char *const names[UIBC_GENERIC_TYPES] = {
        "down",  "up", "move", "key-down", "key-up", "zoom", "scroll-vertical", "scroll-horizontal",
        "rotate"};
    uint8_t type = message->type;
    json_object_set_new(line, "type",
                        type < UIBC_GENERIC_TYPES ? json_string(names[type]) : json_integer(type));
    if (type <= UIBC_MOVE) {
        json_t *pointers = json_array();
        for (unsigned i = 0; i < message->touch.count; i++) {
            const UibcPointer *at = &message->touch.pointers[i];
            json_array_append_new(pointers,
                                  json_pack("{sisisi}", "id", at->id, "x", at->x, "y", at->y));
        }
        json_object_set_new(line, "pointers", pointers);
    } else if (type <= UIBC_KEY_UP) {
        json_object_update_new(
            line, json_pack("{sisi}", "code", message->key.first, "code2", message->key.second));
    } else if (type == UIBC_ZOOM) {
        json_object_update_new(line,
                               json_pack("{sisisf}", "x", message->zoom.x, "y", message->zoom.y,
                                         "factor", (double)message->zoom.factor / UIBC_FRACTION));
    } else if (type == UIBC_ROTATE) {
        json_object_set_new(line, "radians", json_real((double)message->rotation / UIBC_FRACTION));
    } else if (type < UIBC_GENERIC_TYPES) {
        json_object_set_new(line, message->scroll.in_notches ? "notches" : "pixels",
                            json_integer(message->scroll.amount));
    }
}

static json_t *position(double x, double y, WfdMode mode) {
    return json_pack("{sIsI}", "x", (json_int_t)(x * mode.width), "y",
                     (json_int_t)(y * mode.height));
}

static void describe_reading(json_t *line, UibcDevice device, const HidReading *reading,
                             WfdMode mode) {
    json_t *list = json_array();
    for (unsigned i = 0; i < reading->contact_count; i++) {
        json_t *contact =
            json_pack("{sisb}", "id", reading->contacts[i].id, "down", reading->contacts[i].down);
        json_object_update_new(contact,
                               position(reading->contacts[i].x, reading->contacts[i].y, mode));
        json_array_append_new(list, contact);
    }
    for (unsigned i = 0; i < reading->pressed_count && !reading->contact_count; i++)
        json_array_append_new(list, json_integer(reading->pressed[i] % HID_PAGE));
    json_object_set_new(line, reading->contact_count ? "contacts" : "pressed", list);
    if (device != UIBC_MOUSE)
        return;
    json_object_update_new(line, reading->is_relative ? json_pack("{sisi}", "dx", (int)reading->x,
                                                                  "dy", (int)reading->y)
                                                      : position(reading->x, reading->y, mode));
    json_object_update_new(line, json_pack("{sisi}", "wheel", reading->wheel, "pan", reading->pan));
}

static void describe_hid(json_t *line, const ReceivedInput *input) {
    const UibcMessage *message = input->message;
    g_autoptr(GString) hex = g_string_new(NULL);
    for (unsigned i = 0; i < message->hid.size; i++)
        g_string_append_printf(hex, "%02x", message->hid.data[i]);
    json_object_set_new(line, "type",
                        message->type < UIBC_DEVICES ? json_string(uibc_device_names[message->type])
                                                     : json_integer(message->type));
    if (input->reading)
        describe_reading(line, message->type, input->reading, input->mode);
    json_object_update_new(line, json_pack("{siss}", "path", message->hid.path,
                                           message->hid.is_descriptor ? "descriptor" : "report",
                                           hex->str));
}

static void print_plainly(json_t *line, size_t flags) {
    const char *name = NULL;
    json_t *value = NULL;
    unsigned index = 0;
    json_object_foreach(line, name, value) {
        printf("%s", index ? " " : "");
        if (index++ >= 2)
            printf("%s=", name);
        if (json_is_string(value))
            fputs(json_string_value(value), stdout);
        else
            json_dumpf(value, stdout, flags | JSON_ENCODE_ANY | JSON_COMPACT);
    }
}

void received_input_print(const ReceivedInput *input, bool json) {
    bool is_hid = input->message->category == UIBC_HIDC;
    json_t *line = json_pack("{ss}", "category", is_hid ? "hidc" : "generic");
    if (is_hid)
        describe_hid(line, input);
    else
        describe_generic(line, input->message);
    if (input->sender)
        json_object_update_new(
            line, json_pack("{siss}", "device", input->sender, "device_name", input->sender_name));
    if (input->stamp != UIBC_NO_STAMP)
        json_object_set_new(line, "timestamp", json_integer(input->stamp));
    if (input->round_trip >= 0)
        json_object_set_new(line, "round_trip_ms", json_real((double)input->round_trip / MSEC(1)));
    if (input->dropped)
        json_object_set_new(line, "dropped", json_true());

    if (json)
        json_dumpf(line, stdout, JSON_REAL_PRECISION(9));
    else
        print_plainly(line, JSON_REAL_PRECISION(4));
    putchar('\n');
    fflush(stdout);
    json_decref(line);
}
