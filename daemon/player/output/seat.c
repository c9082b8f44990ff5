#include "player/output/seat.h"

#include "player/output/key-map.h"

static void report(Backend *backend, InputEvent event, Point at) {
    event.x = at.x;
    event.y = at.y;
    backend->options.on_input(backend->options.data, &event);
}

/* A whole number names a pixel, and stands for its middle. */
static Point upright(const Backend *backend, double x, double y) {
    return placement_turn_back((Point){x + 0.5, y + 0.5}, (Size){backend->width, backend->height},
                               backend->options.rotation);
}

void seat_set_devices(Backend *backend, unsigned devices) {
    if (devices == backend->seat.devices)
        return;
    backend->seat.devices = devices;
    backend_tell(backend, BACKEND_SEAT_CHANGED);
}

void seat_set_focus(Backend *backend, bool focused) {
    if (focused == backend->seat.focused)
        return;
    backend->seat.focused = focused;
    backend_tell(backend, BACKEND_SEAT_CHANGED);
}

void seat_key(Backend *backend, uint32_t key, bool down, uint32_t symbol) {
    uint32_t character = down ? key_map_character(symbol, &backend->seat.accent) : 0;
    report(backend,
           (InputEvent){.type = INPUT_KEY, .code = key, .down = down, .character = character},
           (Point){0});
}

static void move_pointer(Backend *backend, Point to) {
    if (to.x == backend->seat.pointer.x && to.y == backend->seat.pointer.y)
        return;
    backend->seat.pointer = to;
    report(backend, (InputEvent){.type = INPUT_MOTION}, to);
}

void seat_point_at(Backend *backend, double x, double y) {
    move_pointer(backend, upright(backend, x, y));
}

void seat_move_by(Backend *backend, double x, double y) {
    const Seat *seat = &backend->seat;
    Box bounds = backend->options.pointer_bounds(backend->options.data);
    if (bounds.size.width <= 0)
        bounds = (Box){.size = backend_upright_size(backend)};
    move_pointer(backend, box_clamp(bounds, (Point){seat->pointer.x + x, seat->pointer.y + y}));
}

void seat_button(Backend *backend, uint32_t button, bool down) {
    report(backend, (InputEvent){.type = INPUT_BUTTON, .code = button, .down = down},
           backend->seat.pointer);
}

void seat_scroll(Backend *backend, InputType type, InputDirection direction, double amount) {
    if (amount != 0)
        report(backend, (InputEvent){.type = type, .code = direction, .value = amount},
               backend->seat.pointer);
}

void seat_pinch(Backend *backend, bool begins, double scale, double degrees) {
    Seat *seat = &backend->seat;
    if (!begins && seat->pinch_scale > 0 && scale > 0)
        report(backend, (InputEvent){.type = INPUT_ZOOM, .value = scale / seat->pinch_scale},
               seat->pointer);
    if (!begins && degrees != 0)
        report(backend, (InputEvent){.type = INPUT_ROTATE, .value = -degrees * G_PI / 180},
               seat->pointer);
    seat->pinch_scale = scale;
}

void seat_touch(Backend *backend, InputType type, uint32_t finger, double x, double y) {
    report(backend, (InputEvent){.type = type, .code = finger, .down = true},
           upright(backend, x, y));
}

void seat_lift(Backend *backend, uint32_t finger) {
    report(backend, (InputEvent){.type = INPUT_TOUCH, .code = finger, .down = false}, (Point){0});
}

void seat_release(Backend *backend) {
    report(backend, (InputEvent){.type = INPUT_RELEASE}, (Point){0});
}
