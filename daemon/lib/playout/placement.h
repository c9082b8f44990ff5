/* Where a picture lies on a display. */
#pragma once

#include <stdbool.h>

typedef struct {
    double x, y;
} Point;

typedef struct {
    double width, height;
} Size;

typedef struct {
    Point origin;
    Size size;
} Box;

/* The largest box of that aspect in the middle of the area, on whole pixels as video sinks put
 * it. */
Box placement_fit(Size area, double aspect);

/* Rotations are 0, 90, 180 or 270 degrees clockwise. */
Size placement_turn_size(Size size, unsigned rotation);
/* Where a point of an area ends up when the area is turned. */
Point placement_turn(Point point, Size area, unsigned rotation);
/* The point that ended up there, in an area whose turned size is given. */
Point placement_turn_back(Point point, Size turned, unsigned rotation);

bool box_contains(Box box, Point point);
/* The nearest point at which the box contains a whole pixel's middle. */
Point box_clamp(Box box, Point point);
/* From 0 to 1 each way, for a point inside. */
Point box_fraction(Box box, Point point);
/* The inverse of box_fraction. */
Point box_point(Box box, Point fraction);
