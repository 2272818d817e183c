/* Telling talk with the outside from talk within the run, as between MPI's processes. */
#include "trace/tracer/tracer.h"

#if PROV__CAN_TRACE
#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/buffer.h"

enum {
    OWN_SOCKET = 110, /* a salt */
    FIRST_DISPLAY_PORT = 6000,
    DISPLAYS = 10
};

typedef union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
    char bytes[sizeof(struct sockaddr_un) + 1];
} address;

static pid_t process_of(pid_t task)
{
    char text[1024], *field;
    ssize_t got;
    int fd;

    snprintf(text, sizeof text, "/proc/%d/status", (int)task);
    if ((fd = open(text, O_RDONLY | O_CLOEXEC)) < 0)
        return task;
    got = read(fd, text, sizeof text - 1);
    close(fd);
    text[got > 0 ? got : 0] = '\0';
    return (field = strstr(text, "\nTgid:")) ? (pid_t)strtol(field + 6, NULL, 10) : task;
}

void prov__note_listening(prov__tracer *t, int fd)
{
    int process = (int)syscall(SYS_pidfd_open, process_of(t->pid), 0);
    int copy = (int)syscall(SYS_pidfd_getfd, process, fd, 0);
    address own = {0};
    socklen_t size = sizeof own.v6;

    if (copy >= 0 && getsockname(copy, &own.any, &size) == 0 &&
        (own.any.sa_family == AF_INET || own.any.sa_family == AF_INET6))
        t->own_ports[ntohs(own.v4.sin_port) / 8] |= (uint8_t)(1 << ntohs(own.v4.sin_port) % 8);
    if (copy >= 0)
        close(copy);
    if (process >= 0)
        close(process);
}

/* Only an address of this machine can be bound. */
static bool is_here(address to, size_t size)
{
    int fd = socket(to.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool here;

    to.v4.sin_port = 0;
    here = fd >= 0 && bind(fd, &to.any, (socklen_t)size) == 0;
    if (fd >= 0)
        close(fd);
    return here;
}

static void note_internet(prov__tracer *t, const address *to, size_t size)
{
    unsigned port = ntohs(to->v4.sin_port);
    bool own = t->own_ports[port / 8] >> port % 8 & 1;
    /* MPI's hardware survey knocks on the first X displays. */
    bool display = port >= FIRST_DISPLAY_PORT && port < FIRST_DISPLAY_PORT + DISPLAYS;
    char host[INET6_ADDRSTRLEN] = "", text[INET6_ADDRSTRLEN + 16];

    if ((own || display) && is_here(*to, size))
        return;
    inet_ntop(to->any.sa_family,
              to->any.sa_family == AF_INET ? (const void *)&to->v4.sin_addr : &to->v6.sin6_addr,
              host, sizeof host);
    snprintf(text, sizeof text, "%s port %u", host, port);
    prov__log_text(t, PROV__NETWORK, text);
}

static void note_local(prov__tracer *t, address *to, bool binding)
{
    static const char *const services[] = {"/.X11-unix/", "/nscd/", "/sss/pipes/",
                                           "/systemd/userdb/", "/dev/log"};
    char *name = to->local.sun_path, path[PATH_MAX];

    if (!name[0])
        name[0] = '@';
    if (binding) {
        prov__log_is_new(t, prov__log_hash(name, OWN_SOCKET));
        if (name[0] != '@' && prov__resolve(path, t, AT_FDCWD, name, false, PROV__STRICT))
            prov__log_path(t, PROV__REPLACED, PROV__STRICT, path, NULL);
        return;
    }
    for (size_t i = 0; i < PROV__COUNT(services); i++)
        if (strstr(name, services[i]))
            return;
    if (prov__log_has(t, prov__log_hash(name, OWN_SOCKET)))
        return;
    if (name[0] == '@' ||
        (prov__resolve(path, t, AT_FDCWD, name, true, PROV__STRICT) && access(path, F_OK) == 0))
        prov__log_text(t, PROV__NETWORK, name);
}

void prov__note_address(prov__tracer *t, const void *bytes, size_t size, bool binding)
{
    address to;

    memset(&to, 0, sizeof to);
    memcpy(&to, bytes, size = size < sizeof to.local ? size : sizeof to.local);
    if (to.any.sa_family == AF_UNIX)
        note_local(t, &to, binding);
    else if (!binding && (to.any.sa_family == AF_INET || to.any.sa_family == AF_INET6))
        note_internet(t, &to, size);
}
#endif
