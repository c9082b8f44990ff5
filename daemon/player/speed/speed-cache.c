#include "player/speed/speed-cache.h"

#include <gst/gst.h>
#include <string.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"

/* A file of any other version is written anew. */
#define FORMAT_VERSION 1

static void append_file(GString *text, const char *path) {
    g_autofree char *contents = file_read_first(path, NULL);
    g_string_append_printf(text, "%s\n", contents ? contents : "");
}

/* Those of the group and of all above it. "max" and "-1" mean that there is none. */
static void append_quotas(GString *text, const char *mount, const char *group, const char *name) {
    g_autofree char *folder = g_strdup(group);
    for (char *end = folder + strlen(folder); end; end = strrchr(folder, '/')) {
        *end = '\0';
        g_autofree char *path = g_strdup_printf("%s%s/%s", mount, folder, name);
        g_autofree char *quota = NULL;
        if (g_file_get_contents(path, &quota, NULL, NULL) && g_ascii_isdigit(*quota))
            g_string_append(text, quota);
    }
}

static GString *read_quotas(void) {
    GString *text = g_string_new(NULL);
    g_autofree char *all = file_read_first("/proc/self/cgroup", NULL);
    g_auto(GStrv) lines = text_split(all ? all : "", "\n");
    for (char **line = lines; *line; line++) {
        g_auto(GStrv) fields = g_strsplit(*line, ":", 3);
        if (g_strv_length(fields) < 3)
            continue;
        g_auto(GStrv) controllers = text_split(fields[1], ",");
        if (!*controllers)
            append_quotas(text, "/sys/fs/cgroup", fields[2], "cpu.max");
        else if (g_strv_contains((const char *const *)controllers, "cpu"))
            append_quotas(text, "/sys/fs/cgroup/cpu", fields[2], "cpu.cfs_quota_us");
    }
    return text;
}

bool speed_cache_has_quota(void) {
    g_autoptr(GString) quotas = read_quotas();
    return quotas->len > 0;
}

/* A memory card may be moved from one Raspberry Pi to another. */
static char *identify_machine(void) {
    g_autoptr(GString) text = read_quotas();
    append_file(text, "/sys/devices/system/cpu/modalias");
    append_file(text, "/sys/firmware/devicetree/base/model");
    append_file(text, "/sys/class/dmi/id/product_name");
    g_autofree char *gstreamer = gst_version_string();
    g_string_append_printf(text, "%u %s " MIRASINK_VERSION, g_get_num_processors(), gstreamer);
    return g_compute_checksum_for_string(G_CHECKSUM_SHA256, text->str, -1);
}

static char *cache_path(void) {
    return g_build_filename(g_get_user_cache_dir(), "mirasink", "decoder-speeds", NULL);
}

/* Empty unless the file is for this machine. */
static GKeyFile *load(void) {
    g_autofree char *path = cache_path();
    g_autofree char *machine = identify_machine();
    GKeyFile *file = g_key_file_new();
    g_key_file_load_from_file(file, path, G_KEY_FILE_NONE, NULL);
    g_autofree char *stored = g_key_file_get_string(file, "cache", "machine", NULL);
    if (g_key_file_get_integer(file, "cache", "version", NULL) != FORMAT_VERSION ||
        !text_is(stored, machine)) {
        g_key_file_unref(file);
        file = g_key_file_new();
        g_key_file_set_integer(file, "cache", "version", FORMAT_VERSION);
        g_key_file_set_string(file, "cache", "machine", machine);
    }
    return file;
}

unsigned speed_cache_get(const char *decoder) {
    g_autoptr(GKeyFile) file = load();
    int speed = g_key_file_get_integer(file, "speeds", decoder, NULL);
    return speed > 0 ? (unsigned)speed : 0;
}

void speed_cache_set(const char *decoder, unsigned speed) {
    g_autoptr(GKeyFile) file = load();
    g_autofree char *path = cache_path();
    g_autofree char *folder = g_path_get_dirname(path);
    g_autoptr(GError) error = NULL;
    g_key_file_set_integer(file, "speeds", decoder, (int)speed);
    g_mkdir_with_parents(folder, 0700);
    if (!g_key_file_save_to_file(file, path, &error))
        log_debug("the decoder's speed is not remembered: %s", error->message);
}
