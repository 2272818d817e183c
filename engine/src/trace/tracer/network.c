/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/network.h"

#if PROV__CAN_TRACE

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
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

static bool has_port(const prov__port_set *ports, uint16_t port)
{
    return (ports->bits[port / CHAR_BIT] & (1U << (port % CHAR_BIT))) != 0;
}

static void add_port(prov__port_set *ports, uint16_t port)
{
    ports->bits[port / CHAR_BIT] |= (uint8_t)(1U << (port % CHAR_BIT));
}

/* The kernel may have chosen the port, so the socket itself is asked for it. */
static void on_listen(const prov__task *task, prov__ports_used *ports, int fd)
{
    int copy = prov__task_copy_fd(task, fd);
    if (copy < 0)
        return;

    socket_address own = {.size = sizeof own.v6};
    if (getsockname(copy, &own.any, &own.size) == 0 && is_internet(&own))
        add_port(&ports->own, ntohs(own.v4.sin_port));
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

static void on_contact_internet(const prov__task *task, prov__ports_used *ports,
                                const socket_address *address)
{
    uint16_t port = ntohs(address->v4.sin_port);
    char port_text[sizeof "65535"];

    snprintf(port_text, sizeof port_text, "%u", (unsigned)port);
    if (is_on_this_machine(*address)) {
        if (!prov__known_of_subject(PROV__FACT_HARMLESS_PORT, port_text))
            add_port(&ports->contacted, port);
        ports->any_contacted = true;
        return;
    }

    char host[INET6_ADDRSTRLEN] = "";
    if (address->any.sa_family == AF_INET)
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
    else
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);

    char text[sizeof host + sizeof " port " + sizeof port_text];
    snprintf(text, sizeof text, "%s port %s", host, port_text);
    prov__log_text(task->log, PROV__EVENT_NETWORK, text);
}

void prov__network_note_end(prov__log *log, const prov__ports_used *ports)
{
    for (unsigned port = 0; port <= UINT16_MAX && ports->any_contacted; port++) {
        char text[sizeof "port 65535 of this machine"];

        if (!has_port(&ports->contacted, (uint16_t)port) || has_port(&ports->own, (uint16_t)port))
            continue;
        snprintf(text, sizeof text, "port %u of this machine", port);
        prov__log_text(log, PROV__EVENT_NETWORK, text);
    }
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
    };
}

static void on_bind_local(const prov__task *task, const char *name)
{
    char path[PATH_MAX];

    prov__log_mark(task->log, PROV__MARK_OWN_SOCKET, name);

    /* Binding makes the socket's file. */
    if (name[0] != ABSTRACT_MARK && prov__resolve(path, task, lookup_of(name, false)))
        prov__log_write(task->log, path, PROV__EVENT_REPLACED, PROV__KIND_ABSENT);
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
        prov__log_text(task->log, PROV__EVENT_NETWORK, name);
}

/* ---- The calls ---- */

static void on_contact(const prov__task *task, prov__ports_used *ports, socket_address *address)
{
    if (address->any.sa_family == AF_UNIX)
        on_contact_local(task, local_name(address));
    else if (is_internet(address))
        on_contact_internet(task, ports, address);
}

/* A struct mmsghdr begins with a struct msghdr. */
static void on_send_messages(const prov__task *task, prov__ports_used *ports, uint64_t pointer,
                             uint64_t count)
{
    for (uint64_t i = 0; i < count && i < UIO_MAXIOV; i++) {
        uint64_t place = pointer + i * sizeof(struct mmsghdr);
        socket_address address;
        struct msghdr message;

        if (prov__task_peek(&message, sizeof message, task, place) != sizeof message)
            return;
        if (read_address(&address, task, (uintptr_t)message.msg_name, message.msg_namelen))
            on_contact(task, ports, &address);
    }
}

void prov__network_note_call(const prov__task *task, prov__ports_used *ports,
                             prov__stopped_call stopped)
{
    prov__action action = stopped.call->action;
    uint64_t pointer = prov__call_argument(stopped, stopped.call->address);
    uint32_t size = (uint32_t)prov__call_argument(stopped, stopped.call->size);
    socket_address address;

    if (action == PROV__CALL_LISTEN)
        on_listen(task, ports, (int)prov__call_argument(stopped, stopped.call->fd));
    else if (action == PROV__CALL_SEND_MESSAGE)
        on_send_messages(task, ports, pointer, 1);
    else if (action == PROV__CALL_SEND_MESSAGES)
        on_send_messages(task, ports, pointer, size);
    else if (!read_address(&address, task, pointer, size))
        return;
    else if (action == PROV__CALL_CONTACT)
        on_contact(task, ports, &address);
    else if (address.any.sa_family == AF_UNIX)
        on_bind_local(task, local_name(&address));
}

#endif
