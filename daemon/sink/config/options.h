/* mirasinkd's command line. */
#pragma once

#include "base/address.h"
#include "sink/config/sources.h"

typedef enum {
    BUS_SYSTEM,
    BUS_SESSION,
    BUS_NONE,
} BusKind;

typedef struct {
    bool print_version, print_config;
    char *connect; /* or NULL */
    bool player_attaches;
    ConfigSources sources;
    BusKind bus;
    Config *config; /* as loaded from `sources` */
} Options;

/* Call options_clear afterwards, whatever the result. */
bool options_parse(Options *options, int argc, char **argv, GError **error);
void options_clear(Options *options);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Options, options_clear)
