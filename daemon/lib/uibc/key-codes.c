/* The usages are those of the USB HID Usage Tables, chapters 10 and 15. */
#include "lib/uibc/key-codes.h"

#include <libevdev/libevdev.h>
#include <string.h>

#include "base/text.h"

/* clang-format off */
static const uint8_t keyboard_page[] = {
    [0x04] = KEY_A, KEY_B, KEY_C, KEY_D, KEY_E, KEY_F, KEY_G, KEY_H, KEY_I, KEY_J, KEY_K, KEY_L,
    KEY_M, KEY_N, KEY_O, KEY_P, KEY_Q, KEY_R, KEY_S, KEY_T, KEY_U, KEY_V, KEY_W, KEY_X, KEY_Y, KEY_Z,
    [0x1e] = KEY_1, KEY_2, KEY_3, KEY_4, KEY_5, KEY_6, KEY_7, KEY_8, KEY_9, KEY_0,
    [0x28] = KEY_ENTER, KEY_ESC, KEY_BACKSPACE, KEY_TAB, KEY_SPACE, KEY_MINUS, KEY_EQUAL,
    KEY_LEFTBRACE, KEY_RIGHTBRACE, KEY_BACKSLASH,
    [0x33] = KEY_SEMICOLON, KEY_APOSTROPHE, KEY_GRAVE, KEY_COMMA, KEY_DOT, KEY_SLASH, KEY_CAPSLOCK,
    [0x3a] = KEY_F1, KEY_F2, KEY_F3, KEY_F4, KEY_F5, KEY_F6, KEY_F7, KEY_F8, KEY_F9, KEY_F10,
    KEY_F11, KEY_F12,
    [0x46] = KEY_SYSRQ, KEY_SCROLLLOCK, KEY_PAUSE, KEY_INSERT, KEY_HOME, KEY_PAGEUP, KEY_DELETE,
    KEY_END, KEY_PAGEDOWN, KEY_RIGHT, KEY_LEFT, KEY_DOWN, KEY_UP,
    [0x53] = KEY_NUMLOCK, KEY_KPSLASH, KEY_KPASTERISK, KEY_KPMINUS, KEY_KPPLUS, KEY_KPENTER, KEY_KP1,
    KEY_KP2, KEY_KP3, KEY_KP4, KEY_KP5, KEY_KP6, KEY_KP7, KEY_KP8, KEY_KP9, KEY_KP0, KEY_KPDOT,
    [0x64] = KEY_102ND, KEY_COMPOSE, KEY_POWER, KEY_KPEQUAL,
    [0x68] = KEY_F13, KEY_F14, KEY_F15, KEY_F16, KEY_F17, KEY_F18, KEY_F19, KEY_F20, KEY_F21,
    KEY_F22, KEY_F23, KEY_F24,
    [0x74] = KEY_OPEN, KEY_HELP, KEY_PROPS, KEY_FRONT, KEY_STOP, KEY_AGAIN, KEY_UNDO, KEY_CUT,
    KEY_COPY, KEY_PASTE, KEY_FIND, KEY_MUTE, KEY_VOLUMEUP, KEY_VOLUMEDOWN,
    [0x85] = KEY_KPCOMMA,
    [0x87] = KEY_RO, KEY_KATAKANAHIRAGANA, KEY_YEN, KEY_HENKAN, KEY_MUHENKAN, KEY_KPJPCOMMA,
    [0x90] = KEY_HANGEUL, KEY_HANJA, KEY_KATAKANA, KEY_HIRAGANA, KEY_ZENKAKUHANKAKU,
    [0xb6] = KEY_KPLEFTPAREN, KEY_KPRIGHTPAREN,
    [0xe0] = KEY_LEFTCTRL, KEY_LEFTSHIFT, KEY_LEFTALT, KEY_LEFTMETA,
    KEY_RIGHTCTRL, KEY_RIGHTSHIFT, KEY_RIGHTALT, KEY_RIGHTMETA,
};

static const uint16_t consumer_page[][2] = {
    {KEY_MENU, 0x40}, {KEY_SELECT, 0x41}, {KEY_OK, 0x41}, {KEY_INFO, 0x60}, {KEY_SUBTITLE, 0x61},
    {KEY_RED, 0x69}, {KEY_GREEN, 0x6a}, {KEY_BLUE, 0x6b}, {KEY_YELLOW, 0x6c},
    {KEY_BRIGHTNESSUP, 0x6f}, {KEY_BRIGHTNESSDOWN, 0x70}, {KEY_LAST, 0x83}, {KEY_PROGRAM, 0x8d},
    {KEY_EPG, 0x8d}, {KEY_CHANNELUP, 0x9c}, {KEY_CHANNELDOWN, 0x9d},
    {KEY_PLAY, 0xb0}, {KEY_PLAYCD, 0xb0}, {KEY_PAUSECD, 0xb1}, {KEY_RECORD, 0xb2},
    {KEY_FASTFORWARD, 0xb3}, {KEY_REWIND, 0xb4}, {KEY_NEXTSONG, 0xb5}, {KEY_NEXT, 0xb5},
    {KEY_PREVIOUSSONG, 0xb6}, {KEY_PREVIOUS, 0xb6}, {KEY_STOPCD, 0xb7}, {KEY_EJECTCD, 0xb8},
    {KEY_SHUFFLE, 0xb9}, {KEY_PLAYPAUSE, 0xcd}, {KEY_VOICECOMMAND, 0xcf},
    {KEY_MUTE, 0xe2}, {KEY_VOLUMEUP, 0xe9}, {KEY_VOLUMEDOWN, 0xea},
    {KEY_CONFIG, 0x183}, {KEY_MAIL, 0x18a}, {KEY_CALC, 0x192}, {KEY_FILE, 0x194}, {KEY_WWW, 0x196},
    {KEY_EXIT, 0x204}, {KEY_SEARCH, 0x221}, {KEY_HOMEPAGE, 0x223}, {KEY_BACK, 0x224},
    {KEY_FORWARD, 0x225}, {KEY_REFRESH, 0x227}, {KEY_BOOKMARKS, 0x22a},
};
/* clang-format on */

/* By keyboard usage from A on, without and with Shift. Usage 0x32 is no key of this layout. */
#define FIRST_TYPING_USAGE 0x04
static const char us_layout[][54] = {
    "abcdefghijklmnopqrstuvwxyz1234567890\r\033\b\t -=[]\\\0;'`,./",
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ!@#$%^&*()\r\033\b\t _+{}|\0:\"~<>?",
};

static int key_by_name(const char *name) {
    static const char *const nicknames[][2] = {
        {"ctrl", "leftctrl"}, {"shift", "leftshift"}, {"alt", "leftalt"},  {"altgr", "rightalt"},
        {"meta", "leftmeta"}, {"super", "leftmeta"},  {"return", "enter"}, {"escape", "esc"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(nicknames); i++)
        if (text_is(name, nicknames[i][0]))
            name = nicknames[i][1];
    g_autofree char *upper = g_ascii_strup(name, -1);
    g_autofree char *full = g_strconcat("KEY_", upper, NULL);
    return libevdev_event_code_from_name(EV_KEY, full);
}

bool chord_parse(const char *text, Chord *chord) {
    g_auto(GStrv) names = text_split(text, "+ \t");
    *chord = (Chord){0};
    for (char **name = names; *name; name++) {
        int key = key_by_name(*name);
        if (key <= 0 || chord->count == KEYS_MAX_CHORD)
            return false;
        chord->keys[chord->count++] = (uint16_t)key;
    }
    return chord->count > 0;
}

uint8_t key_keyboard_usage(uint32_t key) {
    const uint8_t *found =
        key > 0 && key <= UINT8_MAX ? memchr(keyboard_page, (int)key, sizeof keyboard_page) : NULL;
    return found ? (uint8_t)(found - keyboard_page) : 0;
}

uint16_t key_of_keyboard_usage(unsigned usage) {
    return usage < sizeof keyboard_page ? keyboard_page[usage] : 0;
}

uint16_t key_consumer_usage(uint32_t key) {
    for (size_t i = 0; i < G_N_ELEMENTS(consumer_page); i++)
        if (consumer_page[i][0] == key)
            return consumer_page[i][1];
    return 0;
}

uint16_t key_for_character(char character, bool *shifted) {
    for (unsigned level = 0; character && level < G_N_ELEMENTS(us_layout); level++) {
        const char *found = memchr(us_layout[level], character, sizeof us_layout[level]);
        *shifted = level;
        if (found)
            return keyboard_page[FIRST_TYPING_USAGE + (found - us_layout[level])];
    }
    return 0;
}

char key_character(uint32_t key, bool shifted) {
    unsigned index = key_keyboard_usage(key) - (unsigned)FIRST_TYPING_USAGE;
    if (key == KEY_DELETE)
        return 0x7f;
    return index < sizeof us_layout[0] ? us_layout[shifted][index] : 0;
}

uint32_t key_unsided(uint32_t key) {
    const unsigned right_hand = 0xe4;
    unsigned usage = key_keyboard_usage(key);
    return usage >= right_hand ? keyboard_page[usage - 4] : key;
}
