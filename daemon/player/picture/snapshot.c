#include "player/picture/snapshot.h"

#include <gst/video/video.h>

#include "base/bus-names.h"
#include "base/bus-variant.h"
#include "base/player-protocol.h"
#include "player/picture/picture-copy.h"
#include "player/pipeline/pipeline.h"

#define TIME_LIMIT (20 * GST_SECOND)

struct Snapshots {
    Pipeline messenger; /* has no elements; its bus wakes the main thread */
    GThread *thread;
    sd_bus_message *call;
    Picture picture;
    unsigned rotation;
    bool as_jpeg;
    GError *error;
};

static GstSample *convert(GstSample *sample, const char *format, GError **error) {
    g_autoptr(GstCaps) caps = gst_caps_from_string(format);
    return sample ? gst_video_convert_sample(sample, caps, TIME_LIMIT, error) : NULL;
}

static void *encode(void *data) {
    Snapshots *snapshots = data;
    /* The decoder gets its buffer back before the long part. */
    g_autoptr(GstSample) copy = picture_copy(&snapshots->picture, snapshots->rotation);
    picture_clear(&snapshots->picture);
    /* Without alpha, and not YUV, which jpegenc takes for JPEG's own whatever its matrix. */
    g_autoptr(GstSample) rgb = convert(copy, "video/x-raw, format=RGB", &snapshots->error);
    GstSample *result =
        convert(rgb, snapshots->as_jpeg ? "image/jpeg" : "image/png", &snapshots->error);
    pipeline_post(&snapshots->messenger, gst_structure_new_empty("encoded"));
    return result;
}

static void reply_with(sd_bus_message *call, GstBuffer *image) {
    void *bytes = NULL;
    size_t size = 0;
    gst_buffer_extract_dup(image, 0, gst_buffer_get_size(image), &bytes, &size);
    player_reply(call, FIELDS(NAMED("image", "@ay",
                                    g_variant_new_from_data(G_VARIANT_TYPE_BYTESTRING, bytes, size,
                                                            TRUE, g_free, bytes))));
}

static void finish(void *data, GstMessage *unused) {
    Snapshots *snapshots = data;
    g_autoptr(GstSample) image = g_thread_join(g_steal_pointer(&snapshots->thread));
    if (image)
        reply_with(snapshots->call, gst_sample_get_buffer(image));
    else
        bus_reply_failure(snapshots->call, BUS_ERROR_FAILED,
                          snapshots->error
                              ? FAILURE(FAILURE_SNAPSHOT_NOT_ENCODED, snapshots->error->message)
                              : FAILURE(FAILURE_SNAPSHOT_NOT_READ));
    g_clear_pointer(&snapshots->call, sd_bus_message_unref);
    g_clear_error(&snapshots->error);
}

Snapshots *snapshots_new(void) {
    Snapshots *snapshots = g_new0(Snapshots, 1);
    pipeline_init(&snapshots->messenger, finish, snapshots);
    return snapshots;
}

void snapshots_free(Snapshots *snapshots) {
    if (snapshots->thread)
        finish(snapshots, NULL);
    pipeline_deinit(&snapshots->messenger);
    g_free(snapshots);
}

int snapshots_take(Snapshots *snapshots, const Picture *picture, unsigned rotation, bool as_jpeg,
                   sd_bus_message *call) {
    if (snapshots->thread)
        return bus_reply_failure(call, BUS_ERROR_BUSY, FAILURE(FAILURE_SNAPSHOT_BUSY));

    snapshots->picture = picture_ref(picture);
    snapshots->rotation = rotation;
    snapshots->as_jpeg = as_jpeg;
    snapshots->call = sd_bus_message_ref(call);
    snapshots->thread = g_thread_new("snapshot", encode, snapshots);
    return 1;
}
