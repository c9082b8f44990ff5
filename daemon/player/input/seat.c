#include "player/input/seat.h"

#include "player/input/key-map.h"

static void report(Output *output, InputEvent event, Point at) {
    event.x = at.x;
    event.y = at.y;
    output->options.on_input(output->options.data, &event);
}

/* A whole number names a pixel, and stands for its middle. */
static Point upright(const Output *output, double x, double y) {
    return placement_turn_back((Point){x + 0.5, y + 0.5}, (Size){output->width, output->height},
                               output->options.rotation);
}

void seat_set_devices(Output *output, unsigned devices) {
    if (devices == output->seat.devices)
        return;
    output->seat.devices = devices;
    output->options.callback(output->options.data, DISPLAY_SEAT_CHANGED);
}

void seat_set_focus(Output *output, bool focused) {
    if (focused == output->seat.focused)
        return;
    output->seat.focused = focused;
    output->options.callback(output->options.data, DISPLAY_SEAT_CHANGED);
}

void seat_key(Output *output, uint32_t key, bool down, uint32_t symbol) {
    uint32_t character = down ? key_map_character(symbol, &output->seat.accent) : 0;
    report(output, (InputEvent){INPUT_KEY, key, down, character}, (Point){0});
}

static void move_pointer(Output *output, Point to) {
    if (to.x == output->seat.pointer.x && to.y == output->seat.pointer.y)
        return;
    output->seat.pointer = to;
    report(output, (InputEvent){INPUT_MOTION}, to);
}

void seat_point_at(Output *output, double x, double y) {
    move_pointer(output, upright(output, x, y));
}

void seat_move_by(Output *output, double x, double y) {
    const Seat *seat = &output->seat;
    Box bounds = output->options.pointer_bounds(output->options.data);
    if (bounds.size.width <= 0)
        bounds = (Box){.size = display_upright_size(output)};
    move_pointer(output, box_clamp(bounds, (Point){seat->pointer.x + x, seat->pointer.y + y}));
}

void seat_button(Output *output, uint32_t button, bool down) {
    report(output, (InputEvent){INPUT_BUTTON, button, down}, output->seat.pointer);
}

void seat_scroll(Output *output, InputType type, InputDirection direction, double amount) {
    if (amount != 0)
        report(output, (InputEvent){type, direction, .value = amount}, output->seat.pointer);
}

void seat_pinch(Output *output, bool begins, double scale, double degrees) {
    Seat *seat = &output->seat;
    if (!begins && seat->pinch_scale > 0 && scale > 0)
        report(output, (InputEvent){INPUT_ZOOM, .value = scale / seat->pinch_scale}, seat->pointer);
    if (!begins && degrees != 0)
        report(output, (InputEvent){INPUT_ROTATE, .value = -degrees * G_PI / 180}, seat->pointer);
    seat->pinch_scale = scale;
}

void seat_touch(Output *output, InputType type, uint32_t finger, double x, double y) {
    report(output, (InputEvent){type, finger, true}, upright(output, x, y));
}

void seat_lift(Output *output, uint32_t finger) {
    report(output, (InputEvent){INPUT_TOUCH, finger, false}, (Point){0});
}

void seat_release(Output *output) {
    report(output, (InputEvent){INPUT_RELEASE}, (Point){0});
}
