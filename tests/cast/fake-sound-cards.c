/* Preloaded, it gives the real alsa-lib the sound cards that tests/harness/sound_cards.py has
 * written into the folder FAKE_SOUND_CARDS. No stream opens: the attempt is noted in the file
 * "opened", and fails as on a Raspberry Pi whose screen is not recognised yet. */

/* The functions with and without 64 in their names must stay apart. */
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#undef _FORTIFY_SOURCE

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <sound/asound.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))
#define DEVICES "/dev/snd/"
#define MAX_STREAMS 8
#define KERNELS_ENOTSUPP 524

typedef struct {
    int32_t device, eld_size; /* the size is -1 if there is no such control */
    char name[80];
    uint8_t eld[128];
} Stream;

/* The contents of a card's file, which is also its control device. */
typedef struct {
    char mark[8], id[16], driver[16], name[32];
    int32_t number, count;
    Stream streams[MAX_STREAMS];
} Card;

static int fail(int error) {
    errno = error;
    return -1;
}

static const Stream *find_stream(const Card *card, int device) {
    for (int i = 0; i < card->count; i++)
        if (card->streams[i].device == device)
            return &card->streams[i];
    return NULL;
}

static const Stream *find_eld(const Card *card, const struct snd_ctl_elem_id *id) {
    const Stream *stream = find_stream(card, (int)id->device);
    return stream && stream->eld_size >= 0 && id->iface == SNDRV_CTL_ELEM_IFACE_PCM &&
                   strcmp((const char *)id->name, "ELD") == 0
               ? stream
               : NULL;
}

static int describe_card(const Card *card, struct snd_ctl_card_info *answer) {
    *answer = (struct snd_ctl_card_info){.card = card->number};
    memcpy(answer->id, card->id, sizeof card->id);
    memcpy(answer->driver, card->driver, sizeof card->driver);
    memcpy(answer->name, card->name, sizeof card->name);
    return 0;
}

static int next_device(const Card *card, int *device) {
    int i = 0;
    while (i < card->count && card->streams[i].device <= *device)
        i++;
    *device = i < card->count ? card->streams[i].device : -1;
    return 0;
}

static int describe_stream(const Card *card, struct snd_pcm_info *answer) {
    const Stream *stream = find_stream(card, (int)answer->device);
    if (!stream || answer->stream != SNDRV_PCM_STREAM_PLAYBACK)
        return fail(ENOENT);
    memcpy(answer->name, stream->name, sizeof stream->name);
    return 0;
}

static int describe_control(const Card *card, struct snd_ctl_elem_info *answer) {
    const Stream *stream = find_eld(card, &answer->id);
    if (!stream)
        return fail(ENOENT);
    answer->type = SNDRV_CTL_ELEM_TYPE_BYTES;
    answer->count = (unsigned)stream->eld_size;
    return 0;
}

static int read_control(const Card *card, struct snd_ctl_elem_value *answer) {
    const Stream *stream = find_eld(card, &answer->id);
    if (!stream)
        return fail(ENOENT);
    memcpy(answer->value.bytes.data, stream->eld, sizeof stream->eld);
    return 0;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
 */

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    Card card = {0};
    if (_IOC_TYPE(request) != _IOC_TYPE(SNDRV_CTL_IOCTL_PVERSION) ||
        pread(fd, &card, sizeof card, 0) <= 0 || strcmp(card.mark, "card") != 0)
        return NEXT(ioctl)(fd, request, argument);
    switch ((uint32_t)request) {
    case SNDRV_CTL_IOCTL_PVERSION:
        *(int *)argument = SNDRV_CTL_VERSION;
        return 0;
    case SNDRV_CTL_IOCTL_CARD_INFO:
        return describe_card(&card, argument);
    case SNDRV_CTL_IOCTL_PCM_NEXT_DEVICE:
        return next_device(&card, argument);
    case SNDRV_CTL_IOCTL_PCM_INFO:
        return describe_stream(&card, argument);
    case SNDRV_CTL_IOCTL_ELEM_INFO:
        return describe_control(&card, argument);
    case SNDRV_CTL_IOCTL_ELEM_READ:
        return read_control(&card, argument);
    case SNDRV_CTL_IOCTL_PCM_PREFER_SUBDEVICE:
        return 0;
    default:
        return fail(ENOTTY);
    }
}

static int open_device(const char *name) {
    char path[4096];
    bool is_stream = strncmp(name, "pcm", 3) == 0;
    (void)snprintf(path, sizeof path, "%s/%s", getenv("FAKE_SOUND_CARDS"),
                   is_stream ? "opened" : name);
    int fd = openat(AT_FDCWD, path, O_RDWR | O_APPEND | O_CLOEXEC);
    if (!is_stream)
        return fd;
    dprintf(fd, "%s\n", name);
    close(fd);
    return fail(KERNELS_ENOTSUPP);
}

/* Which of these alsa-lib calls depends on how it was built. */
#define REPLACE(function) \
    int function(const char *path, int flags, ...) { \
        va_list arguments; \
        va_start(arguments, flags); \
        mode_t mode = va_arg(arguments, mode_t); \
        va_end(arguments); \
        return strncmp(path, DEVICES, strlen(DEVICES)) == 0 ? open_device(path + strlen(DEVICES)) \
                                                            : NEXT(function)(path, flags, mode); \
    }

int __open_2(const char *path, int flags, ...);
int __open64_2(const char *path, int flags, ...);
REPLACE(open)
REPLACE(open64)
REPLACE(__open_2)
REPLACE(__open64_2)

/* NOLINTEND(readability-inconsistent-declaration-parameter-name,bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
 */
