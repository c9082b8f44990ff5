/* The part of the store that waits for the disk. It shares no memory with the loop. */
#pragma once

/* Replaces the file, readable by its owner alone. Returns 0 or an errno. */
int store_disk_write(const char *folder, const char *name, const char *text);
/* Removes what interrupted writes of that file have left, which may hold secrets. */
void store_disk_sweep(const char *folder, const char *name);
/* Returns when no process is writing in the folder. */
void store_disk_wait(const char *folder);
