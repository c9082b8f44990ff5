/* Loads and saves the files in the state directory. Each has a format version, and is replaced in
 * one step, so that a crash or a full disk cannot lose it. Writing is done off the loop. */
#pragma once

#include "base/failure.h"
#include "base/loop.h"

typedef enum {
    STORE_CONFIGURATION,
    STORE_DEVICES,
    STORE_IDENTITY,
    STORE_LAST_SESSION,
    STORE_SETTINGS,
    STORE_FILES,
} StoreFile;

/* A file that does not exist reads as empty. Returns NULL if it is unreadable or of a later
 * version, in which case it must not be overwritten either. */
GKeyFile *store_load(const char *state_dir, StoreFile file, int version, GError **error);
/* The format version of what has been loaded; 0 if there was no file. */
int store_version(GKeyFile *contents);
/* Blocks while a daemon is writing there, so it is not for the daemon. */
void store_wait_for_writer(const char *state_dir);

typedef struct Store Store;

/* It first removes what interrupted writes have left. `changed` is about the problems. */
Store *store_new(const char *state_dir, LoopCallback changed, void *data);
/* Blocks until all that is unsaved has been tried once more. No callback is called. */
void store_free(Store *store);
const char *store_directory(const Store *store);

/* Tries until it succeeds, or until later contents take the place of these. */
void store_save(Store *store, StoreFile file, int version, GKeyFile *contents);
/* For a change that is given up if it cannot be saved. */
void store_save_once(Store *store, StoreFile file, int version, GKeyFile *contents);

/* `cause` says why the file is not saved, or is NULL. */
typedef void (*SavedCallback)(void *data, const char *cause);
/* Calls back, from the loop, after the first attempt at what has just been given for that file.
 * Callbacks for one file come in order. */
void store_await(Store *store, StoreFile file, SavedCallback callback, void *data);
void store_cancel(Store *store, void *data);

/* Adds, to an array of Failure, each file that is waiting for another attempt. */
void store_list_problems(const Store *store, GArray *problems);
