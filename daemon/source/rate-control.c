#include "source/rate-control.h"

#include "base/log.h"
#include "base/loop.h"
#include "lib/media/rtcp.h"

#define FRACTION_LOST_AT 12
#define TOLERATED_256THS 5
#define MIN_KILOBITS 100U

struct RateControl {
    OwnedFd socket;
    Encoder *encoder;
    unsigned kilobits, max_kilobits;
    Watch watch;
};

static void on_report(void *data) {
    RateControl *control = data;
    uint8_t report[FRACTION_LOST_AT + 1];
    if (recv(control->socket, report, sizeof report, MSG_DONTWAIT) != sizeof report ||
        report[1] != RTCP_RECEIVER_REPORT)
        return;
    unsigned lost = report[FRACTION_LOST_AT];
    unsigned wanted =
        lost > TOLERATED_256THS ? control->kilobits * 3 / 4 : control->kilobits * 11 / 10;
    wanted = CLAMP(wanted, MIN_KILOBITS, control->max_kilobits);
    if (wanted == control->kilobits)
        return;
    log_info("the sink reports %u%% loss; sending %u kbit/s", lost * 100 / 256, wanted);
    control->kilobits = wanted;
    encoder_set_bit_rate(control->encoder, wanted);
}

RateControl *rate_control_new(OwnedFd socket, Encoder *encoder, unsigned max_kilobits) {
    RateControl *control = g_new(RateControl, 1);
    *control = (RateControl){.socket = socket,
                             .encoder = encoder,
                             .kilobits = max_kilobits,
                             .max_kilobits = max_kilobits};
    watch_init(&control->watch, socket, EPOLLIN, on_report, control);
    return control;
}

void rate_control_free(RateControl *control) {
    watch_deinit(&control->watch);
    fd_close(&control->socket);
    g_free(control);
}
