#include "player/decode/arrivals.h"

#include <fcntl.h>
#include <libudev.h>
#include <linux/videodev2.h>
#include <sys/ioctl.h>

#include "base/text.h"

/* A driver adds several devices, one after the other. */
#define SETTLING_TIME SECONDS(1)

struct DecoderArrivals {
    struct udev *udev;
    struct udev_monitor *monitor;
    Watch watch;
    Timer settled;
};

/* Unlike a camera, a codec goes from memory to memory. */
static bool is_codec(const char *node) {
    g_auto(OwnedFd) fd = node ? open(node, O_RDWR | O_NONBLOCK | O_CLOEXEC) : -1;
    struct v4l2_capability device = {0};
    return fd >= 0 && ioctl(fd, VIDIOC_QUERYCAP, &device) == 0 &&
           device.device_caps & (V4L2_CAP_VIDEO_M2M | V4L2_CAP_VIDEO_M2M_MPLANE);
}

static void on_event(void *data) {
    DecoderArrivals *arrivals = data;
    struct udev_device *device = udev_monitor_receive_device(arrivals->monitor);
    const char *name = device ? udev_device_get_sysname(device) : NULL;
    if (name && text_is(udev_device_get_action(device), "add") &&
        (g_str_has_prefix(name, "renderD") || text_is(name, "nvidia_uvm") ||
         (g_str_has_prefix(name, "video") && is_codec(udev_device_get_devnode(device)))))
        timer_set(&arrivals->settled, usec_now() + SETTLING_TIME);
    udev_device_unref(device);
}

DecoderArrivals *decoder_arrivals_new(LoopCallback callback, void *data) {
    static const char *const subsystems[] = {"drm", "module", "video4linux"};
    DecoderArrivals *arrivals = g_new0(DecoderArrivals, 1);
    arrivals->udev = udev_new();
    struct udev_monitor *monitor = arrivals->monitor =
        udev_monitor_new_from_netlink(arrivals->udev, "udev");
    timer_init(&arrivals->settled, callback, data);
    for (size_t i = 0; monitor && i < G_N_ELEMENTS(subsystems); i++)
        udev_monitor_filter_add_match_subsystem_devtype(monitor, subsystems[i], NULL);
    if (monitor && udev_monitor_enable_receiving(monitor) >= 0)
        watch_init(&arrivals->watch, udev_monitor_get_fd(monitor), EPOLLIN, on_event, arrivals);
    return arrivals;
}

void decoder_arrivals_free(DecoderArrivals *arrivals) {
    watch_deinit(&arrivals->watch);
    timer_deinit(&arrivals->settled);
    udev_monitor_unref(arrivals->monitor);
    udev_unref(arrivals->udev);
    g_free(arrivals);
}
