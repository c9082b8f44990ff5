#include "player/output/wayland/buffers.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "base/usec.h"
#include "linux-dmabuf-unstable-v1-protocol.h"

/* The first version that names modifiers, and the last that lists formats without being asked. */
#define DMABUF_VERSION 3
/* A decoder has at most 16 references and a few more pictures. */
#define MAX_IMPORTED 32
/* Of one kind. A compositor holds two, and for a moment a third. */
#define MAX_SHARED 4
#define RELEASE_TIMEOUT MSEC(200)
/* A compositor that has hung must not use up our memory. */
#define MAX_BUFFERS 48

typedef struct {
    struct wl_buffer *proxy;
    bool is_busy;
    GstVideoFormat format;
    int width, height;

    Raster raster; /* of shared memory */
    size_t size;
    Usec taken_at;

    ino_t inode; /* of a DMA buffer, which the compositor keeps alive and so unique */
    DmaPlanes planes;
    GstBuffer *picture;
} Buffer;

struct WaylandBuffers {
    struct wl_display *connection;
    struct wl_shm *shm;
    struct zwp_linux_dmabuf_v1 *dmabuf; /* or NULL */
    GArray *shared_formats, *dma_formats;

    GMutex lock;
    GCond released;
    GPtrArray *all;
};

static void free_buffer(void *data) {
    Buffer *buffer = data;
    wl_buffer_destroy(buffer->proxy);
    if (buffer->size)
        munmap(buffer->raster.planes[0], buffer->size);
    gst_clear_buffer(&buffer->picture);
    g_free(buffer);
}

/* The other thread may have freed the buffer since this event was read. */
static void on_release(void *data, struct wl_buffer *proxy) {
    WaylandBuffers *buffers = data;
    GstBuffer *picture = NULL;
    g_mutex_lock(&buffers->lock);
    for (unsigned i = 0; i < buffers->all->len; i++) {
        Buffer *each = buffers->all->pdata[i];
        if (each->proxy == proxy) {
            each->is_busy = false;
            picture = g_steal_pointer(&each->picture);
        }
    }
    g_cond_signal(&buffers->released);
    g_mutex_unlock(&buffers->lock);
    gst_clear_buffer(&picture);
}

static Buffer *add(WaylandBuffers *buffers, const Buffer *buffer) {
    static const struct wl_buffer_listener listener = {on_release};
    wl_buffer_add_listener(buffer->proxy, &listener, buffers);
    g_ptr_array_add(buffers->all, g_memdup2(buffer, sizeof *buffer));
    return buffers->all->pdata[buffers->all->len - 1];
}

static bool is_of_kind(const Buffer *buffer, GstVideoFormat format, int width, int height) {
    return buffer->format == format && buffer->width == width && buffer->height == height;
}

/* The pointer's buffers and the picture's are used side by side, and do not displace each other. */
static void drop_other_kinds(WaylandBuffers *buffers, GstVideoFormat format, int width,
                             int height) {
    for (unsigned i = buffers->all->len; i-- > 0;) {
        const Buffer *each = buffers->all->pdata[i];
        if (!each->is_busy && !is_of_kind(each, format, width, height) &&
            (each->format == GST_VIDEO_FORMAT_BGRA) == (format == GST_VIDEO_FORMAT_BGRA))
            g_ptr_array_remove_index(buffers->all, i);
    }
}

static uint32_t shm_format_of(GstVideoFormat format) {
    return format == GST_VIDEO_FORMAT_BGRA   ? WL_SHM_FORMAT_ARGB8888
           : format == GST_VIDEO_FORMAT_BGRx ? WL_SHM_FORMAT_XRGB8888
                                             : drm_fourcc_of(format);
}

bool wayland_buffers_can_share(const WaylandBuffers *buffers, GstVideoFormat format) {
    return drm_formats_have(buffers->shared_formats, (DrmFormat){.fourcc = shm_format_of(format)});
}

static Buffer *create_shared(WaylandBuffers *buffers, GstVideoFormat format, int width,
                             int height) {
    GstVideoFormat layout = format == GST_VIDEO_FORMAT_BGRA ? GST_VIDEO_FORMAT_BGRx : format;
    int stride = raster_stride(layout, width);
    int64_t size = (int64_t)stride * raster_rows(layout, height);
    g_auto(OwnedFd) fd = memfd_create("picture", MFD_CLOEXEC);
    void *pixels = fd < 0 || size > INT32_MAX || ftruncate(fd, (off_t)size) < 0
                       ? MAP_FAILED
                       : mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (pixels == MAP_FAILED)
        return NULL;
    struct wl_shm_pool *pool = wl_shm_create_pool(buffers->shm, fd, (int32_t)size);
    struct wl_buffer *proxy =
        wl_shm_pool_create_buffer(pool, 0, width, height, stride, shm_format_of(format));
    wl_shm_pool_destroy(pool);
    return add(buffers, &(Buffer){.proxy = proxy,
                                  .is_busy = false,
                                  .format = format,
                                  .width = width,
                                  .height = height,
                                  .raster = raster_lay_out(layout, width, height, stride, pixels),
                                  .size = (size_t)size});
}

/* The one that has been with the compositor longest, which it has most likely finished reading. */
static Buffer *find_oldest_shared(const WaylandBuffers *buffers, GstVideoFormat format, int width,
                                  int height) {
    Buffer *oldest = NULL;
    for (unsigned i = 0; i < buffers->all->len; i++) {
        Buffer *each = buffers->all->pdata[i];
        if (each->size && is_of_kind(each, format, width, height) &&
            (!oldest || each->taken_at < oldest->taken_at))
            oldest = each;
    }
    return oldest;
}

/* Counts those that are busy, if none is free. */
static Buffer *find_shared(const WaylandBuffers *buffers, GstVideoFormat format, int width,
                           int height, unsigned *busy) {
    *busy = 0;
    for (unsigned i = 0; i < buffers->all->len; i++) {
        Buffer *each = buffers->all->pdata[i];
        if (!each->size || !is_of_kind(each, format, width, height))
            continue;
        if (!each->is_busy)
            return each;
        ++*busy;
    }
    return NULL;
}

struct wl_buffer *wayland_buffers_take_shared(WaylandBuffers *buffers, GstVideoFormat format,
                                              int width, int height, Raster *raster) {
    LOCK_BLOCK(&buffers->lock);
    drop_other_kinds(buffers, format, width, height);
    Usec deadline = usec_now() + RELEASE_TIMEOUT;
    unsigned busy = 0;
    Buffer *buffer = NULL;
    while (!(buffer = find_shared(buffers, format, width, height, &busy)) && busy >= MAX_SHARED &&
           g_cond_wait_until(&buffers->released, &buffers->lock, deadline)) {
    }
    /* A compositor that stands still gets no more memory, and the newest picture when it goes on.
     */
    if (!buffer && busy >= MAX_SHARED)
        buffer = find_oldest_shared(buffers, format, width, height);
    else if (!buffer && buffers->all->len < MAX_BUFFERS)
        buffer = create_shared(buffers, format, width, height);
    if (!buffer)
        return NULL;
    buffer->is_busy = true;
    buffer->taken_at = usec_now();
    *raster = buffer->raster;
    return buffer->proxy;
}

typedef struct {
    bool has_come;
    struct wl_buffer *proxy; /* NULL for a refusal */
} Answer;

static void on_created(void *answer, struct zwp_linux_buffer_params_v1 *parameters,
                       struct wl_buffer *proxy) {
    *(Answer *)answer = (Answer){true, proxy};
}

static void on_refused(void *answer, struct zwp_linux_buffer_params_v1 *parameters) {
    *(Answer *)answer = (Answer){.has_come = true};
}

/* A buffer that is made without waiting for the answer would end the connection if it is refused.
 */
static struct wl_buffer *ask_for_import(WaylandBuffers *buffers, const Picture *picture,
                                        const DmaPlanes *planes) {
    static const struct zwp_linux_buffer_params_v1_listener listener = {.created = on_created,
                                                                        .failed = on_refused};
    struct wl_event_queue *queue = wl_display_create_queue(buffers->connection);
    struct zwp_linux_buffer_params_v1 *parameters =
        zwp_linux_dmabuf_v1_create_params(buffers->dmabuf);
    Answer answer = {0};
    wl_proxy_set_queue((struct wl_proxy *)parameters, queue);
    zwp_linux_buffer_params_v1_add_listener(parameters, &listener, &answer);
    for (unsigned i = 0; i < planes->count; i++)
        zwp_linux_buffer_params_v1_add(parameters, planes->fds[i], i, planes->offsets[i],
                                       planes->strides[i], (uint32_t)(picture->drm.modifier >> 32),
                                       (uint32_t)picture->drm.modifier);
    zwp_linux_buffer_params_v1_create(parameters, picture->format.width, picture->format.height,
                                      picture->drm.fourcc, 0);
    while (!answer.has_come && wl_display_dispatch_queue(buffers->connection, queue) >= 0) {
    }
    zwp_linux_buffer_params_v1_destroy(parameters);
    if (answer.proxy)
        wl_proxy_set_queue((struct wl_proxy *)answer.proxy, NULL);
    wl_event_queue_destroy(queue);
    return answer.proxy;
}

static struct wl_buffer *lend(Buffer *buffer, const Picture *picture) {
    buffer->is_busy = true;
    gst_buffer_replace(&buffer->picture, picture->buffer);
    return buffer->proxy;
}

static struct wl_buffer *reuse_imported(WaylandBuffers *buffers, const Buffer *wanted,
                                        const Picture *picture) {
    LOCK_BLOCK(&buffers->lock);
    drop_other_kinds(buffers, wanted->format, wanted->width, wanted->height);
    for (unsigned i = 0; i < buffers->all->len; i++) {
        Buffer *each = buffers->all->pdata[i];
        if (!each->size && each->inode == wanted->inode &&
            is_of_kind(each, wanted->format, wanted->width, wanted->height) &&
            each->planes.offsets[0] == wanted->planes.offsets[0])
            return lend(each, picture);
    }
    for (unsigned i = 0; i < buffers->all->len && buffers->all->len >= MAX_IMPORTED; i++)
        if (!((const Buffer *)buffers->all->pdata[i])->is_busy)
            g_ptr_array_remove_index(buffers->all, i);
    return NULL;
}

struct wl_buffer *wayland_buffers_import(WaylandBuffers *buffers, const Picture *picture) {
    Buffer buffer = {.format = GST_VIDEO_INFO_FORMAT(&picture->format),
                     .width = picture->format.width,
                     .height = picture->format.height};
    struct stat status;
    if (!drm_formats_have(buffers->dma_formats, picture->drm) ||
        !picture_find_dma_planes(picture, &buffer.planes) ||
        fstat(buffer.planes.fds[0], &status) < 0)
        return NULL;
    buffer.inode = status.st_ino;
    struct wl_buffer *known = reuse_imported(buffers, &buffer, picture);
    if (known)
        return known;
    buffer.proxy = ask_for_import(buffers, picture, &buffer.planes);
    LOCK_BLOCK(&buffers->lock);
    return buffer.proxy ? lend(add(buffers, &buffer), picture) : NULL;
}

void wayland_buffers_clear(WaylandBuffers *buffers) {
    LOCK_BLOCK(&buffers->lock);
    g_ptr_array_set_size(buffers->all, 0);
}

static void on_shared_format(void *formats, struct wl_shm *shm, uint32_t format) {
    g_array_append_vals(formats, &(DrmFormat){.fourcc = format}, 1);
}

/* A format without a modifier says nothing about which layouts the compositor reads. */
static void on_dma_format(void *formats, struct zwp_linux_dmabuf_v1 *dmabuf, uint32_t format) {
}

static void on_dma_modifier(void *formats, struct zwp_linux_dmabuf_v1 *dmabuf, uint32_t format,
                            uint32_t high, uint32_t low) {
    g_array_append_vals(formats, &(DrmFormat){format, (uint64_t)high << 32 | low}, 1);
}

void wayland_buffers_bind(WaylandBuffers *buffers, struct wl_registry *registry, uint32_t id,
                          const char *interface, uint32_t version) {
    static const struct wl_shm_listener shm_listener = {on_shared_format};
    static const struct zwp_linux_dmabuf_v1_listener dmabuf_listener = {
        .format = on_dma_format, .modifier = on_dma_modifier};
    if (strcmp(interface, wl_shm_interface.name) == 0 && !buffers->shm) {
        buffers->shm = wl_registry_bind(registry, id, &wl_shm_interface, 1);
        wl_shm_add_listener(buffers->shm, &shm_listener, buffers->shared_formats);
    } else if (strcmp(interface, zwp_linux_dmabuf_v1_interface.name) == 0 &&
               version >= DMABUF_VERSION && !buffers->dmabuf) {
        buffers->dmabuf =
            wl_registry_bind(registry, id, &zwp_linux_dmabuf_v1_interface, DMABUF_VERSION);
        zwp_linux_dmabuf_v1_add_listener(buffers->dmabuf, &dmabuf_listener, buffers->dma_formats);
    }
}

WaylandBuffers *wayland_buffers_new(struct wl_display *connection, GArray *dma_formats) {
    WaylandBuffers *buffers = g_new(WaylandBuffers, 1);
    *buffers = (WaylandBuffers){.connection = connection,
                                .shared_formats = g_array_new(FALSE, FALSE, sizeof(DrmFormat)),
                                .dma_formats = dma_formats,
                                .all = g_ptr_array_new_with_free_func(free_buffer)};
    g_mutex_init(&buffers->lock);
    g_cond_init(&buffers->released);
    return buffers;
}

void wayland_buffers_free(WaylandBuffers *buffers) {
    g_ptr_array_unref(buffers->all);
    g_clear_pointer(&buffers->dmabuf, zwp_linux_dmabuf_v1_destroy);
    g_clear_pointer(&buffers->shm, wl_shm_destroy);
    g_array_unref(buffers->shared_formats);
    g_mutex_clear(&buffers->lock);
    g_cond_clear(&buffers->released);
    g_free(buffers);
}
