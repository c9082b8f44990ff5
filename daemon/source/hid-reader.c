/* Reads any sink's HID reports by their descriptors, far enough to print and draw them. */
#include "source/hid-reader.h"

#define MAX_FIELDS 1024
#define MAX_USAGES 64
#define MAX_REPORT_BITS (4096 * 8)

/* Items, without their size bits. */
enum {
    INPUT = 0x80,
    USAGE_PAGE = 0x04,
    LOGICAL_MINIMUM = 0x14,
    LOGICAL_MAXIMUM = 0x24,
    REPORT_SIZE = 0x74,
    REPORT_ID = 0x84,
    REPORT_COUNT = 0x94,
    USAGE = 0x08,
    USAGE_MINIMUM = 0x18,
    KIND_MASK = 0x0c,
};
enum {
    CONSTANT = 1,
    VARIABLE = 2,
    RELATIVE = 4
};
enum {
    X = 0x10030,
    Y,
    WHEEL = 0x10038,
    PAN = 0xc0238,
    TIP = 0xd0042,
    CONTACT = 0xd0051,
    COUNT = 0xd0054
};

typedef struct {
    uint8_t report;
    unsigned offset, bits, flags;
    uint32_t usage; /* an array's first */
    int32_t least, most;
} Field;

struct HidReader {
    GArray *fields;
    bool numbered;
};

typedef struct {
    Field field;
    uint32_t page, count;
    uint32_t usages[MAX_USAGES];
    unsigned usage_count;
    bool is_range;
    unsigned offsets[UINT8_MAX + 1];
} Parser;

static int32_t extend_sign(uint32_t value, unsigned bits) {
    return bits > 0 && bits < 32 && value >> (bits - 1) ? (int32_t)(value | ~0U << bits)
                                                        : (int32_t)value;
}

static bool add_input(Parser *parser, GArray *fields, unsigned flags) {
    Field field = parser->field;
    unsigned *offset = &parser->offsets[field.report];
    if (parser->count > MAX_FIELDS - fields->len || field.bits > MAX_REPORT_BITS)
        return false;
    for (unsigned i = 0; i < parser->count; i++, *offset += field.bits) {
        unsigned step = flags & VARIABLE ? i : 0;
        if (flags & CONSTANT || !parser->usage_count || field.bits > 32)
            continue;
        field.offset = *offset;
        field.flags = flags;
        field.usage = parser->is_range ? parser->usages[0] + step
                                       : parser->usages[MIN(step, parser->usage_count - 1)];
        g_array_append_val(fields, field);
    }
    return *offset <= MAX_REPORT_BITS;
}

static bool add_item(Parser *parser, HidReader *reader, unsigned tag, uint32_t value,
                     unsigned size) {
    bool good = tag != INPUT || add_input(parser, reader->fields, value);
    if ((tag & KIND_MASK) == 0)
        parser->usage_count = parser->is_range = 0;
    else if (tag == USAGE_PAGE)
        parser->page = value;
    else if (tag == LOGICAL_MINIMUM)
        parser->field.least = extend_sign(value, 8 * size);
    else if (tag == LOGICAL_MAXIMUM)
        parser->field.most =
            parser->field.least < 0 ? extend_sign(value, 8 * size) : (int32_t)value;
    else if (tag == REPORT_SIZE)
        parser->field.bits = value;
    else if (tag == REPORT_COUNT)
        parser->count = value;
    else if (tag == REPORT_ID)
        parser->field.report = (uint8_t)value;
    else if ((tag == USAGE || tag == USAGE_MINIMUM) && parser->usage_count < MAX_USAGES)
        parser->usages[parser->usage_count++] = size == 4 ? value : parser->page * HID_PAGE + value;
    parser->is_range |= tag == USAGE_MINIMUM;
    reader->numbered |= tag == REPORT_ID;
    return good;
}

HidReader *hid_reader_new(const uint8_t *descriptor, size_t size) {
    HidReader *reader = g_new(HidReader, 1);
    *reader = (HidReader){.fields = g_array_new(FALSE, FALSE, sizeof(Field))};
    Parser parser = {0};
    for (size_t at = 0; at < size && reader;) {
        unsigned prefix = descriptor[at++];
        unsigned length = (prefix & 3) == 3 ? 4 : prefix & 3;
        uint32_t value = 0;
        for (unsigned i = 0; i < length && at + i < size; i++)
            value |= (uint32_t)descriptor[at + i] << 8 * i;
        at += length;
        if (at > size || !add_item(&parser, reader, prefix & ~3U, value, length))
            g_clear_pointer(&reader, hid_reader_free);
    }
    return reader;
}

void hid_reader_free(HidReader *reader) {
    g_array_unref(reader->fields);
    g_free(reader);
}

static int32_t read_field(const Field *field, const uint8_t *data) {
    uint32_t value = 0;
    for (unsigned i = 0, bit = field->offset; i < field->bits; i++, bit++)
        value |= (uint32_t)(data[bit / 8] >> bit % 8 & 1) << i;
    return field->least < 0 ? extend_sign(value, field->bits) : (int32_t)value;
}

static void add_position(HidReading *reading, const Field *field, int32_t value) {
    bool relative = field->flags & RELATIVE;
    double amount =
        relative ? value
                 : ((double)value - field->least) / MAX((double)field->most - field->least + 1, 1);
    unsigned count = reading->contact_count;
    if (count > 0) {
        *(field->usage == X ? &reading->contacts[count - 1].x : &reading->contacts[count - 1].y) =
            amount;
        return;
    }
    reading->has_position = true;
    reading->is_relative = relative;
    *(field->usage == X ? &reading->x : &reading->y) = amount;
}

static void add_value(HidReading *reading, const Field *field, int32_t value) {
    bool is_array = !(field->flags & VARIABLE);
    uint32_t usage = field->usage + (is_array ? (uint32_t)value - (uint32_t)field->least : 0);
    uint32_t page = usage / HID_PAGE;
    if (usage == X || usage == Y)
        add_position(reading, field, value);
    else if (usage == WHEEL || usage == PAN)
        *(usage == WHEEL ? &reading->wheel : &reading->pan) = value;
    else if (usage == TIP && reading->contact_count < HID_MAX_CONTACTS)
        reading->contacts[reading->contact_count++].down = value;
    else if (usage == CONTACT && reading->contact_count > 0)
        reading->contacts[reading->contact_count - 1].id = (unsigned)value;
    else if (usage == COUNT)
        reading->contact_count = MIN(reading->contact_count, (unsigned)value);
    else if ((page == HID_KEY_PAGE || page == HID_BUTTON_PAGE || page == HID_CONSUMER_PAGE) &&
             (is_array ? usage % HID_PAGE != 0 : value != 0) &&
             reading->pressed_count < HID_MAX_PRESSED)
        reading->pressed[reading->pressed_count++] = usage;
}

bool hid_reader_read(const HidReader *reader, const uint8_t *report, size_t size,
                     HidReading *reading) {
    *reading = (HidReading){0};
    bool found = false;
    for (unsigned i = 0; i < reader->fields->len && size > reader->numbered; i++) {
        const Field *field = &g_array_index(reader->fields, Field, i);
        if (field->report != (reader->numbered ? report[0] : 0) ||
            field->offset + field->bits > 8 * (size - reader->numbered))
            continue;
        add_value(reading, field, read_field(field, report + reader->numbered));
        found = true;
    }
    return found;
}

static unsigned fingers_down(const HidReading *reading) {
    unsigned count = 0;
    for (unsigned i = 0; i < reading->contact_count; i++)
        count += reading->contacts[i].down;
    return count;
}

bool hid_reading_releases(const HidReading *before, const HidReading *now) {
    for (unsigned i = 0; i < before->pressed_count; i++)
        if (!hid_reading_has(now, before->pressed[i]))
            return true;
    return fingers_down(now) < fingers_down(before);
}

bool hid_reading_has(const HidReading *reading, uint32_t usage) {
    for (unsigned i = 0; i < reading->pressed_count; i++)
        if (reading->pressed[i] == usage)
            return true;
    return false;
}
