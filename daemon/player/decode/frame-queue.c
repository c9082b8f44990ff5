#include "player/decode/frame-queue.h"

#include "base/cleanup.h"
#include "lib/playout/backlog.h"

/* For a decoder that has stopped altogether. */
#define MAX_FRAMES 256
#define MAX_BYTES ((size_t)32 << 20)
/* A source that ignores IDR requests (M13) may still heal the picture by intra refresh. */
#define MAX_IDR_WAIT SECONDS(1)

typedef struct {
    GstBuffer *frame;
    Usec due;
} Entry;

struct FrameQueue {
    Schedule *schedule;
    IdrCallback callback;
    void *data;

    GMutex lock;
    GCond changed;
    GQueue entries;
    size_t bytes;
    bool closed;
    Backlog backlog;
    enum {
        IDR_UNREPORTED,
        IDR_NEEDED,
        IDR_PRESENT,
    } idr;
    bool awaiting_idr; /* other frames are of no use to the decoder */
    Usec awaiting_since;
    bool has_had_idr, has_loss_since_idr;
    uint64_t dropped, losses;
};

static bool is_idr(GstBuffer *frame) {
    return !GST_BUFFER_FLAG_IS_SET(frame, GST_BUFFER_FLAG_DELTA_UNIT);
}

FrameQueue *frame_queue_new(Schedule *schedule, IdrCallback callback, void *data) {
    FrameQueue *queue = g_new(FrameQueue, 1);
    *queue = (FrameQueue){
        .schedule = schedule, .callback = callback, .data = data, .awaiting_idr = true};
    g_mutex_init(&queue->lock);
    g_cond_init(&queue->changed);
    return queue;
}

static GstBuffer *take_oldest(FrameQueue *queue) {
    g_autofree Entry *entry = g_queue_pop_head(&queue->entries);
    queue->bytes -= gst_buffer_get_size(entry->frame);
    return entry->frame;
}

void frame_queue_clear(FrameQueue *queue) {
    LOCK_BLOCK(&queue->lock);
    for (; queue->entries.head; queue->dropped++)
        gst_buffer_unref(take_oldest(queue));
}

void frame_queue_free(FrameQueue *queue) {
    frame_queue_clear(queue);
    g_mutex_clear(&queue->lock);
    g_cond_clear(&queue->changed);
    g_free(queue);
}

static void set_idr_needed(FrameQueue *queue, bool needed) {
    if (queue->idr != (needed ? IDR_NEEDED : IDR_PRESENT))
        queue->callback(queue->data, needed);
    queue->idr = needed ? IDR_NEEDED : IDR_PRESENT;
}

/* Drops the oldest frame and all that depend on it. */
static void skip_to_idr(FrameQueue *queue) {
    for (bool first = true; queue->entries.head; first = false) {
        const Entry *oldest = g_queue_peek_head(&queue->entries);
        if (!first && is_idr(oldest->frame))
            return;
        gst_buffer_unref(take_oldest(queue));
        queue->dropped++;
    }
    queue->awaiting_idr = true;
    queue->awaiting_since = 0;
    set_idr_needed(queue, true);
}

static bool is_useful(FrameQueue *queue, GstBuffer *frame, Usec arrival) {
    if (is_idr(frame) || queue->awaiting_idr)
        set_idr_needed(queue, !is_idr(frame));
    if (queue->awaiting_idr && !queue->awaiting_since)
        queue->awaiting_since = arrival;
    if (is_idr(frame) || arrival - queue->awaiting_since > MAX_IDR_WAIT)
        queue->awaiting_idr = false;
    return !queue->awaiting_idr;
}

void frame_queue_push(FrameQueue *queue, GstBuffer *frame) {
    Usec arrival = frame_arrival(frame);
    Usec due = schedule_add_frame(queue->schedule,
                                  (Usec)GST_TIME_AS_USECONDS(GST_BUFFER_DTS(frame)), arrival);
    g_mutex_lock(&queue->lock);
    if (queue->entries.length >= MAX_FRAMES || queue->bytes > MAX_BYTES)
        skip_to_idr(queue);
    if (is_idr(frame) && queue->has_loss_since_idr) {
        frame = frame_add_mark(frame, MARK_AFTER_LOSS, 1);
        queue->has_loss_since_idr = false;
    }
    if (is_useful(queue, frame, arrival)) {
        g_queue_push_tail(&queue->entries, g_memdup2(&(Entry){frame, due}, sizeof(Entry)));
        queue->bytes += gst_buffer_get_size(frame);
        queue->has_had_idr |= is_idr(frame);
    } else {
        gst_buffer_unref(frame);
        queue->dropped++;
    }
    g_mutex_unlock(&queue->lock);
    g_cond_signal(&queue->changed);
}

void frame_queue_pass_over(FrameQueue *queue, GstBuffer *frame) {
    LOCK_BLOCK(&queue->lock);
    is_useful(queue, frame, frame_arrival(frame));
}

GstBuffer *frame_queue_pop(FrameQueue *queue, Usec deadline, Usec time_in_decoder) {
    LOCK_BLOCK(&queue->lock);
    while (!queue->closed) {
        Usec now = usec_now();
        const Entry *oldest = g_queue_peek_head(&queue->entries);
        const Entry *next = g_queue_peek_nth(&queue->entries, 1);
        if (oldest && oldest->due <= now) {
            BacklogVerdict verdict =
                backlog_judge(&queue->backlog, now - oldest->due + time_in_decoder,
                              next && next->due <= now, now);
            if (verdict != BACKLOG_DROP)
                return verdict == BACKLOG_HIDE ? frame_add_mark(take_oldest(queue), MARK_HIDDEN, 1)
                                               : take_oldest(queue);
            skip_to_idr(queue);
        } else if (now >= deadline) {
            break;
        } else if (oldest || deadline != USEC_NEVER) {
            g_cond_wait_until(&queue->changed, &queue->lock,
                              oldest ? MIN(oldest->due, deadline) : deadline);
        } else {
            g_cond_wait(&queue->changed, &queue->lock);
        }
    }
    return NULL;
}

void frame_queue_set_closed(FrameQueue *queue, bool closed) {
    LOCK_BLOCK(&queue->lock);
    const Entry *oldest = g_queue_peek_head(&queue->entries);
    if (queue->closed && !closed && !(oldest && is_idr(oldest->frame)))
        skip_to_idr(queue);
    queue->closed = closed;
    g_cond_signal(&queue->changed);
}

void frame_queue_need_idr(FrameQueue *queue) {
    LOCK_BLOCK(&queue->lock);
    set_idr_needed(queue, true);
}

void frame_queue_note_loss(FrameQueue *queue) {
    LOCK_BLOCK(&queue->lock);
    queue->losses++;
    queue->has_loss_since_idr = true;
    queue->idr = IDR_UNREPORTED;
    set_idr_needed(queue, true);
}

bool frame_queue_has_had_idr(FrameQueue *queue) {
    LOCK_BLOCK(&queue->lock);
    return queue->has_had_idr;
}

bool frame_queue_has_loss_since_idr(FrameQueue *queue) {
    LOCK_BLOCK(&queue->lock);
    return queue->has_loss_since_idr;
}

uint64_t frame_queue_dropped_count(FrameQueue *queue) {
    LOCK_BLOCK(&queue->lock);
    return queue->dropped;
}

uint64_t frame_queue_loss_count(FrameQueue *queue) {
    LOCK_BLOCK(&queue->lock);
    return queue->losses;
}
