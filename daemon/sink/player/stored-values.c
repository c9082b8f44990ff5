/* A refusal names its key. A crash does not, so the player is tried without each stored value in
 * turn, and then without them all. */
#include "sink/player/stored-values.h"

#include "sink/player/settings.h"

/* The player is not trusted, and must not get a key such as pairing.mode ignored. */
static bool is_suspect(Config *config, const char *key) {
    g_autoptr(GVariant) with = player_settings(config, false);
    g_autoptr(GVariant) on_desktop = player_settings(config, true);
    if (!config_ignore_stored(config, key, ""))
        return false;
    g_autoptr(GVariant) without = player_settings(config, false);
    g_autoptr(GVariant) on_desktop_without = player_settings(config, true);
    config_heed_stored(config, key);
    return !g_variant_equal(with, without) || !g_variant_equal(on_desktop, on_desktop_without);
}

static GPtrArray *list_suspects(Config *config) {
    GPtrArray *suspects = g_ptr_array_new();
    for (size_t i = 0; config_key_name(i); i++)
        if (is_suspect(config, config_key_name(i)))
            g_ptr_array_add(suspects, (char *)config_key_name(i));
    return suspects;
}

static bool try_next(CulpritSearch *search, Config *config, const char *cause) {
    if (!search->suspects)
        search->suspects = list_suspects(config);
    unsigned count = search->suspects->len;
    unsigned attempt = search->attempts++;
    bool is_over = attempt >= count + (count > 1);
    for (unsigned i = 0; i < count; i++) {
        config_heed_stored(config, search->suspects->pdata[i]);
        if (!is_over && (attempt == i || attempt == count))
            config_ignore_stored(config, search->suspects->pdata[i], cause);
    }
    if (is_over)
        stored_values_end_search(search);
    return !is_over;
}

static const char *refused_key(const Failure *refusal) {
    if (refusal->code == FAILURE_BAD_SETTING || refusal->code == FAILURE_BAD_DECODER)
        return refusal->details[0];
    return refusal->code == FAILURE_NO_DECODER ? "video.decoder" : NULL;
}

bool stored_values_try_without(CulpritSearch *search, Config *config, const Failure *failure) {
    g_autofree char *cause = failure_cause(failure);
    if (failure->code == FAILURE_PLAYER_STOPPED)
        return try_next(search, config, cause);
    const char *key = refused_key(failure);
    return key && is_suspect(config, key) && config_ignore_stored(config, key, cause);
}

void stored_values_end_search(CulpritSearch *search) {
    g_clear_pointer(&search->suspects, g_ptr_array_unref);
    search->attempts = 0;
}
