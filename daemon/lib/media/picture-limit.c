/* Sources do not keep to the agreed mode: GNOME Network Displays sends 1080p whatever is offered.
 * So any stream of level 5.2, which is 4K with five or six references, is taken under any mode. A
 * mode that large may use all 16. */
#include "lib/media/picture-limit.h"

#include <string.h>

#include "lib/media/sps-h265.h"

/* H.264, table A-1: MaxFS of level 5.2. A.3.1 limits each side to 8688; H.265 to less. */
#define MAX_PIXELS ((uint64_t)4096 * 2304)
#define MAX_SIDE 8688
#define LEAST_BUDGET ((uint64_t)7 * 4096 * 2176)
#define MOST_BUFFERED 17
/* Pictures are coded in whole blocks, and so are a little larger than their mode. */
#define PADDING_PERCENT 105

#define H264_SPS 7
#define H265_SPS 33

static bool fits(const SpsPictures *pictures, uint32_t agreed_pixels) {
    /* In halves of a sample for each pixel. Decoders fill grey pictures out to 4:2:0. */
    static const unsigned halves[] = {3, 3, 4, 6};
    if (MAX(pictures->width, pictures->height) > MAX_SIDE || pictures->references >= MOST_BUFFERED)
        return false;
    uint64_t pixels = pictures->width * pictures->height;
    uint64_t weight = (uint64_t)halves[MIN(pictures->chroma_format, 3)] << pictures->is_deep;
    uint64_t budget = (uint64_t)agreed_pixels * MOST_BUFFERED * PADDING_PERCENT / 100;
    return pixels <= MAX_PIXELS &&
           pixels * weight * (pictures->references + 1) <= halves[1] * MAX(budget, LEAST_BUDGET);
}

static bool read_pictures(WfdVideoCodec codec, const uint8_t *payload, size_t size,
                          SpsPictures *pictures) {
    BitReader reader = {.data = payload, .size = size};
    return codec == WFD_H265 ? sps_h265_read_pictures(&reader, pictures)
                             : sps_read_pictures(&reader, pictures);
}

/* If libavcodec cannot read an H.264 SPS, it tries again with the emulation prevention left in. */
static PictureVerdict judge(WfdVideoCodec codec, const uint8_t *sps, size_t size,
                            uint32_t agreed_pixels, SpsPictures *pictures) {
    uint8_t payload[SPS_MAX_SIZE];
    size_t kept = bits_remove_emulation_prevention(sps, size, payload);
    if (!read_pictures(codec, payload, kept, pictures))
        return PICTURES_UNREADABLE;
    if (!fits(pictures, agreed_pixels))
        return PICTURES_TOO_LARGE;
    SpsPictures misread;
    return codec == WFD_H264 && read_pictures(codec, sps, size, &misread) &&
                   !fits(&misread, agreed_pixels)
               ? PICTURES_UNREADABLE
               : PICTURES_FIT;
}

PictureCheck picture_limit_check(WfdVideoCodec codec, const uint8_t *unit, size_t size,
                                 uint32_t agreed_pixels) {
    PictureCheck check = {.verdict = PICTURES_FIT};
    const uint8_t *end = unit + size;
    /* Decoders take an SPS from anywhere, even after the slices. */
    for (const uint8_t *one = size > 2 ? unit + 2 : end;
         !check.verdict && (one = memchr(one, 1, (size_t)(end - one))) && one + 1 < end; one++) {
        const uint8_t *header = one + 1;
        if (one[-1] || one[-2] ||
            (codec == WFD_H265 ? (*header >> 1 & 0x3f) != H265_SPS : (*header & 0x1f) != H264_SPS))
            continue;
        check.verdict = judge(codec, header, MIN((size_t)(end - header), SPS_MAX_SIZE),
                              agreed_pixels, &check.pictures);
    }
    return check;
}
