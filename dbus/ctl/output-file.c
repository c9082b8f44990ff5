#include "output-file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/text.h"
#include "invocation.h"

typedef struct {
    const char *extension;
    const char *picture, *video; /* the format that it stands for, or NULL */
} Kind;

/* Any other name, such as a device's, gets PNG or MPEG2-TS. */
static const Kind kinds[] = {
    {"png", "png", NULL}, {"jpg", "jpeg", NULL}, {"jpeg", "jpeg", NULL},    {"ts", NULL, "ts"},
    {"mp4", NULL, "mp4"}, {"m4v", NULL, "mp4"},  {"mkv", NULL, "matroska"}, {.extension = "avif"},
    {.extension = "bmp"}, {.extension = "gif"},  {.extension = "heic"},     {.extension = "pdf"},
    {.extension = "tif"}, {.extension = "tiff"}, {.extension = "webp"},     {.extension = "avi"},
    {.extension = "flv"}, {.extension = "mov"},  {.extension = "ogv"},      {.extension = "webm"},
    {.extension = "wmv"}, {.extension = "m4a"},  {.extension = "mp3"},      {.extension = "wav"},
};

static const Kind *kind_of(const char *path) {
    static const Kind other = {"", "png", "ts"};
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && i < G_N_ELEMENTS(kinds); i++)
        if (text_is(dot + 1, kinds[i].extension))
            return &kinds[i];
    return &other;
}

const char *output_file_picture_format(const char *path, GError **error) {
    const Kind *kind = kind_of(path);
    if (!kind->picture)
        (void)bad_argument(error, "a snapshot cannot be a .%s file; use .png or .jpg",
                           kind->extension);
    return kind->picture;
}

const char *output_file_video_format(const char *path, GError **error) {
    const Kind *kind = kind_of(path);
    if (!kind->video)
        (void)bad_argument(error, "a recording cannot be a .%s file; use .mp4, .mkv or .ts",
                           kind->extension);
    return kind->video;
}

static bool refuse(const char *path, GError **error) {
    return error_set(error, "cannot write %s: %s", path, g_strerror(errno));
}

/* With sudo, the user could otherwise not read their own recording. */
static bool give_to_caller(int file) {
    unsigned user = 0;
    unsigned group = 0;
    const char *user_text = g_getenv("SUDO_UID");
    const char *group_text = g_getenv("SUDO_GID");
    return geteuid() == 0 && user_text && group_text &&
           text_to_unsigned(user_text, 10, G_MAXUINT - 1, &user) &&
           text_to_unsigned(group_text, 10, G_MAXUINT - 1, &group) &&
           fchown(file, user, group) == 0;
}

OwnedFd output_file_open(const char *path, GError **error) {
    const int flags = O_WRONLY | O_CLOEXEC | O_NOCTTY;
    bool is_standard = strcmp(path, "-") == 0;
    OwnedFd file = is_standard ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                               : open(path, flags | O_CREAT | O_EXCL, 0600);
    struct stat status;
    /* Each of the two may fail on a file system without owners, such as a memory stick's. */
    if (file >= 0 && !is_standard)
        give_to_caller(file);
    else if (file < 0 && errno == EEXIST &&
             (file = open(path, flags | O_CREAT | O_TRUNC, 0600)) >= 0 &&
             fstat(file, &status) == 0 && S_ISREG(status.st_mode))
        fchmod(file, 0600);
    if (file < 0)
        refuse(path, error);
    return file;
}

bool output_file_write(int file, const void *bytes, size_t size, const char *path, GError **error) {
    for (size_t done = 0; done < size;) {
        ssize_t count = write(file, (const char *)bytes + done, size - done);
        if (count < 0)
            return refuse(path, error);
        done += (size_t)count;
    }
    return true;
}

bool output_file_finish(int file, const char *path, GError **error) {
    return fdatasync(file) == 0 || errno == EINVAL || errno == EROFS || refuse(path, error);
}
