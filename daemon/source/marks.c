/* A white disc for each finger or button that is down, a fading trail behind it, a cross for the
 * mouse, and a line with the last keys and gestures. */
#include "source/marks.h"

#include <libevdev/libevdev.h>
#include <string.h>

#include "base/cleanup.h"
#include "lib/uibc/key-codes.h"

#define TRAIL 128
#define TRAIL_TIME SECONDS(1)
#define LINE_SIZE 40
#define MOUSE UIBC_MAX_POINTERS

typedef struct {
    double x, y; /* fractions of the picture */
    bool down;
    Usec time;
} Spot;

struct Marks {
    GMutex lock;
    Spot spots[UIBC_MAX_POINTERS + 1];
    Spot trail[TRAIL];
    unsigned trail_end;
    GString *line;
};

Marks *marks_new(void) {
    Marks *marks = g_new0(Marks, 1);
    g_mutex_init(&marks->lock);
    marks->line = g_string_new(NULL);
    return marks;
}

void marks_free(Marks *marks) {
    g_mutex_clear(&marks->lock);
    g_string_free(marks->line, TRUE);
    g_free(marks);
}

static void set_spot(Marks *marks, unsigned index, double x, double y, bool down) {
    marks->spots[index] = (Spot){CLAMP(x, 0, 1), CLAMP(y, 0, 1), down, usec_now()};
    if (down)
        marks->trail[marks->trail_end++ % TRAIL] = marks->spots[index];
}

/* A gesture sends many messages, but its word is written once. */
static void write_word(Marks *marks, const char *word, bool once) {
    g_autofree char *bracketed = g_strdup_printf("<%s>", word);
    if (!once || !g_str_has_suffix(marks->line->str, bracketed))
        g_string_append(marks->line, bracketed);
}

static void write_character(Marks *marks, unsigned character) {
    if (character >= ' ' && character <= '~')
        g_string_append_c(marks->line, (char)character);
    else
        g_string_append_printf(marks->line, "<%02X>", character);
}

static void add_generic(Marks *marks, const UibcMessage *message, WfdMode mode) {
    for (unsigned i = 0; message->type <= UIBC_MOVE && i < message->touch.count; i++) {
        const UibcPointer *at = &message->touch.pointers[i];
        set_spot(marks, at->id % UIBC_MAX_POINTERS, (double)at->x / mode.width,
                 (double)at->y / mode.height,
                 message->type == UIBC_MOVE ? marks->spots[at->id % UIBC_MAX_POINTERS].down
                                            : message->type == UIBC_DOWN);
    }
    if (message->type == UIBC_KEY_DOWN)
        write_character(marks, message->key.first);
    else if (message->type >= UIBC_ZOOM && message->type < UIBC_GENERIC_TYPES)
        write_word(marks,
                   message->type == UIBC_ZOOM     ? "ZOOM"
                   : message->type == UIBC_ROTATE ? "ROTATE"
                                                  : "SCROLL",
                   true);
}

static void write_usage(Marks *marks, const HidReading *reading, uint32_t usage) {
    const uint32_t left_shift = HID_KEY_PAGE * HID_PAGE + 0xe1;
    uint16_t key = usage / HID_PAGE == HID_KEY_PAGE ? key_of_keyboard_usage(usage % HID_PAGE) : 0;
    char character = key_character(key, hid_reading_has(reading, left_shift) ||
                                            hid_reading_has(reading, left_shift + 4));
    if (g_ascii_isprint(character))
        g_string_append_c(marks->line, character);
    else if (!key)
        g_string_append_printf(marks->line, "<%s %X>",
                               usage / HID_PAGE == HID_BUTTON_PAGE ? "BUTTON" : "MEDIA",
                               usage % HID_PAGE);
    else if (key_unsided(key) != KEY_LEFTSHIFT)
        write_word(marks, libevdev_event_code_get_name(EV_KEY, key) + strlen("KEY_"), false);
}

static void add_reading(Marks *marks, const ReceivedInput *input) {
    const HidReading *reading = input->reading;
    const Spot *mouse = &marks->spots[MOUSE];
    bool is_mouse = input->message->type == UIBC_MOUSE;
    for (unsigned i = 0; i < reading->contact_count; i++)
        set_spot(marks, reading->contacts[i].id % UIBC_MAX_POINTERS, reading->contacts[i].x,
                 reading->contacts[i].y, reading->contacts[i].down);
    if (is_mouse && reading->is_relative)
        set_spot(marks, MOUSE, mouse->x + reading->x / input->mode.width,
                 mouse->y + reading->y / input->mode.height, reading->pressed_count);
    else if (is_mouse)
        set_spot(marks, MOUSE, reading->x, reading->y, reading->pressed_count);
    if (reading->wheel || reading->pan)
        write_word(marks, "SCROLL", true);
    for (unsigned i = 0; i < reading->pressed_count && !is_mouse; i++)
        if (!hid_reading_has(input->before, reading->pressed[i]))
            write_usage(marks, reading, reading->pressed[i]);
}

void marks_add(Marks *marks, const ReceivedInput *input) {
    LOCK_BLOCK(&marks->lock);
    if (input->reading)
        add_reading(marks, input);
    else if (input->message->category == UIBC_GENERIC)
        add_generic(marks, input->message, input->mode);
    if (marks->line->len > LINE_SIZE)
        g_string_erase(marks->line, 0, (gssize)(marks->line->len - LINE_SIZE));
}

static void stroke_on_any_colour(cairo_t *cairo, double thickness) {
    cairo_set_source_rgb(cairo, 0, 0, 0);
    cairo_set_line_width(cairo, 3 * thickness);
    cairo_stroke_preserve(cairo);
    cairo_set_source_rgb(cairo, 1, 1, 1);
    cairo_set_line_width(cairo, thickness);
    cairo_stroke_preserve(cairo);
}

static void draw_line(const Marks *marks, cairo_t *cairo, double width, double height) {
    cairo_set_source_rgb(cairo, 0, 0, 0);
    cairo_rectangle(cairo, width * 0.1, height * 0.68, width * 0.8, height * 0.1);
    cairo_fill(cairo);
    cairo_set_source_rgb(cairo, 1, 1, 1);
    cairo_set_font_size(cairo, width * 0.032);
    cairo_move_to(cairo, width * 0.11, height * 0.75);
    cairo_show_text(cairo, marks->line->str);
    cairo_new_path(cairo);
}

void marks_draw(Marks *marks, cairo_t *cairo, double width, double height) {
    LOCK_BLOCK(&marks->lock);
    double radius = height / 30;
    if (marks->line->len)
        draw_line(marks, cairo, width, height);
    for (const Spot *spot = marks->trail; spot < marks->trail + TRAIL; spot++) {
        double left = 1 - (double)(usec_now() - spot->time) / TRAIL_TIME;
        if (!spot->time || left <= 0)
            continue;
        cairo_set_source_rgba(cairo, 1, 1, 1, left);
        cairo_arc(cairo, spot->x * width, spot->y * height, radius / 2, 0, 2 * G_PI);
        cairo_fill(cairo);
    }
    for (unsigned i = 0; i <= MOUSE; i++) {
        const Spot *spot = &marks->spots[i];
        double x = spot->x * width;
        double y = spot->y * height;
        if (spot->down) {
            cairo_arc(cairo, x, y, radius, 0, 2 * G_PI);
        } else if (i == MOUSE && spot->time) {
            cairo_move_to(cairo, x - radius, y);
            cairo_line_to(cairo, x + radius, y);
            cairo_move_to(cairo, x, y - radius);
            cairo_line_to(cairo, x, y + radius);
        }
        stroke_on_any_colour(cairo, radius / 10);
        cairo_fill(cairo);
    }
}
