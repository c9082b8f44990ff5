/* For the limited range, libyuv caps the weight of U in blue at 2, unless it was built with
 * LIBYUV_UNLIMITED_DATA, as Debian's is not. Strong blues and yellows are then wrong by up to 12
 * levels. Its routines take the true weights, so those are put into copies of its tables. */
#include "player/surface/yuv-matrix.h"

#include <libyuv/convert_argb.h>
#include <libyuv/row.h>
#include <stdalign.h>
#include <stdbool.h>

/* Each weight is in 64ths. */
#define BLUE_601 129
#define BLUE_709 135
#define BLUE_2020 137

typedef struct {
    alignas(32) struct YuvConstants constants;
} Matrix;

static Matrix with_blue(const struct YuvConstants *capped, uint8_t weight) {
    Matrix matrix = {*capped};
#if defined(__aarch64__) || defined(__arm__)
    matrix.constants.kRGBCoeffBias[1] += (int16_t)(128 * (weight - capped->kUVCoeff[0]));
    matrix.constants.kUVCoeff[0] = weight;
#elif defined(__x86_64__) || defined(__i386__)
    for (size_t i = 0; i < sizeof capped->kUVToB; i += 2)
        matrix.constants.kUVToB[i] = weight;
#endif
    return matrix;
}

static void *make_limited_matrices(void *unused) {
    static Matrix matrices[3];
    matrices[0] = with_blue(&kYuvI601Constants, BLUE_601);
    matrices[1] = with_blue(&kYuvH709Constants, BLUE_709);
    matrices[2] = with_blue(&kYuv2020Constants, BLUE_2020);
    return matrices;
}

const struct YuvConstants *yuv_matrix_of(const GstVideoColorimetry *colour) {
    static GOnce once = G_ONCE_INIT;
    const Matrix *limited = g_once(&once, make_limited_matrices, NULL);
    bool is_full = colour->range == GST_VIDEO_COLOR_RANGE_0_255;
    if (colour->matrix == GST_VIDEO_COLOR_MATRIX_BT709)
        return is_full ? &kYuvF709Constants : &limited[1].constants;
    if (colour->matrix == GST_VIDEO_COLOR_MATRIX_BT2020)
        return is_full ? &kYuvV2020Constants : &limited[2].constants;
    return is_full ? &kYuvJPEGConstants : &limited[0].constants;
}
