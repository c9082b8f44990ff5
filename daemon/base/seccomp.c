#include "base/seccomp.h"

#include <errno.h>
#include <link.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "base/error.h"

#define IS_LITTLE_ENDIAN (G_BYTE_ORDER == G_LITTLE_ENDIAN)
/* The kernel takes only the low half of the arguments that are tested here. */
#define ARGUMENT(index) (offsetof(struct seccomp_data, args[index]) + (IS_LITTLE_ENDIAN ? 0 : 4))
/* x86-64 has a second set of calls, for x32, from this number. */
#define FIRST_FOREIGN_CALL 0x40000000
/* Debian 12's headers lack these. New calls have one number on all usual architectures. */
#define CALL_FCHMODAT2 452
#define CALL_SETXATTRAT 463
#define CALL_REMOVEXATTRAT 466

static const uint32_t forbidden_calls[] = {
    /* It makes sockets without a system call. */
    SYS_io_uring_setup,
    /* The user's keys in the kernel. */
    SYS_add_key,
    SYS_keyctl,
    SYS_request_key,
    /* These change a file by its name. Landlock covers only the first, and from Linux 6.2. */
    SYS_truncate,
    SYS_fchmodat,
    CALL_FCHMODAT2,
    SYS_fchownat,
    SYS_setxattr,
    SYS_lsetxattr,
    CALL_SETXATTRAT,
    SYS_removexattr,
    SYS_lremovexattr,
    CALL_REMOVEXATTRAT,
#ifdef SYS_chmod
    SYS_chmod,
    SYS_chown,
    SYS_lchown,
#endif
#ifdef SYS_chown32
    SYS_truncate64,
    SYS_chown32,
    SYS_lchown32,
#endif
};

static void add(GArray *program, struct sock_filter instruction) {
    g_array_append_val(program, instruction);
}

static void load(GArray *program, size_t offset) {
    add(program, (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset));
}

static void give(GArray *program, uint32_t verdict) {
    add(program, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, verdict));
}

static void give_if(GArray *program, uint16_t comparison, uint32_t value, uint32_t verdict) {
    add(program, (struct sock_filter)BPF_JUMP(BPF_JMP | comparison | BPF_K, value, 0, 1));
    give(program, verdict);
}

/* Decides one call by whether an argument has one of two values. */
static void decide(GArray *program, uint32_t call, size_t argument, const uint32_t values[2],
                   uint32_t if_listed, uint32_t otherwise) {
    const uint8_t length = 6;
    add(program, (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, length));
    load(program, argument);
    give_if(program, BPF_JEQ, values[0], if_listed);
    give_if(program, BPF_JEQ, values[1], if_listed);
    give(program, otherwise);
}

/* The kernel makes it of the ELF machine, the word size and the byte order. */
static uint32_t native_architecture(void) {
    extern const ElfW(Ehdr) own_header __asm__("__ehdr_start") G_GNUC_INTERNAL;
    return own_header.e_machine | (sizeof(long) == 8 ? __AUDIT_ARCH_64BIT : 0) |
           (IS_LITTLE_ENDIAN ? __AUDIT_ARCH_LE : 0);
}

bool seccomp_enforce(bool keeps_network, GError **error) {
    const uint32_t refuse = SECCOMP_RET_ERRNO | EPERM;
    g_autoptr(GArray) program = g_array_new(FALSE, FALSE, sizeof(struct sock_filter));
    load(program, offsetof(struct seccomp_data, arch));
    add(program,
        (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, native_architecture(), 1, 0));
    give(program, refuse);
    load(program, offsetof(struct seccomp_data, nr));
    give_if(program, BPF_JGE, FIRST_FOREIGN_CALL, refuse);
    for (size_t i = 0; i < G_N_ELEMENTS(forbidden_calls); i++)
        give_if(program, BPF_JEQ, forbidden_calls[i], refuse);
    /* These type into the terminal that the program was started from. */
    decide(program, SYS_ioctl, ARGUMENT(1), (uint32_t[]){TIOCSTI, TIOCLINUX}, refuse,
           SECCOMP_RET_ALLOW);
    if (!keeps_network)
        decide(program, SYS_socket, ARGUMENT(0), (uint32_t[]){AF_UNIX, AF_NETLINK},
               SECCOMP_RET_ALLOW, SECCOMP_RET_ERRNO | EAFNOSUPPORT);
    give(program, SECCOMP_RET_ALLOW);

    /* Some kernels would otherwise slow the decoder down with a mitigation of Spectre. */
    const struct sock_fprog filter = {(unsigned short)program->len, (void *)program->data};
    return (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
            syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW,
                    &filter) == 0) ||
           error_set(error, "seccomp: %s", g_strerror(errno));
}
