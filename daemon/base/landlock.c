#include "base/landlock.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <linux/landlock.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "base/cleanup.h"
#include "base/error.h"
#include "base/text.h"

/* Debian 12's headers end at version 2 of the interface. */
#define ACCESS_TRUNCATE (1ULL << 14)
#define SCOPE_ABSTRACT_UNIX_SOCKET (1ULL << 0)
#define SCOPE_SIGNAL (1ULL << 1)
#define VERSION_WITH_REFER 2
#define VERSION_WITH_TRUNCATE 3
#define VERSION_WITH_SCOPES 6

typedef struct {
    uint64_t handled_access_fs, handled_access_net, scoped;
} RulesetAttributes;

#define ACCESS_READ \
    (LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR)
#define ACCESS_WRITE (LANDLOCK_ACCESS_FS_WRITE_FILE | ACCESS_TRUNCATE)
#define ACCESS_CREATE \
    (LANDLOCK_ACCESS_FS_MAKE_REG | LANDLOCK_ACCESS_FS_MAKE_DIR | LANDLOCK_ACCESS_FS_MAKE_SOCK | \
     LANDLOCK_ACCESS_FS_REMOVE_FILE | LANDLOCK_ACCESS_FS_REMOVE_DIR | LANDLOCK_ACCESS_FS_REFER)
/* The kernel refuses the other rights for anything but a folder. */
#define ACCESS_OF_FILE (LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE | ACCESS_WRITE)

struct Landlock {
    OwnedFd ruleset;
    int error; /* why there is no ruleset */
    uint64_t handled;
};

static bool add_rule(const Landlock *landlock, const char *path, LandlockRights rights) {
    struct stat status;
    g_auto(OwnedFd) fd = open(path, O_PATH | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &status) < 0)
        return false;
    uint64_t access = (rights & LANDLOCK_READ ? ACCESS_READ : 0) |
                      (rights & LANDLOCK_WRITE ? ACCESS_WRITE : 0) |
                      (rights & LANDLOCK_CREATE ? ACCESS_CREATE : 0);
    access &= landlock->handled & (S_ISDIR(status.st_mode) ? UINT64_MAX : ACCESS_OF_FILE);
    if (landlock->ruleset >= 0)
        syscall(SYS_landlock_add_rule, landlock->ruleset, LANDLOCK_RULE_PATH_BENEATH,
                &(struct landlock_path_beneath_attr){access, fd}, 0);
    return true;
}

static bool holds_home(const char *path) {
    g_autofree char *real = realpath(path, NULL);
    g_autofree char *home = realpath(g_get_home_dir(), NULL);
    return real && home && g_str_has_prefix(home, real) &&
           (!real[1] || home[strlen(real)] == '/' || home[strlen(real)] == '\0');
}

bool landlock_allow(Landlock *landlock, const char *path, LandlockRights rights) {
    return path && !holds_home(path) && add_rule(landlock, path, rights);
}

void landlock_allow_reading(Landlock *landlock, const char *base, const char *name) {
    g_autofree char *path = base ? g_build_filename(base, name, NULL) : NULL;
    g_autoptr(GDir) folder =
        landlock_allow(landlock, path, LANDLOCK_READ) ? g_dir_open(path, 0, NULL) : NULL;
    for (const char *entry; folder && (entry = g_dir_read_name(folder));) {
        g_autofree char *link = g_build_filename(path, entry, NULL);
        if (g_file_test(link, G_FILE_TEST_IS_SYMLINK))
            landlock_allow(landlock, link, LANDLOCK_READ);
    }
}

void landlock_allow_variable(Landlock *landlock, const char *variable) {
    const char *value = g_getenv(variable);
    g_auto(GStrv) paths = text_split(value ? value : "", ":");
    for (char **path = paths; *path; path++) {
        bool is_in_home = g_str_has_prefix(*path, "~/");
        landlock_allow_reading(landlock, is_in_home ? g_get_home_dir() : *path,
                               is_in_home ? *path + 2 : NULL);
    }
}

void landlock_allow_gstreamer(Landlock *landlock) {
    static const char *const variables[] = {"GST_REGISTRY", "GST_PLUGIN_PATH",
                                            "GST_PLUGIN_SYSTEM_PATH", "GST_PLUGIN_SCANNER"};
    for (size_t i = 0; i < G_N_ELEMENTS(variables); i++) {
        g_autofree char *versioned = g_strconcat(variables[i], "_1_0", NULL);
        landlock_allow_variable(landlock, variables[i]);
        landlock_allow_variable(landlock, versioned);
    }
    landlock_allow_variable(landlock, "GST_PRESET_PATH");
    landlock_allow_reading(landlock, g_get_user_cache_dir(), "gstreamer-1.0");
    landlock_allow_reading(landlock, g_get_user_data_dir(), "gstreamer-1.0");
    landlock_allow_reading(landlock, g_get_user_data_dir(), "gstreamer-1.0/plugins");
}

/* A library's modules are beside or below it. */
static int allow_library_folder(struct dl_phdr_info *library, size_t size, void *landlock) {
    g_autofree char *folder = g_path_get_dirname(library->dlpi_name);
    if (g_path_is_absolute(folder) && !g_str_has_prefix(folder, "/usr/") &&
        !g_str_has_prefix(folder, "/lib") && !landlock_allow(landlock, folder, LANDLOCK_READ))
        landlock_allow(landlock, library->dlpi_name, LANDLOCK_READ);
    return 0;
}

/* LeakSanitizer reads this file at exit, and gives up its search if it cannot. */
static void allow_leak_suppressions(Landlock *landlock) {
#ifdef __SANITIZE_ADDRESS__
    const char *value = g_getenv("LSAN_OPTIONS");
    g_auto(GStrv) options = text_split(value ? value : "", ":");
    for (char **option = options; *option; option++)
        if (g_str_has_prefix(*option, "suppressions="))
            landlock_allow(landlock, strchr(*option, '=') + 1, LANDLOCK_READ);
#endif
}

static void allow_system(Landlock *landlock) {
    static const char *const paths[] = {
        "/usr",        "/bin",         "/sbin",     "/lib",          "/lib32",     "/lib64",
        "/etc",        "/opt",         "/proc",     "/sys",          "/nix/store", "/gnu/store",
        "/dev/random", "/dev/urandom", "/dev/zero", "/proc/self/exe"};
    for (size_t i = 0; i < G_N_ELEMENTS(paths); i++)
        add_rule(landlock, paths[i], LANDLOCK_READ);
    add_rule(landlock, "/dev/null", LANDLOCK_READ | LANDLOCK_WRITE);
    landlock_allow(landlock, LOCALEDIR, LANDLOCK_READ);
    landlock_allow_variable(landlock, "LOCPATH");
    landlock_allow_variable(landlock, "LD_LIBRARY_PATH");
    allow_leak_suppressions(landlock);
    dl_iterate_phdr(allow_library_folder, landlock);
}

static long find_version(void) {
    return syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
}

bool landlock_is_available(void) {
    return find_version() > 0;
}

Landlock *landlock_new(bool keeps_abstract_sockets) {
    long version = find_version();
    RulesetAttributes attributes = {.handled_access_fs = (LANDLOCK_ACCESS_FS_MAKE_SYM << 1) - 1};
    if (version >= VERSION_WITH_REFER)
        attributes.handled_access_fs |= LANDLOCK_ACCESS_FS_REFER;
    if (version >= VERSION_WITH_TRUNCATE)
        attributes.handled_access_fs |= ACCESS_TRUNCATE;
    if (version >= VERSION_WITH_SCOPES)
        attributes.scoped =
            SCOPE_SIGNAL | (keeps_abstract_sockets ? 0 : SCOPE_ABSTRACT_UNIX_SOCKET);

    Landlock *landlock = g_new(Landlock, 1);
    landlock->handled = attributes.handled_access_fs;
    landlock->ruleset =
        (int)syscall(SYS_landlock_create_ruleset, &attributes, sizeof attributes, 0);
    landlock->error = errno;
    allow_system(landlock);
    return landlock;
}

void landlock_free(Landlock *landlock) {
    fd_close(&landlock->ruleset);
    g_free(landlock);
}

bool landlock_enforce(const Landlock *landlock, GError **error) {
    if (landlock->ruleset >= 0 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
        syscall(SYS_landlock_restrict_self, landlock->ruleset, 0) == 0)
        return true;
    int cause = landlock->ruleset < 0 ? landlock->error : errno;
    return error_set(error, "Landlock: %s", g_strerror(cause));
}
