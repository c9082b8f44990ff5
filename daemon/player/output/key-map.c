#include "player/output/key-map.h"

#include <glib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/file.h"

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

uint32_t key_map_symbol(struct xkb_state *key_map, uint32_t key) {
    return key_map ? xkb_state_key_get_one_sym(key_map, key + KEYCODE_OFFSET) : 0;
}

/* xkbcommon's compose tables come with X11's data, which a console lacks. These are the dead keys
 * of Latin-1, which is all that UIBC can carry, and the caron. */
static const struct {
    uint32_t symbol, combining, alone;
} dead_keys[] = {
    {XKB_KEY_dead_grave, 0x300, '`'},      {XKB_KEY_dead_acute, 0x301, '\''},
    {XKB_KEY_dead_circumflex, 0x302, '^'}, {XKB_KEY_dead_tilde, 0x303, '~'},
    {XKB_KEY_dead_diaeresis, 0x308, '"'},  {XKB_KEY_dead_abovering, 0x30a, 0xb0},
    {XKB_KEY_dead_cedilla, 0x327, 0xb8},   {XKB_KEY_dead_caron, 0x30c, 0x2c7},
};

uint32_t key_map_character(uint32_t symbol, uint32_t *accent) {
    gunichar character = xkb_keysym_to_utf32(symbol);
    gunichar composed = 0;
    uint32_t waiting = *accent;
    *accent = character ? 0 : waiting;
    for (size_t i = 0; i < G_N_ELEMENTS(dead_keys); i++) {
        if (symbol == dead_keys[i].symbol)
            *accent = symbol == waiting ? 0 : symbol;
        if (waiting == dead_keys[i].symbol && (character == ' ' || symbol == waiting))
            return dead_keys[i].alone;
        if (waiting == dead_keys[i].symbol && character &&
            g_unichar_compose(character, dead_keys[i].combining, &composed))
            return composed;
    }
    return character;
}
