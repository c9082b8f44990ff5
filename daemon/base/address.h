/* Socket addresses, IPv4 or IPv6, and their written form. */
#pragma once

#include <glib.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

/* An IPv4 or IPv6 address with a port. */
typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} Address;

/* Reads HOST, HOST:PORT or [HOST]:PORT with a numeric host. Never blocks. */
bool address_parse(Address *address, const char *text, uint16_t default_port, GError **error);

/* The same, but the host may be a name, so it may block. IPv4 is preferred. */
bool address_resolve(Address *address, const char *text, uint16_t default_port, GError **error);

/* The local end of a socket. */
bool address_of_socket(Address *address, int fd);

socklen_t address_size(const Address *address);
uint16_t address_port(const Address *address);
void address_set_port(Address *address, uint16_t port);
bool address_same_host(const Address *a, const Address *b);

/* Both return new strings that address_parse reads back. */
char *address_format_host(const Address *address);
char *address_format(const Address *address);
