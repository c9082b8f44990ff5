#include "player/input/key-map.h"

#include <string.h>
#include <sys/mman.h>

#include "base/file.h"
#include "player/input/seat.h"

static struct xkb_state *take_keymap(struct xkb_context *context, struct xkb_keymap *keymap) {
    struct xkb_state *state = keymap ? xkb_state_new(keymap) : NULL;
    xkb_keymap_unref(keymap);
    xkb_context_unref(context);
    return state;
}

/* Where Debian keeps it, and where systemd does. */
static char *system_setting(const char *name) {
    if (g_getenv("XKB_DEFAULT_LAYOUT"))
        return NULL;
    char *value = file_read_variable("/etc/default/keyboard", name);
    return value ? value : file_read_variable("/etc/vconsole.conf", name);
}

struct xkb_state *key_map_for_console(void) {
    g_autofree char *model = system_setting("XKBMODEL");
    g_autofree char *layout = system_setting("XKBLAYOUT");
    g_autofree char *variant = system_setting("XKBVARIANT");
    g_autofree char *options = system_setting("XKBOPTIONS");
    const struct xkb_rule_names names = {NULL, model, layout, variant, options};
    struct xkb_context *context = xkb_context_new(XKB_CONTEXT_NO_FLAGS);
    return take_keymap(
        context,
        context ? xkb_keymap_new_from_names(context, &names, XKB_KEYMAP_COMPILE_NO_FLAGS) : NULL);
}

struct xkb_state *key_map_from_file(int fd, size_t size) {
    char *text = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (text == MAP_FAILED)
        return NULL;
    struct xkb_context *context = xkb_context_new(XKB_CONTEXT_NO_FLAGS);
    struct xkb_keymap *keymap =
        context ? xkb_keymap_new_from_buffer(context, text, strnlen(text, size),
                                             XKB_KEYMAP_FORMAT_TEXT_V1, XKB_KEYMAP_COMPILE_NO_FLAGS)
                : NULL;
    munmap(text, size);
    return take_keymap(context, keymap);
}

uint32_t key_map_character(struct xkb_state *key_map, uint32_t key) {
    return key_map ? xkb_keysym_to_utf32(xkb_state_key_get_one_sym(key_map, key + KEYCODE_OFFSET))
                   : 0;
}
