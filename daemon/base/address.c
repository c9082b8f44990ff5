#include "base/address.h"

#include <netdb.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"

/* Cuts text in place; *port stays NULL when there is none. */
static const char *split_host(char *text, const char **port) {
    char *bracket = text[0] == '[' ? strchr(text, ']') : NULL;
    if (bracket && (bracket[1] == ':' || bracket[1] == '\0')) {
        *port = bracket[1] ? bracket + 2 : NULL;
        *bracket = '\0';
        return text + 1;
    }
    char *colon = strchr(text, ':');
    if (colon && !strchr(colon + 1, ':')) {
        *port = colon + 1;
        *colon = '\0';
    }
    return text;
}

static bool look_up(Address *address, const char *text, unsigned port, int flags, GError **error) {
    g_autofree char *copy = g_strdup(text);
    const char *port_text = NULL;
    const char *host = split_host(copy, &port_text);
    if (port_text && (!text_to_unsigned(port_text, 10, UINT16_MAX, &port) || port == 0))
        return error_set(error, "the port in \"%s\" is not a number from 1 to 65535", text);

    struct addrinfo *found = NULL;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = flags};
    int result = getaddrinfo(host, NULL, &hints, &found);
    if (result != 0 && (flags & AI_NUMERICHOST))
        return error_set(error, "\"%s\" is not a numeric IP address", host);
    if (result != 0 || !found)
        return error_set(error, "cannot find the host \"%s\": %s", host, gai_strerror(result));

    const struct addrinfo *best = found;
    for (const struct addrinfo *each = found; each && best->ai_family != AF_INET;
         each = each->ai_next)
        if (each->ai_family == AF_INET)
            best = each;
    memset(address, 0, sizeof *address);
    memcpy(address, best->ai_addr, MIN(best->ai_addrlen, sizeof *address));
    freeaddrinfo(found);
    address_set_port(address, (uint16_t)port);
    return true;
}

bool address_parse(Address *address, const char *text, uint16_t default_port, GError **error) {
    return look_up(address, text, default_port, AI_NUMERICHOST, error);
}

bool address_resolve(Address *address, const char *text, uint16_t default_port, GError **error) {
    return look_up(address, text, default_port, 0, error);
}

bool address_of_socket(Address *address, int fd) {
    socklen_t size = sizeof *address;
    memset(address, 0, size);
    return getsockname(fd, &address->any, &size) == 0;
}

static bool is_v6(const Address *address) {
    return address->any.sa_family == AF_INET6;
}

socklen_t address_size(const Address *address) {
    return is_v6(address) ? sizeof address->v6 : sizeof address->v4;
}

uint16_t address_port(const Address *address) {
    return ntohs(is_v6(address) ? address->v6.sin6_port : address->v4.sin_port);
}

void address_set_port(Address *address, uint16_t port) {
    if (is_v6(address))
        address->v6.sin6_port = htons(port);
    else
        address->v4.sin_port = htons(port);
}

bool address_same_host(const Address *a, const Address *b) {
    if (a->any.sa_family != b->any.sa_family)
        return false;
    return is_v6(a) ? IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr)
                    : a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr;
}

char *address_format_host(const Address *address) {
    char host[NI_MAXHOST] = "";
    getnameinfo(&address->any, address_size(address), host, sizeof host, NULL, 0, NI_NUMERICHOST);
    return is_v6(address) ? g_strdup_printf("[%s]", host) : g_strdup(host);
}

char *address_format(const Address *address) {
    g_autofree char *host = address_format_host(address);
    return g_strdup_printf("%s:%u", host, address_port(address));
}
