/* Reads wfdreceiver's RTP socket in batches. It is for the streaming thread, except where noted. */
#pragma once

#include "base/address.h"
#include "lib/media/demux.h"

typedef struct DatagramReader DatagramReader;

/* Reads from a copy of fd, which may be a TCP connection, or if that is negative from a new socket
 * on the port. source is the one host to listen to; with NULL, it is whoever sends RTP first. */
DatagramReader *datagram_reader_new(int fd, uint16_t port, const char *source, int buffer_size,
                                    GError **error);
void datagram_reader_free(DatagramReader *reader);

/* Sleeps until there is something to read, the deadline has come, or the reader is interrupted. In
 * a burst that is expected to go on, it sleeps for 100 microseconds instead. */
void datagram_reader_wait(DatagramReader *reader, Usec deadline, bool expects_more);
/* Gives one batch to the demultiplexer. Returns true if no more were waiting. */
bool datagram_reader_feed(DatagramReader *reader, Demux *demux, Usec now);
/* While set, every wait returns at once. Safe on any thread. */
void datagram_reader_set_interrupted(DatagramReader *reader, bool interrupted);

/* How many datagrams came from other hosts. */
uint64_t datagram_reader_foreign_count(const DatagramReader *reader);
