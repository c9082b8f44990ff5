/* Nothing that another program runs or trusts may be written. So the shared caches of fontconfig
 * and GStreamer are brought up to date beforehand, and the graphics drivers get one of our own. */
#include "player/setup/confinement.h"

#include <fcntl.h>
#include <fontconfig/fontconfig.h>
#include <pwd.h>
#include <string.h>
#include <sys/mman.h>

#include "base/bus-names.h"
#include "base/cleanup.h"
#include "base/failure.h"
#include "base/file.h"
#include "base/handover-record.h"
#include "base/landlock.h"
#include "base/log.h"
#include "base/seccomp.h"
#include "base/text.h"
#include "player/setup/description.h"

#define OUTPUT_RIGHTS (LANDLOCK_WRITE | LANDLOCK_CREATE)
#define ALL_RIGHTS (LANDLOCK_READ | OUTPUT_RIGHTS)

/* What the libraries for the screen, the keyboard and the sound read. Each list ends with NULL. */
static const char *const in_root[] = {
    "run/udev",     "run/opengl-driver",       "var/cache/fontconfig",
    "var/lib/alsa", "var/lib/dbus/machine-id", NULL};
static const char *const in_home[] = {
    ".asoundrc", ".pulse",    ".pulse-cookie", ".icons",    ".cursors", ".themes", ".drirc",
    ".xkb",      ".XCompose", ".Xdefaults",    ".frei0r-1", ".ladspa",  ".lv2",    NULL};
static const char *const in_config[] = {"alsa",    "pulse",    "pipewire", "xkb",        "gtk-3.0",
                                        "gtk-4.0", "libinput", "vulkan",   "fontconfig", NULL};
static const char *const in_data[] = {"icons", "themes", "vulkan", "glib-2.0/schemas", NULL};
static const char *const in_cache[] = {"fontconfig", NULL};
static const char *const variables[] = {"ALSA_CONFIG_DIR",
                                        "ALSA_CONFIG_PATH",
                                        "ALSA_PLUGIN_DIR",
                                        "GBM_BACKENDS_PATH",
                                        "LADSPA_PATH",
                                        "LIBDECOR_PLUGIN_DIR",
                                        "LIBGL_DRIVERS_PATH",
                                        "LIBVA_DRIVERS_PATH",
                                        "PIPEWIRE_CONFIG_DIR",
                                        "PIPEWIRE_MODULE_DIR",
                                        "PULSE_CLIENTCONFIG",
                                        "PULSE_CONFIG_PATH",
                                        "PULSE_COOKIE",
                                        "PULSE_RUNTIME_PATH",
                                        "SPA_PLUGIN_DIR",
                                        "XCURSOR_PATH",
                                        "XKB_CONFIG_EXTRA_PATH",
                                        "XKB_CONFIG_ROOT",
                                        NULL};

static void allow_each(Landlock *landlock, const char *base, const char *const *names) {
    for (; *names; names++)
        landlock_allow_reading(landlock, base, *names);
}

static void allow_libraries(Landlock *landlock) {
    allow_each(landlock, "/", in_root);
    allow_each(landlock, g_get_home_dir(), in_home);
    allow_each(landlock, g_get_user_config_dir(), in_config);
    allow_each(landlock, g_get_user_cache_dir(), in_cache);
    allow_each(landlock, g_get_user_data_dir(), in_data);
    for (const char *const *each = g_get_system_data_dirs(); *each; each++)
        if (!g_str_has_prefix(*each, "/usr/"))
            allow_each(landlock, *each, in_data);
    for (const char *const *each = variables; *each; each++)
        landlock_allow_variable(landlock, *each);
    landlock_allow_gstreamer(landlock);
    /* libdecor may draw with GTK, which then asks the portal for the theme, and not dconf. */
    g_setenv("GSETTINGS_BACKEND", "memory", TRUE);
    g_setenv("GTK_USE_PORTAL", "1", FALSE);
}

/* The user's configuration may put fonts anywhere, so fontconfig is asked. */
static void allow_fonts(Landlock *landlock) {
    const FcFontSet *fonts = FcInit() ? FcConfigGetFonts(NULL, FcSetSystem) : NULL;
    for (int i = 0; fonts && i < fonts->nfont; i++) {
        FcChar8 *file = NULL;
        if (FcPatternGetString(fonts->fonts[i], FC_FILE, 0, &file) == FcResultMatch &&
            !g_str_has_prefix((const char *)file, "/usr/share/"))
            landlock_allow(landlock, (const char *)file, LANDLOCK_READ);
    }
}

/* xauth replaces the file with each change, and a rule would not follow it. So Xlib gets a copy,
 * which stays open. */
static void copy_x11_authority(void) {
    g_autofree char *usual = g_build_filename(g_get_home_dir(), ".Xauthority", NULL);
    const char *named = g_getenv("XAUTHORITY");
    g_autofree char *bytes = NULL;
    size_t size = 0;
    if (!g_file_get_contents(named ? named : usual, &bytes, &size, NULL))
        return;
    g_auto(OwnedFd) copy = memfd_create("Xauthority", MFD_CLOEXEC);
    if (copy < 0 || write(copy, bytes, size) != (ssize_t)size)
        return;
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", g_steal_fd(&copy));
    g_setenv("XAUTHORITY", path, TRUE);
}

/* A rule needs its folder to exist. */
static void make_folder(Landlock *landlock, const char *base, const char *name,
                        LandlockRights rights) {
    g_autofree char *path = base ? g_build_filename(base, name, NULL) : NULL;
    if (path && g_mkdir_with_parents(path, 0700) == 0)
        landlock_allow(landlock, path, rights);
}

static void allow_own_folders(Landlock *landlock) {
    static const char *const shader_caches[] = {"MESA_SHADER_CACHE_DIR",
                                                "__GL_SHADER_DISK_CACHE_PATH", "CUDA_CACHE_PATH"};
    g_autofree char *cache = g_build_filename(g_get_user_cache_dir(), "mirasink", NULL);
    make_folder(landlock, cache, NULL, ALL_RIGHTS);
    for (size_t i = 0; i < G_N_ELEMENTS(shader_caches); i++)
        g_setenv(shader_caches[i], cache, TRUE);
    make_folder(landlock, g_getenv("XDG_RUNTIME_DIR"), "mirasink", ALL_RIGHTS);
    /* libpulse opens the folder of the server's socket, to check its owner. */
    make_folder(landlock, g_getenv("XDG_RUNTIME_DIR"), "pulse", LANDLOCK_READ);
}

/* An element may make its file anew, or several of them, so it gets those rights in the whole
 * folder. In the home folder and above it, it gets them only for the one file. */
static void allow_output(Landlock *landlock, const char *path, LandlockRights rights) {
    g_autofree char *folder = g_path_get_dirname(path);
    bool exists = landlock_allow(landlock, path, rights);
    if (g_str_has_prefix(path, "/dev/") || (exists && !g_file_test(path, G_FILE_TEST_IS_REGULAR)) ||
        landlock_allow(landlock, folder, rights) || exists)
        return;
    if (strchr(path, '%')) {
        log_warning("player: it may not make files such as %s; name a folder of their own", path);
        return;
    }
    G_GNUC_UNUSED g_auto(OwnedFd) made = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    landlock_allow(landlock, path, rights);
}

static void allow_input(Landlock *landlock, const char *path) {
    g_autofree char *folder = g_path_get_dirname(path);
    if (!landlock_allow(landlock, path, LANDLOCK_READ) && strchr(path, '%'))
        landlock_allow(landlock, folder, LANDLOCK_READ);
}

/* A named pipe may be made later, by the program that reads it. */
static void allow_panel(Landlock *landlock, const char *path) {
    g_autofree char *folder = g_path_get_dirname(path);
    if (!text_is(path, "none") && !landlock_allow(landlock, folder, LANDLOCK_WRITE))
        landlock_allow(landlock, path, LANDLOCK_WRITE);
}

static void allow_named_files(Landlock *landlock, const DescriptionNeeds *needs) {
    for (unsigned i = 0; i < needs->inputs->len; i++)
        allow_input(landlock, needs->inputs->pdata[i]);
    for (unsigned i = 0; i < needs->outputs->len; i++)
        allow_output(landlock, needs->outputs->pdata[i], OUTPUT_RIGHTS);
    for (unsigned i = 0; i < needs->work_outputs->len; i++)
        allow_output(landlock, needs->work_outputs->pdata[i], ALL_RIGHTS);
    const char *further = g_getenv("MIRASINK_PLAYER_FILES");
    g_auto(GStrv) paths = text_split(further ? further : "", ":");
    for (char **path = paths; *path; path++)
        allow_output(landlock, *path, ALL_RIGHTS);
    if (g_getenv("GST_DEBUG_FILE"))
        allow_output(landlock, g_getenv("GST_DEBUG_FILE"), OUTPUT_RIGHTS);
    landlock_allow(landlock, g_getenv("GST_DEBUG_DUMP_DOT_DIR"), OUTPUT_RIGHTS);
}

static bool names_remote_sound_server(const char *folder, const char *name) {
    g_autofree char *path = folder ? g_build_filename(folder, name, NULL) : NULL;
    g_autofree char *text = NULL;
    if (!path || !g_file_get_contents(path, &text, NULL, NULL))
        return false;
    g_auto(GStrv) parts =
        g_regex_split_simple("^\\s*default-server\\s*=(.*)", text, G_REGEX_MULTILINE, 0);
    return g_strv_length(parts) > 1 && sound_server_is_remote(parts[1]);
}

static bool has_remote_server(void) {
    return display_name_is_remote(g_getenv("DISPLAY")) ||
           sound_server_is_remote(g_getenv("PULSE_SERVER")) ||
           names_remote_sound_server(g_getenv("PULSE_CLIENTCONFIG"), NULL) ||
           names_remote_sound_server(g_get_home_dir(), ".pulse/client.conf") ||
           names_remote_sound_server(g_get_user_config_dir(), "pulse/client.conf") ||
           names_remote_sound_server("/etc", "pulse/client.conf");
}

/* libxcb tries the X server's abstract socket first, and gives up if that is forbidden. */
static bool has_abstract_server(void) {
    static const char *const addresses[] = {"DBUS_SESSION_BUS_ADDRESS", "NOTIFY_SOCKET",
                                            "PIPEWIRE_REMOTE"};
    for (size_t i = 0; i < G_N_ELEMENTS(addresses); i++) {
        const char *address = g_getenv(addresses[i]);
        if (address && (*address == '@' || strstr(address, "abstract=")))
            return true;
    }
    return g_getenv("DISPLAY") != NULL;
}

/* The console's unit keeps it from the users' files on any kernel. */
static bool is_console_user(void) {
    const struct passwd *console = getpwnam(CONSOLE_USER);
    return console && console->pw_uid == geteuid();
}

static DescriptionNeeds find_needs(const PlayerSettings *settings) {
    DescriptionNeeds needs;
    description_needs_init(&needs);
    description_add_needs(&needs, settings->video_sink);
    description_add_needs(&needs, settings->audio_sink);
    description_add_needs(&needs, settings->microphone);
    return needs;
}

/* Devices are allowed anyway. */
static void add_path(GString *rights, char kind, const char *path) {
    if (!g_str_has_prefix(path, "/dev/") && !text_is(path, "none"))
        g_string_append_printf(rights, "%c%s\n", kind, path);
}

static char *list_rights(const PlayerSettings *settings) {
    g_auto(DescriptionNeeds) needs = find_needs(settings);
    const GPtrArray *lists[] = {needs.inputs, needs.outputs, needs.work_outputs};
    GString *rights = g_string_new(NULL);
    g_string_printf(rights, "%d%d\n", needs.uses_network || has_remote_server(),
                    needs.names_display || has_abstract_server());
    for (size_t list = 0; list < G_N_ELEMENTS(lists); list++)
        for (unsigned i = 0; i < lists[list]->len; i++)
            add_path(rights, (char)('0' + list), lists[list]->pdata[i]);
    add_path(rights, 'p', settings->panel_output);
    return g_string_free(rights, FALSE);
}

bool confinement_is_alike(const PlayerSettings *one, const PlayerSettings *other) {
    g_autofree char *ones = list_rights(one);
    g_autofree char *others = list_rights(other);
    return g_str_equal(ones, others);
}

void confinement_enter(const PlayerSettings *settings) {
    g_auto(DescriptionNeeds) needs = find_needs(settings);
    bool keeps_network = needs.uses_network || has_remote_server();

    g_autoptr(Landlock) landlock = landlock_new(needs.names_display || has_abstract_server());
    /* Devices come and go directly in this folder, so it cannot be narrowed. */
    landlock_allow(landlock, "/dev", LANDLOCK_READ | LANDLOCK_WRITE);
    allow_libraries(landlock);
    g_autofree char *restorer = file_find_sibling(HANDOVER_RESTORER);
    landlock_allow(landlock, restorer, LANDLOCK_READ);
    allow_fonts(landlock);
    copy_x11_authority();
    allow_own_folders(landlock);
    allow_named_files(landlock, &needs);
    allow_panel(landlock, settings->panel_output);
    if (keeps_network) {
        log_info("player: it keeps the network, since an output or the microphone is on it");
        landlock_allow(landlock, "/etc/resolv.conf", LANDLOCK_READ);
    }

    g_autoptr(GError) files_error = NULL;
    g_autoptr(GError) calls_error = NULL;
    if (!landlock_enforce(landlock, &files_error) && !is_console_user())
        failure_log(LOG_WARNING, FAILURE(FAILURE_NOT_CONFINED, files_error->message));
    if (!seccomp_enforce(keeps_network, &calls_error))
        log_warning("player: it cannot give up the network (%s); use a kernel with seccomp",
                    calls_error->message);
}
