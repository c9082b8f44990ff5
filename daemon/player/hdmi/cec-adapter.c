/* An adapter that another program has set up is used as it is, and left so. */

#include "player/hdmi/cec-adapter.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/cec.h>
#include <sys/ioctl.h>

#include "base/error.h"

struct CecAdapter {
    OwnedFd fd;
    bool negotiates, is_ours, passes_keys;
    LoopCallback changed;
    void *data;
    Watch watch;
    Timer timer;
    char *path;
    Cec cec; /* has no output while there is no logical address */
};

void cec_adapter_flush(CecAdapter *adapter) {
    GArray *output = adapter->cec.output;
    while (output && output->len > 0) {
        const CecFrame *frame = &g_array_index(output, CecFrame, 0);
        struct cec_msg message = {.len = frame->size};
        memcpy(message.msg, frame->bytes, frame->size);
        /* The outcome of an earlier message wakes us when there is room again. */
        if (ioctl(adapter->fd, CEC_TRANSMIT, &message) < 0 && errno == EBUSY)
            break;
        g_array_remove_index(output, 0);
    }
    timer_set(&adapter->timer, output ? cec_deadline(&adapter->cec) : USEC_NEVER);
}

static void follow_address(CecAdapter *adapter, const struct cec_event_state_change *state) {
    struct cec_log_addrs addresses = {0};
    ioctl(adapter->fd, CEC_ADAP_G_LOG_ADDRS, &addresses);
    adapter->passes_keys = addresses.flags & CEC_LOG_ADDRS_FL_ALLOW_RC_PASSTHRU;
    cec_deinit(&adapter->cec);
    if (state->log_addr_mask && addresses.log_addr[0] < CEC_EVERYONE &&
        state->phys_addr != CEC_PHYS_ADDR_INVALID)
        cec_init(&adapter->cec, addresses.log_addr[0], state->phys_addr, adapter->negotiates);
}

static void on_ready(void *data) {
    CecAdapter *adapter = data;
    struct cec_event event;
    while (ioctl(adapter->fd, CEC_DQEVENT, &event) == 0)
        if (event.event == CEC_EVENT_STATE_CHANGE)
            follow_address(adapter, &event.state_change);

    struct cec_msg message = {0};
    int result = ioctl(adapter->fd, CEC_RECEIVE, &message);
    if (result < 0 && errno == ENODEV) {
        watch_deinit(&adapter->watch);
        g_clear_pointer(&adapter->path, g_free);
        cec_deinit(&adapter->cec);
    } else if (result == 0 && message.tx_status && adapter->cec.output) {
        danol_note_sent(&adapter->cec.danol, usec_now());
    } else if (result == 0 && adapter->cec.output) {
        CecFrame frame = {.size = MIN(message.len, CEC_FRAME_SIZE)};
        memcpy(frame.bytes, message.msg, frame.size);
        cec_receive(&adapter->cec, &frame, usec_now());
    }
    adapter->changed(adapter->data);
    cec_adapter_flush(adapter);
}

static void on_timer(void *data) {
    CecAdapter *adapter = data;
    cec_tick(&adapter->cec, usec_now());
    adapter->changed(adapter->data);
    cec_adapter_flush(adapter);
}

/* The physical address 0.0.0.0 is that of an HDMI input. */
char **cec_adapter_find(void) {
    g_autoptr(GStrvBuilder) unplugged = g_strv_builder_new();
    char **plugged = NULL;
    glob_t found;
    size_t count = glob("/dev/cec[0-9]*", 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    for (size_t i = 0; i < count && !plugged; i++) {
        g_auto(OwnedFd) fd = open(found.gl_pathv[i], O_RDWR | O_NONBLOCK | O_CLOEXEC);
        uint16_t physical_address = 0;
        ioctl(fd, CEC_ADAP_G_PHYS_ADDR, &physical_address);
        if (physical_address == CEC_PHYS_ADDR_INVALID)
            g_strv_builder_add(unplugged, found.gl_pathv[i]);
        else if (physical_address != 0)
            plugged = g_strdupv((char *[]){found.gl_pathv[i], NULL});
    }
    globfree(&found);
    return plugged ? plugged : g_strv_builder_end(unplugged);
}

static void claim_address(CecAdapter *adapter, const char *name) {
    struct cec_log_addrs addresses = {0};
    if (ioctl(adapter->fd, CEC_ADAP_G_LOG_ADDRS, &addresses) < 0 || addresses.num_log_addrs > 0)
        return;
    addresses = (struct cec_log_addrs){.cec_version = CEC_OP_CEC_VERSION_2_0,
                                       .num_log_addrs = 1,
                                       .vendor_id = CEC_VENDOR_ID_NONE,
                                       .primary_device_type = {CEC_OP_PRIM_DEVTYPE_PLAYBACK},
                                       .log_addr_type = {CEC_LOG_ADDR_TYPE_PLAYBACK},
                                       .all_device_types = {CEC_OP_ALL_DEVTYPE_PLAYBACK}};
    g_autofree char *ascii = g_str_to_ascii(name, "C");
    g_strlcpy(addresses.osd_name, ascii, sizeof addresses.osd_name);
    adapter->is_ours = ioctl(adapter->fd, CEC_ADAP_S_LOG_ADDRS, &addresses) == 0;
}

CecAdapter *cec_adapter_open(const char *device, const char *name, bool negotiates,
                             LoopCallback changed, void *data, GError **error) {
    g_auto(OwnedFd) fd = open(device, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 || ioctl(fd, CEC_S_MODE, &(uint32_t){CEC_MODE_INITIATOR | CEC_MODE_FOLLOWER}) < 0) {
        g_set_error(error, error_domain(), 0,
                    "%s cannot be used (%s); check cec.device, and that the player's user is in "
                    "the group video",
                    device, g_strerror(errno));
        return NULL;
    }
    CecAdapter *adapter = g_new(CecAdapter, 1);
    *adapter = (CecAdapter){.fd = g_steal_fd(&fd),
                            .negotiates = negotiates,
                            .changed = changed,
                            .data = data,
                            .path = g_strdup(device)};
    timer_init(&adapter->timer, on_timer, adapter);
    watch_init(&adapter->watch, adapter->fd, EPOLLIN | EPOLLPRI, on_ready, adapter);
    claim_address(adapter, name);
    return adapter;
}

void cec_adapter_free(CecAdapter *adapter) {
    if (adapter->is_ours)
        ioctl(adapter->fd, CEC_ADAP_S_LOG_ADDRS, &(struct cec_log_addrs){0});
    watch_deinit(&adapter->watch);
    timer_deinit(&adapter->timer);
    cec_deinit(&adapter->cec);
    fd_close(&adapter->fd);
    g_free(adapter->path);
    g_free(adapter);
}

void cec_adapter_set_physical_address(CecAdapter *adapter, uint16_t physical_address) {
    /* An adapter that reads the EDID itself refuses this, which does no harm. */
    if (physical_address != CEC_PHYS_ADDR_INVALID)
        ioctl(adapter->fd, CEC_ADAP_S_PHYS_ADDR, &physical_address);
}

Cec *cec_adapter_state(CecAdapter *adapter) {
    return adapter && adapter->cec.output ? &adapter->cec : NULL;
}

void cec_adapter_wake(CecAdapter *adapter) {
    struct cec_msg message = {
        .len = 2, .msg = {CEC_LOG_ADDR_UNREGISTERED << 4 | CEC_LOG_ADDR_TV, CEC_MSG_IMAGE_VIEW_ON}};
    ioctl(adapter->fd, CEC_TRANSMIT, &message);
}

const char *cec_adapter_path(const CecAdapter *adapter) {
    return adapter->path;
}

bool cec_adapter_passes_keys(const CecAdapter *adapter) {
    return adapter->passes_keys;
}
