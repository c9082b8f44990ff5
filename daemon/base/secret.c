#include "base/secret.h"

#include <glib.h>
#include <stdint.h>
#include <sys/random.h>

unsigned secret_below(unsigned limit) {
    uint32_t value = 0;
    do {
        if (getrandom(&value, sizeof value, 0) != sizeof value)
            g_error("the kernel gives no random numbers");
    } while (value >= UINT32_MAX - UINT32_MAX % limit);
    return value % limit;
}

void secret_word(char *text, unsigned size) {
    static const char alphabet[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    for (unsigned i = 0; i + 1 < size; i++)
        text[i] = alphabet[secret_below(sizeof alphabet - 1)];
    text[size - 1] = '\0';
}
