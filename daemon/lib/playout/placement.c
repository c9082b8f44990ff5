/* Coordinates are continuous: the first pixel reaches from 0 to 1. */
#include "lib/playout/placement.h"

#include <math.h>

Box placement_fit(Size area, double aspect) {
    Size size = {fmin(area.width, round(area.height * aspect)),
                 fmin(area.height, round(area.width / aspect))};
    return (Box){{floor((area.width - size.width) / 2), floor((area.height - size.height) / 2)},
                 size};
}

Size placement_turn_size(Size size, unsigned rotation) {
    return rotation % 180 ? (Size){size.height, size.width} : size;
}

Point placement_turn(Point point, Size area, unsigned rotation) {
    for (; rotation >= 90; rotation -= 90) {
        point = (Point){area.height - point.y, point.x};
        area = placement_turn_size(area, 90);
    }
    return point;
}

Point placement_turn_back(Point point, Size turned, unsigned rotation) {
    return placement_turn(point, turned, (360 - rotation) % 360);
}

bool box_contains(Box box, Point point) {
    return point.x >= box.origin.x && point.x < box.origin.x + box.size.width &&
           point.y >= box.origin.y && point.y < box.origin.y + box.size.height;
}

Point box_clamp(Box box, Point point) {
    return (Point){fmax(box.origin.x + 0.5, fmin(point.x, box.origin.x + box.size.width - 0.5)),
                   fmax(box.origin.y + 0.5, fmin(point.y, box.origin.y + box.size.height - 0.5))};
}

Point box_fraction(Box box, Point point) {
    return (Point){(point.x - box.origin.x) / box.size.width,
                   (point.y - box.origin.y) / box.size.height};
}

Point box_point(Box box, Point fraction) {
    return (Point){box.origin.x + fraction.x * box.size.width,
                   box.origin.y + fraction.y * box.size.height};
}
