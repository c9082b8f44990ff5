/* One file is written at a time, on a thread that lives for that write. Contents that come
 * meanwhile replace those that are still waiting, so a slow disk costs no memory. */
#include "sink/state/store.h"

#include <errno.h>
#include <sys/eventfd.h>

#include "base/log.h"
#include "sink/state/store-disk.h"

#define FIRST_RETRY_DELAY SECONDS(1)
#define MAX_RETRY_DELAY SECONDS(30)

static const struct {
    const char *name, *complaint;
} files[STORE_FILES] = {
    [STORE_CONFIGURATION] = {"configuration", "configuration: not saved"},
    [STORE_DEVICES] = {"devices", "devices: not saved"},
    [STORE_IDENTITY] = {"identity", "lan: the sink's identity was not saved"},
    [STORE_LAST_SESSION] = {"last-session", "history: the session's outcome was not saved"},
    [STORE_SETTINGS] = {"settings", "settings: not saved"},
};

typedef struct {
    char *text; /* what is to be written next, or NULL */
    unsigned serial;
    bool is_due, is_retried;
    Failure failure;
} Entry;

typedef struct {
    StoreFile file;
    unsigned serial;
    SavedCallback callback;
    void *data;
} Waiter;

/* The thread's until it has been joined. Without a text, it only sweeps. */
typedef struct {
    const char *folder;
    OwnedFd done;
    StoreFile file;
    unsigned serial;
    char *text;
    int cause;
} Job;

struct Store {
    char *folder;
    LoopCallback changed;
    void *data;
    Entry entries[STORE_FILES];
    GArray *waiters;
    Job job;
    GThread *thread; /* NULL between jobs */
    Watch watch;
    Timer retry;
    Usec retry_delay;
};

int store_version(GKeyFile *contents) {
    return g_key_file_get_integer(contents, "format", "version", NULL);
}

GKeyFile *store_load(const char *state_dir, StoreFile file, int version, GError **error) {
    g_autofree char *path = g_build_filename(state_dir, files[file].name, NULL);
    g_autoptr(GKeyFile) contents = g_key_file_new();
    g_autoptr(GError) cause = NULL;
    if (!g_key_file_load_from_file(contents, path, G_KEY_FILE_KEEP_COMMENTS, &cause)) {
        if (g_error_matches(cause, G_FILE_ERROR, G_FILE_ERROR_NOENT))
            return g_steal_pointer(&contents);
        failure_to_error(error, FAILURE(FAILURE_STORE_UNREADABLE, path, cause->message));
        return NULL;
    }
    int found = store_version(contents);
    if (found < 1) {
        failure_to_error(error,
                         FAILURE(FAILURE_STORE_UNREADABLE, path, "it has no format version"));
        return NULL;
    }
    if (found > version) {
        failure_to_error(error, FAILURE(FAILURE_STORE_TOO_NEW, path, FAILURE_NUMBER(found),
                                        FAILURE_NUMBER(version)));
        return NULL;
    }
    return g_steal_pointer(&contents);
}

void store_wait_for_writer(const char *state_dir) {
    store_disk_wait(state_dir);
}

static void *work(void *data) {
    Job *job = data;
    if (job->text)
        job->cause = store_disk_write(job->folder, files[job->file].name, job->text);
    for (StoreFile file = 0; !job->text && file < STORE_FILES; file++)
        store_disk_sweep(job->folder, files[file].name);
    eventfd_write(job->done, 1);
    return NULL;
}

/* The files take turns, so that one that keeps changing holds up no other. */
static void start_next(Store *store) {
    Job *job = &store->job;
    for (unsigned i = 1; i <= STORE_FILES && !store->thread; i++) {
        StoreFile file = (job->file + i) % STORE_FILES;
        Entry *entry = &store->entries[file];
        if (!entry->is_due)
            continue;
        entry->is_due = false;
        *job = (Job){.folder = store->folder,
                     .done = job->done,
                     .file = file,
                     .serial = entry->serial,
                     .text = g_steal_pointer(&entry->text)};
        store->thread = g_thread_new("store", work, job);
    }
}

static void on_retry(void *data) {
    Store *store = data;
    store->retry_delay = MIN(2 * store->retry_delay, MAX_RETRY_DELAY);
    for (StoreFile file = 0; file < STORE_FILES; file++)
        store->entries[file].is_due = store->entries[file].text != NULL;
    start_next(store);
}

/* Waits for the thread, and keeps what it could not write. */
static void end_job(Store *store) {
    Job *job = &store->job;
    Entry *entry = &store->entries[job->file];
    g_thread_join(g_steal_pointer(&store->thread));
    if (job->cause && entry->is_retried && !entry->text)
        entry->text = g_steal_pointer(&job->text);
    g_clear_pointer(&job->text, g_free);
}

/* Returns whether the problems have changed. */
static bool note_result(Store *store, StoreFile file, int cause) {
    Entry *entry = &store->entries[file];
    g_autofree char *path = g_build_filename(store->folder, files[file].name, NULL);
    if (cause && entry->is_retried) {
        if (!entry->failure.code) {
            log_warning("%s: %s: %s; it is tried again", files[file].complaint, path,
                        g_strerror(cause));
            store->retry_delay = FIRST_RETRY_DELAY;
        }
        timer_set(&store->retry, usec_now() + store->retry_delay);
        return failure_set(&entry->failure,
                           FAILURE(FAILURE_STORE_NOT_SAVED, path, g_strerror(cause)));
    }
    if (entry->failure.code)
        log_info("%s is saved now", path);
    return failure_set(&entry->failure, NULL);
}

/* Callbacks may add and cancel waiters, so each is looked for afresh. */
static bool take_waiter(Store *store, const Job *job, Waiter *waiter) {
    for (unsigned i = 0; i < store->waiters->len; i++) {
        *waiter = g_array_index(store->waiters, Waiter, i);
        if (waiter->file == job->file && waiter->serial <= job->serial) {
            g_array_remove_index(store->waiters, i);
            return true;
        }
    }
    return false;
}

static void on_done(void *data) {
    Store *store = data;
    eventfd_read(store->job.done, &(eventfd_t){0});
    end_job(store);
    const Job job = store->job;
    bool has_changed = note_result(store, job.file, job.cause);
    start_next(store);
    if (has_changed)
        store->changed(store->data);

    g_autofree char *cause = job.cause
                                 ? g_strdup_printf("%s/%s cannot be written: %s", store->folder,
                                                   files[job.file].name, g_strerror(job.cause))
                                 : NULL;
    for (Waiter waiter; take_waiter(store, &job, &waiter);)
        waiter.callback(waiter.data, cause);
}

Store *store_new(const char *state_dir, LoopCallback changed, void *data) {
    Store *store = g_new(Store, 1);
    *store = (Store){.folder = g_strdup(state_dir),
                     .changed = changed,
                     .data = data,
                     .waiters = g_array_new(FALSE, FALSE, sizeof(Waiter))};
    store->job = (Job){.folder = store->folder, .done = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    if (store->job.done < 0)
        g_error("nothing can be saved: %s", g_strerror(errno));
    watch_init(&store->watch, store->job.done, EPOLLIN, on_done, store);
    timer_init(&store->retry, on_retry, store);
    store->thread = g_thread_new("store", work, &store->job);
    return store;
}

void store_free(Store *store) {
    if (store->thread)
        end_job(store);
    for (StoreFile file = 0; file < STORE_FILES; file++) {
        g_autofree char *text = store->entries[file].text;
        int cause = text ? store_disk_write(store->folder, files[file].name, text) : 0;
        if (cause)
            log_warning("%s: %s/%s: %s", files[file].complaint, store->folder, files[file].name,
                        g_strerror(cause));
    }
    watch_deinit(&store->watch);
    timer_deinit(&store->retry);
    fd_close(&store->job.done);
    g_array_unref(store->waiters);
    g_free(store->folder);
    g_free(store);
}

const char *store_directory(const Store *store) {
    return store->folder;
}

static void submit(Store *store, StoreFile file, int version, GKeyFile *contents, bool is_retried) {
    Entry *entry = &store->entries[file];
    g_key_file_set_integer(contents, "format", "version", version);
    g_free(entry->text);
    entry->text = g_key_file_to_data(contents, NULL, NULL);
    entry->serial++;
    entry->is_due = true;
    entry->is_retried = is_retried;
    start_next(store);
}

void store_save(Store *store, StoreFile file, int version, GKeyFile *contents) {
    submit(store, file, version, contents, true);
}

void store_save_once(Store *store, StoreFile file, int version, GKeyFile *contents) {
    submit(store, file, version, contents, false);
}

void store_await(Store *store, StoreFile file, SavedCallback callback, void *data) {
    g_array_append_vals(store->waiters,
                        &(Waiter){file, store->entries[file].serial, callback, data}, 1);
}

void store_cancel(Store *store, void *data) {
    for (unsigned i = store->waiters->len; i > 0; i--)
        if (g_array_index(store->waiters, Waiter, i - 1).data == data)
            g_array_remove_index(store->waiters, i - 1);
}

void store_list_problems(const Store *store, GArray *problems) {
    for (StoreFile file = 0; file < STORE_FILES; file++)
        if (store->entries[file].failure.code)
            g_array_append_val(problems, store->entries[file].failure);
}
