#include "player/output/wayland/reader.h"

#include <poll.h>
#include <sys/eventfd.h>

struct WaylandReader {
    struct wl_display *connection;
    struct wl_event_queue *empty_queue;
    LoopCallback callback;
    void *data;
    OwnedFd wakeup, stop;
    Watch watch;
    GThread *thread;
};

static void *read_events(void *data) {
    WaylandReader *reader = data;
    struct pollfd fds[] = {{wl_display_get_fd(reader->connection), POLLIN, 0},
                           {reader->stop, POLLIN, 0}};
    do {
        wl_display_prepare_read_queue(reader->connection, reader->empty_queue);
        /* Wake the main loop only now, so that it also sees what other threads have read since our
         * last turn. */
        eventfd_write(reader->wakeup, 1);
        poll(fds, G_N_ELEMENTS(fds), -1);
    } while (wl_display_read_events(reader->connection) == 0 && !fds[1].revents);
    eventfd_write(reader->wakeup, 1);
    return NULL;
}

static void on_wakeup(void *data) {
    WaylandReader *reader = data;
    eventfd_t count = 0;
    eventfd_read(reader->wakeup, &count);
    reader->callback(reader->data);
}

WaylandReader *wayland_reader_new(struct wl_display *connection, LoopCallback callback,
                                  void *data) {
    WaylandReader *reader = g_new(WaylandReader, 1);
    *reader = (WaylandReader){.connection = connection,
                              .empty_queue = wl_display_create_queue(connection),
                              .callback = callback,
                              .data = data,
                              .wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                              .stop = eventfd(0, EFD_CLOEXEC)};
    watch_init(&reader->watch, reader->wakeup, EPOLLIN, on_wakeup, reader);
    reader->thread = g_thread_new("wayland", read_events, reader);
    return reader;
}

void wayland_reader_free(WaylandReader *reader) {
    eventfd_write(reader->stop, 1);
    g_thread_join(reader->thread);
    watch_deinit(&reader->watch);
    fd_close(&reader->wakeup);
    fd_close(&reader->stop);
    wl_event_queue_destroy(reader->empty_queue);
    g_free(reader);
}
