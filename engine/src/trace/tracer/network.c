/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/network.h"

#if PROV__CAN_TRACE

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "identity/known.h"
#include "trace/tracer/resolve.h"

/* An abstract socket has a name that begins with a NUL, and no file. It is written with this. */
#define ABSTRACT_MARK '@'

typedef struct socket_address {
    union {
        struct sockaddr any;
        struct sockaddr_in v4; /* its port is at the same place as that of `v6` */
        struct sockaddr_in6 v6;
        struct sockaddr_un local;
        char bytes[sizeof(struct sockaddr_un) + 1]; /* so that a NUL always ends a local name */
    };
    socklen_t size;
} socket_address;

static bool is_internet(const socket_address *address)
{
    return address->any.sa_family == AF_INET || address->any.sa_family == AF_INET6;
}

/* False if the call has no address, or one with nothing but a family. */
static bool read_address(socket_address *out, const prov__task *task, uint64_t pointer,
                         socklen_t size)
{
    size_t wanted = size < sizeof out->local ? size : sizeof out->local;

    memset(out, 0, sizeof *out);
    out->size = (socklen_t)prov__task_peek(out->bytes, wanted, task, pointer);
    return out->size > sizeof(sa_family_t);
}

/* ---- The internet ---- */

static bool is_own_port(const prov__own_ports *ports, uint16_t port)
{
    return (ports->bits[port / CHAR_BIT] & (1U << (port % CHAR_BIT))) != 0;
}

static void add_own_port(prov__own_ports *ports, uint16_t port)
{
    ports->bits[port / CHAR_BIT] |= (uint8_t)(1U << (port % CHAR_BIT));
}

/* The kernel may have chosen the port, so the socket itself is asked for it. */
static void on_listen(const prov__task *task, prov__own_ports *ports, int fd)
{
    int copy = prov__task_copy_fd(task, fd);
    if (copy < 0)
        return;

    socket_address own = {.size = sizeof own.v6};
    if (getsockname(copy, &own.any, &own.size) == 0 && is_internet(&own))
        add_own_port(ports, ntohs(own.v4.sin_port));
    close(copy);
}

/* Only an address of this machine can be bound. */
static bool is_on_this_machine(socket_address address)
{
    int fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;

    address.v4.sin_port = 0;
    bool bound = bind(fd, &address.any, address.size) == 0;
    close(fd);
    return bound;
}

static void on_contact_internet(const prov__task *task, const prov__own_ports *ports,
                                const socket_address *address)
{
    uint16_t port = ntohs(address->v4.sin_port);
    char port_text[sizeof "65535"];

    snprintf(port_text, sizeof port_text, "%u", (unsigned)port);
    bool harmless_if_local =
        is_own_port(ports, port) || prov__known_of_subject(PROV__FACT_HARMLESS_PORT, port_text);
    if (harmless_if_local && is_on_this_machine(*address))
        return;

    char host[INET6_ADDRSTRLEN] = "";
    if (address->any.sa_family == AF_INET)
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
    else
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);

    char text[sizeof host + sizeof " port " + sizeof port_text];
    snprintf(text, sizeof text, "%s port %s", host, port_text);
    prov__log_network(task->log, text);
}

/* ---- Local sockets ---- */

static const char *local_name(socket_address *address)
{
    char *name = address->local.sun_path;

    if (name[0] == '\0')
        name[0] = ABSTRACT_MARK;
    return name;
}

static prov__lookup lookup_of(const char *name, bool follow)
{
    return (prov__lookup){
        .folder_fd = AT_FDCWD,
        .path = name,
        .follow = follow,
        .policy = PROV__PROBE_STRICT,
    };
}

static void on_bind_local(const prov__task *task, const char *name)
{
    char path[PATH_MAX];

    prov__log_mark(task->log, PROV__MARK_OWN_SOCKET, name);

    /* Binding makes the socket's file. */
    if (name[0] != ABSTRACT_MARK && prov__resolve(path, task, lookup_of(name, false)))
        prov__log_write(task->log, path, PROV__EVENT_REPLACED);
}

/* Nobody can answer at a socket whose file is missing. */
static bool may_answer(const prov__task *task, const char *name)
{
    char path[PATH_MAX];

    if (name[0] == ABSTRACT_MARK)
        return true;
    return prov__resolve(path, task, lookup_of(name, true)) && access(path, F_OK) == 0;
}

static void on_contact_local(const prov__task *task, const char *name)
{
    if (prov__known_of_subject(PROV__FACT_HARMLESS_SOCKET, name))
        return;
    if (prov__log_is_marked(task->log, PROV__MARK_OWN_SOCKET, name))
        return;
    if (may_answer(task, name))
        prov__log_network(task->log, name);
}

/* ---- The calls ---- */

static bool read_address_of_call(socket_address *out, const prov__task *task,
                                 prov__stopped_call stopped)
{
    uint64_t pointer = prov__call_argument(stopped, stopped.call->address);

    if (stopped.call->action != PROV__CALL_SEND_MESSAGE) {
        socklen_t size = (socklen_t)prov__call_argument(stopped, stopped.call->size);

        return read_address(out, task, pointer, size);
    }

    struct msghdr message;
    if (prov__task_peek(&message, sizeof message, task, pointer) != sizeof message)
        return false;
    return read_address(out, task, (uintptr_t)message.msg_name, message.msg_namelen);
}

void prov__network_note_call(const prov__task *task, prov__own_ports *ports,
                             prov__stopped_call stopped)
{
    prov__action action = stopped.call->action;
    socket_address address;

    if (action == PROV__CALL_LISTEN) {
        on_listen(task, ports, (int)prov__call_argument(stopped, stopped.call->fd));
        return;
    }
    if (!read_address_of_call(&address, task, stopped))
        return;

    bool is_local = address.any.sa_family == AF_UNIX;
    if (action == PROV__CALL_BIND) {
        if (is_local)
            on_bind_local(task, local_name(&address));
    } else if (is_local) {
        on_contact_local(task, local_name(&address));
    } else if (is_internet(&address)) {
        on_contact_internet(task, ports, &address);
    }
}

#endif
