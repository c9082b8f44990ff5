#include "lib/rtsp/params.h"

#include <string.h>

#include "base/text.h"

static void param_free(void *data) {
    WfdParam *param = data;
    g_free(param->name);
    g_free(param->value);
    g_free(param);
}

GPtrArray *wfd_params_parse(const char *body) {
    g_autoptr(GPtrArray) params = g_ptr_array_new_with_free_func(param_free);
    g_auto(GStrv) lines = text_split(body, "\r\n");
    for (char **each = lines; *each; each++) {
        const char *line = g_strstrip(*each);
        size_t length = 0;
        while (g_ascii_isgraph(line[length]) && line[length] != ':')
            length++;
        if (length == 0)
            continue;
        if (params->len == WFD_MAX_PARAMS)
            return NULL;

        WfdParam *param = g_new(WfdParam, 1);
        param->name = g_strndup(line, length);
        param->value = g_strdup(line + length + strspn(line + length, " \t:"));
        g_ptr_array_add(params, param);
    }
    return g_steal_pointer(&params);
}

const char *wfd_params_get(const GPtrArray *params, const char *name) {
    for (unsigned i = params->len; i > 0; i--) {
        const WfdParam *param = params->pdata[i - 1];
        if (text_is(param->name, name))
            return param->value;
    }
    return NULL;
}
