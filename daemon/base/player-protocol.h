/* The one private protocol between the programs: D-Bus over a socket pair, with mirasink-player at
 * one end. Every call, answer and signal has a single argument, a dictionary of named fields.
 * docs/architecture.md lists the members. */
#pragma once

#include "base/cleanup.h"
#include "base/failure.h"

#define PLAYER_PATH "/org/mirasink/Player"
#define PLAYER_INTERFACE "org.mirasink.Player1"

/* Both take a NAMED for each field, with one of these types.
 *
 *   b, u, i, t, d   bool, unsigned, int, uint64_t and double
 *   s               a string, which the fields own once it is read
 *   h               a descriptor, which the message owns once it is read; a negative one is left
 * out F               a pointer to a Failure, which may be NULL when it is written
 *   @TYPE           a GVariant of that type; it may be floating, and is read as a new reference
 *
 * FIELDS gives a floating dictionary. READ_FIELDS takes pointers, leaves alone those whose field is
 * missing or of another type, and returns whether there was none such. Its fields may be NULL. */
#define NAMED(name, type, ...) name, type, __VA_ARGS__
#define FIELDS(...) fields_new(__VA_ARGS__, NULL)
#define READ_FIELDS(fields, ...) fields_read(fields, __VA_ARGS__, NULL)

GVariant *fields_new(const char *name, ...) G_GNUC_NULL_TERMINATED;
bool fields_read(GVariant *fields, ...) G_GNUC_NULL_TERMINATED;
/* One item of the answer to Outputs. */
GVariant *player_output_fields(const char *kind, const char *name, const char *description,
                               bool is_in_use);

/* Makes a connection on the default loop. Returns the player's end of it, or a negative errno. */
int player_connect(sd_bus **bus);

/* NULL if the message has no fields, as an error has not. */
GVariant *player_read(sd_bus_message *message);
/* Each of the rest takes fields that may be floating, or NULL for none, and returns as sd-bus does.
 */
int player_emit(sd_bus *bus, const char *member, GVariant *fields);
int player_reply(sd_bus_message *call, GVariant *fields);
int player_new_call(sd_bus *bus, sd_bus_message **call, const char *member, GVariant *fields);
/* The slot and the handler may be NULL. */
int player_call(sd_bus *bus, sd_bus_slot **slot, const char *member, GVariant *fields,
                sd_bus_message_handler_t handler, void *data);
