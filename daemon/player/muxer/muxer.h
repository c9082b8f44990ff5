/* Turns a recorded MPEG2-TS into MP4 or Matroska, for `mirasinkctl record`. That is a stranger's
 * data, so it is done here, in a process that has given up files and the network. */
#pragma once

/* Reads standard input to its end, and writes standard output. The format is "mp4" or "matroska".
 * After a failure, the file plays up to there, and the cause goes to descriptor 3. Returns the exit
 * status. */
int muxer_main(const char *format);
