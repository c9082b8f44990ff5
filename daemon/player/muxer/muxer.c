#include "player/muxer/muxer.h"

#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "base/error.h"
#include "base/failure.h"
#include "base/landlock.h"
#include "base/log.h"
#include "base/seccomp.h"
#include "lib/media/demux.h"
#include "player/muxer/container.h"
#include "player/muxer/soundtrack.h"
#include "player/setup/startup.h"

#define RESULT_FD 3
#define NICENESS 10
#define READ_SIZE ((size_t)256 * TS_PACKET_SIZE)

typedef struct {
    Container *container;
    Soundtrack *soundtrack;
    bool has_picture;
    WfdVideoCodec codec;
    Usec origin; /* of the first picture */
    Usec newest; /* of either track, counted from the origin */
    GError *error;
} Muxer;

static void on_video(void *data, const MediaUnit *unit) {
    Muxer *muxer = data;
    if (muxer->error || (!muxer->has_picture && !unit->is_idr))
        return;
    if (!muxer->has_picture) {
        muxer->has_picture = true;
        muxer->codec = unit->codec;
        muxer->origin = unit->dts;
    }
    if (unit->codec != muxer->codec) {
        g_set_error(&muxer->error, error_domain(), 0,
                    "the source changed its codec, which only a .ts file can hold");
        return;
    }
    MediaUnit shifted = *unit;
    shifted.pts -= muxer->origin;
    shifted.dts -= muxer->origin;
    container_add_picture(muxer->container, &shifted);
    muxer->newest = MAX(muxer->newest, shifted.dts);
}

static void on_audio(void *data, const MediaUnit *unit) {
    Muxer *muxer = data;
    MediaUnit shifted = *unit;
    shifted.pts -= muxer->origin;
    if (muxer->error || !muxer->has_picture || shifted.pts < 0)
        return;
    soundtrack_add(muxer->soundtrack, &shifted);
    muxer->newest = MAX(muxer->newest, shifted.pts);
}

static void read_all(Muxer *muxer, Demux *demux, Usec began) {
    uint8_t bytes[READ_SIZE];
    size_t held = 0;
    for (ssize_t count; !muxer->error && (count = read(0, bytes + held, READ_SIZE - held)) > 0;) {
        held += (size_t)count;
        size_t whole = held - held % TS_PACKET_SIZE;
        demux_add_recorded(demux, bytes, whole, usec_now() - began);
        memmove(bytes, bytes + whole, held -= whole);
        soundtrack_fill(muxer->soundtrack, container_sound_needed(muxer->container));
        if (!container_wait_for_room(muxer->container))
            return;
    }
    demux_end_recording(demux);
}

static bool mux(const char *format, Usec began, GError **error) {
    static const DemuxCallbacks callbacks = {.video = on_video, .audio = on_audio};
    g_autoptr(Container) container = container_new(format, error);
    if (!container)
        return false;
    g_autoptr(Soundtrack) soundtrack = soundtrack_new(container);
    Muxer muxer = {.container = container, .soundtrack = soundtrack};
    g_autoptr(Demux) demux = demux_new_for_recording(&callbacks, &muxer);
    read_all(&muxer, demux, began);
    if (!muxer.has_picture)
        return true;

    soundtrack_end(soundtrack, muxer.newest);
    g_autoptr(GError) cause = muxer.error;
    if (!container_end(container, error))
        return false;
    if (cause)
        return error_set(error, "%s, so all after %.1f s is missing", cause->message,
                         (double)muxer.newest / SECONDS(1));
    return soundtrack_check(soundtrack, error);
}

static void confine(void) {
    g_autoptr(GError) error = NULL;
    g_autoptr(Landlock) landlock = landlock_new(false);
    landlock_allow_gstreamer(landlock);
    if (!landlock_enforce(landlock, &error))
        failure_log(LOG_WARNING, FAILURE(FAILURE_NOT_CONFINED, error->message));
    seccomp_enforce(false, NULL);
}

int muxer_main(const char *format) {
    Usec began = usec_now();
    /* Whatever stops mirasinkctl also ends the input, and the file is then finished. */
    const int ignored[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGXFSZ};
    for (size_t i = 0; i < G_N_ELEMENTS(ignored); i++)
        signal(ignored[i], SIG_IGN);
    /* It must not take a core from the decoder. */
    sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
    setpriority(PRIO_PROCESS, 0, NICENESS);
    startup_update_registry();
    confine();
    g_autoptr(GError) error = NULL;
    if (gst_init_check(NULL, NULL, &error) && mux(format, began, &error))
        return EXIT_SUCCESS;
    dprintf(RESULT_FD, "%s", error->message);
    return EXIT_FAILURE;
}
