/* Shares the parts of one job between the calling thread and the machine's other cores. */
#pragma once

typedef struct Workers Workers;
typedef void (*PartCallback)(void *data, unsigned part);

Workers *workers_new(void);
void workers_free(Workers *workers);

/* Returns when every part from 0 to count - 1 is done. The parts are begun in order. It never waits
 * for a worker that has not begun one, so busy cores cost nothing. One thread at a time may call
 * it. */
void workers_run(Workers *workers, unsigned count, PartCallback callback, void *data);
