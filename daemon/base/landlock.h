/* Gives up all files but those that are named, by Linux's Landlock. It needs no privilege, and
 * cannot be undone. Descriptors that are open already keep working.
 *
 * Landlock does not cover connecting to a Unix socket by its path, nor a file's mode and times. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* For a folder, each covers all that is below it. They may be combined. */
typedef enum {
    LANDLOCK_READ = 1,   /* read, list and execute */
    LANDLOCK_WRITE = 2,  /* write to what exists */
    LANDLOCK_CREATE = 4, /* make and remove files, folders and sockets, but no symbolic links */
} LandlockRights;

typedef struct Landlock Landlock;

/* Whether the kernel has it, and has it turned on. */
bool landlock_is_available(void);

/* It starts out with what any program reads: the system's programs, libraries, data and
 * configuration, /proc and /sys, and this program's own file and libraries, wherever they are.
 * From Linux 6.12, no signal reaches another process but a later child, and no abstract Unix
 * socket either unless `keeps_abstract_sockets` is set. */
Landlock *landlock_new(bool keeps_abstract_sockets);
void landlock_free(Landlock *landlock);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Landlock, landlock_free)

/* The rule is for the file or folder that the path leads to now, and not for one that later takes
 * its name. Returns false, and allows nothing, if the path is NULL, does not exist, or is a folder
 * that holds the user's home. */
bool landlock_allow(Landlock *landlock, const char *path, LandlockRights rights);
/* Allows reading a file or folder, and what the symbolic links directly in it lead to. `base` may
 * be NULL, which allows nothing. */
void landlock_allow_reading(Landlock *landlock, const char *base, const char *name);
/* The same, for each path in an environment variable that separates them with colons. */
void landlock_allow_variable(Landlock *landlock, const char *variable);
/* Allows reading GStreamer's registry, and the user's plug-ins and presets. */
void landlock_allow_gstreamer(Landlock *landlock);

/* Confines this thread, and the threads and processes that it starts later. So call it while
 * there is no other thread, which means before gst_init. Fails on a kernel without Landlock, with
 * only the cause as the message. */
bool landlock_enforce(const Landlock *landlock, GError **error);
