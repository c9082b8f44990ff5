/* Calls to another D-Bus service, and its signals, with GVariant for their arguments. Callbacks
 * come from the event loop. */
#pragma once

#include "base/cleanup.h"
#include "base/usec.h"

#define BUS_PROPERTIES "org.freedesktop.DBus.Properties"
/* The bus itself, as a service and as an interface. */
#define BUS_BROKER "org.freedesktop.DBus"
#define BUS_BROKER_PATH "/org/freedesktop/DBus"

/* reply is a tuple of the type that was asked for; or it is NULL and error says why. */
typedef void (*ReplyCallback)(void *data, GVariant *reply, const sd_bus_error *error);
/* `arguments` is a tuple of whatever type the sender chose. */
typedef void (*SignalCallback)(void *data, const char *path, const char *member,
                               GVariant *arguments);

/* The client of one service. Freeing it cancels all its callbacks, and is allowed from within
 * one. */
typedef struct BusClient BusClient;

/* Keeps a reference to the bus. The service's name is not copied, and must outlive the client. */
BusClient *bus_client_new(sd_bus *bus, const char *service, void *data);
void bus_client_free(BusClient *client);

/* `arguments` is a floating tuple or NULL. Calls reach the service in the order that they are made.
 * Without a callback, an error is logged for debugging and otherwise ignored. */
void bus_client_call(BusClient *client, const char *path, const char *interface, const char *method,
                     GVariant *arguments, const char *reply_type, ReplyCallback callback);
/* The reply is (a{sv}). */
void bus_client_get_all(BusClient *client, const char *path, const char *interface,
                        ReplyCallback callback);
/* The reply is (a{sv}), with those of the properties that could be read; there is never an error.
 * The list ends in NULL, and neither it nor the interface is copied. Lists of one length are
 * answered in the order that they were asked for. */
void bus_client_get_some(BusClient *client, const char *path, const char *interface,
                         const char *const *properties, ReplyCallback callback);
/* The reply is (v). */
void bus_client_get(BusClient *client, const char *path, const char *interface,
                    const char *property, ReplyCallback callback);
/* Takes a floating value. */
void bus_client_set(BusClient *client, const char *path, const char *interface,
                    const char *property, GVariant *value, ReplyCallback callback);

/* Path, interface and member may be NULL for any. */
void bus_client_subscribe(BusClient *client, const char *path, const char *interface,
                          const char *member, SignalCallback callback);
/* Also delivers signals that are addressed to this connection. Anyone on the bus can send those, so
 * on the system bus they prove nothing. */
void bus_client_take_addressed_signals(BusClient *client);
/* Calls back with NameOwnerChanged whenever the service comes or goes. */
void bus_client_watch_owner(BusClient *client, SignalCallback callback);

/* The value in a reply of bus_client_get, or NULL if there is none of that type. */
GVariant *bus_unwrap(GVariant *reply, const char *type);
/* g_variant_lookup in the dictionary that a tuple opens with; false if it has none. */
bool bus_lookup(GVariant *tuple, const char *key, const char *format, void *value);
/* The same for an array of bytes, which stays valid as long as the tuple. NULL if there is none. */
const uint8_t *bus_lookup_bytes(GVariant *tuple, const char *key, size_t *size);
/* A floating array of bytes. */
GVariant *bus_new_bytes(const void *bytes, size_t size);

/* Asking the bus for the user who made a call would block. So a filter that has found out notes it,
 * and the call's handler reads it. The second returns a negative errno if it was not noted. */
void bus_note_sender(const sd_bus_message *call, uid_t user);
int bus_find_sender(const sd_bus_message *call, uid_t *user);

/* Whether so much is waiting to be sent that the bus must have stopped reading. */
bool bus_is_congested(sd_bus *bus);
/* Puts a connection on the default loop, whose end neither closes it nor waits for it. The callback
 * may be NULL. Returns a negative errno on failure. */
int bus_attach(sd_bus *bus, sd_bus_message_handler_t on_disconnected, void *data);

/* These two block, and are for before and after the loop. The first takes one step on the
 * connection, and returns a negative errno if it fails or the deadline has passed. */
int bus_process_until(sd_bus *bus, Usec deadline);
/* As sd_bus_flush_close_unref, but a bus that stands still gets only a second. It may be NULL. */
void bus_flush_and_close(sd_bus *bus);

/* These three block, and are not for the daemon. The bus may be NULL. An error's domain is its
 * D-Bus name, if it has one. */
sd_bus_message *bus_call_and_wait(sd_bus *bus, const char *service, const char *path,
                                  const char *interface, const char *method, GVariant *floating,
                                  GError **error);
/* The same, with the reply as a tuple. */
GVariant *bus_ask(sd_bus *bus, const char *service, const char *path, const char *interface,
                  const char *method, GVariant *floating, GError **error);
/* Whether the service is running. Asking does not start it. */
bool bus_has_service(sd_bus *bus, const char *service);
