#include "player/setup/startup.h"

#include <gst/gst.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text.h"
#include "base/time-slice.h"
#include "player/setup/confinement.h"

GST_PLUGIN_STATIC_DECLARE(mirasink);

void startup_update_registry(void) {
    if (text_is(g_getenv("GST_REGISTRY_UPDATE"), "no"))
        return;
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        _exit(!gst_init_check(NULL, NULL, NULL));
    }
    if (child > 0)
        waitpid(child, NULL, 0);
}

bool startup_finish(const PlayerSettings *settings, GError **error) {
    if (gst_is_initialized())
        return true;
    if (settings)
        confinement_enter(settings);
    /* GLib's pool, whose threads scale and convert, keeps the time slice of this moment. */
    time_slice_set(TIME_SLICE_LONG);
    if (!gst_init_check(NULL, NULL, error)) {
        g_prefix_error(error, "GStreamer does not start: ");
        return false;
    }
    GST_PLUGIN_STATIC_REGISTER(mirasink);
    time_slice_set(TIME_SLICE_SHORT);
    return true;
}
