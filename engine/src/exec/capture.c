/* Two pipes do not say which was written first. On Linux each is therefore cut down to hold one
 * write: a second write to it waits for us, and epoll lists the pipes in the order in which they
 * were filled. That costs a task switch per write, so a stream that floods gets a large pipe, and
 * from then on is ordered as it is read. */
#include "exec/capture.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/epoll.h>
#endif

#include "base/clock.h"
#include "base/error.h"
#include "file/files.h"

#define BLOCK_BYTES  65536
#define FLOOD_WRITES 4096
#define FLOOD_PERIOD (PROV__SECOND / 2)
#define FINAL_BLOCKS 64 /* a process that lingers could write for ever */

enum {
    REPORT /* streams 1 and 2 follow it */
};

typedef struct capture {
    int fds[3], queue;
    bool wide[3];
    int writes;
    int64_t counting_since;
    prov__capture_fn *receive;
    void *context;
    char block[BLOCK_BYTES];
} capture;

#ifdef __linux__

static int open_pipe(int ends[2])
{
    if (pipe2(ends, O_CLOEXEC | O_DIRECT) < 0 && pipe2(ends, O_CLOEXEC) < 0)
        return -1;
    (void)fcntl(ends[0], F_SETPIPE_SZ, 1);
    return 0;
}

static int enlist(capture *c, int which, int fd)
{
    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.fd = which};

    if (c->queue < 0 && (c->queue = epoll_create1(EPOLL_CLOEXEC)) < 0)
        return -1;
    return epoll_ctl(c->queue, EPOLL_CTL_ADD, fd, &event);
}

static void widen(capture *c, int stream)
{
    struct epoll_event event = {.events = EPOLLIN, .data.fd = stream};

    c->wide[stream] = epoll_ctl(c->queue, EPOLL_CTL_MOD, c->fds[stream], &event) == 0;
    if (c->wide[stream])
        (void)fcntl(c->fds[stream], F_SETPIPE_SZ, 1 << 20);
}

static int next_ready(capture *c, int timeout)
{
    struct epoll_event event;

    return epoll_wait(c->queue, &event, 1, timeout) == 1 ? event.data.fd : -1;
}

/* The program may resize the pipe itself, and an edge is reported only once. */
static bool holds_one_write(const capture *c, int stream)
{
    return fcntl(c->fds[stream], F_GETPIPE_SZ) <= sysconf(_SC_PAGESIZE);
}

#else

static int open_pipe(int ends[2])
{
    return pipe2(ends, O_CLOEXEC);
}

static int enlist(capture *c, int which, int fd)
{
    (void)c, (void)which, (void)fd;
    return 0;
}

static void widen(capture *c, int stream)
{
    c->wide[stream] = true;
}

static int next_ready(capture *c, int timeout)
{
    struct pollfd fds[3];

    for (int i = 0; i < 3; i++)
        fds[i] = (struct pollfd){.fd = c->fds[i], .events = POLLIN};
    if (poll(fds, 3, timeout) <= 0)
        return -1;
    return fds[REPORT].revents ? REPORT : fds[2].revents ? 2 : 1;
}

static bool holds_one_write(const capture *c, int stream)
{
    (void)c, (void)stream;
    return false;
}

#endif

static bool is_flooding(capture *c)
{
    int64_t since = c->counting_since;

    if (++c->writes < FLOOD_WRITES)
        return false;
    c->writes = 0;
    c->counting_since = prov__elapsed();
    return c->counting_since - since < FLOOD_PERIOD;
}

/* Passes on one write, or from a wide pipe a block of them. False if there was nothing. */
static bool take(capture *c, int stream)
{
    size_t size = 0;
    ssize_t got;

    if (c->fds[stream] < 0)
        return false;
    /* A read that is shorter than a packet would drop the rest of it. */
    do
        got = read(c->fds[stream], c->block + size, BLOCK_BYTES - size);
    while (got > 0 && (size += (size_t)got) + (size_t)sysconf(_SC_PAGESIZE) <= BLOCK_BYTES &&
           c->wide[stream]);
    if (size > 0 && !c->wide[stream] && (is_flooding(c) || !holds_one_write(c, stream)))
        widen(c, stream);
    if ((size > 0 && !c->receive(stream, c->block, size, c->context)) || got == 0)
        prov__close(&c->fds[stream]);
    return size > 0;
}

static void read_streams(capture *c, const prov__launch *launch, pid_t supervisor)
{
    int64_t asked = prov__elapsed();
    int ready;

    c->counting_since = prov__elapsed();
    while ((ready = next_ready(c, 1000)) != REPORT) {
        if (ready > 0)
            take(c, ready);
        if (launch->is_unwanted && prov__elapsed() - asked >= PROV__SECOND) {
            asked = prov__elapsed();
            if (launch->is_unwanted(launch->context))
                kill(supervisor, SIGTERM);
        }
    }
    c->wide[1] = c->wide[2] = true;
    for (int stream = 1; stream <= 2; stream++)
        for (int blocks = 0; blocks < FINAL_BLOCKS && take(c, stream); blocks++)
            continue;
}

int prov__capture(prov__exit *out, prov__launch launch, prov__capture_fn *receive, void *context)
{
    capture *c = malloc(sizeof *c);
    prov__supervisor supervisor;
    int rc = PROV_OK;

    if (!c)
        return prov__fail_memory();
    *c = (capture){.fds = {-1, -1, -1}, .queue = -1, .receive = receive, .context = context};
    for (int stream = 1; stream <= 2; stream++) {
        int ends[2] = {-1, -1};

        if (rc == PROV_OK && (open_pipe(ends) < 0 || fcntl(ends[0], F_SETFL, O_NONBLOCK) < 0 ||
                              enlist(c, stream, ends[0]) < 0))
            rc = prov__fail_errno("cannot make a pipe for '%s'", launch.arguments[0]);
        c->fds[stream] = ends[0];
        launch.streams[stream] = ends[1];
    }
    if (rc == PROV_OK)
        rc = prov__supervisor_start(&supervisor, &launch);
    prov__close(&launch.streams[1]);
    prov__close(&launch.streams[2]);
    if (rc == PROV_OK) {
        prov__failure failure = {0};

        if (enlist(c, REPORT, c->fds[REPORT] = supervisor.report_fd) == 0)
            read_streams(c, &launch, supervisor.pid);
        else
            prov__failure_keep(&failure,
                               prov__fail_errno("cannot watch '%s'", launch.arguments[0]));
        prov__close(&c->fds[1]);
        prov__close(&c->fds[2]);
        prov__failure_keep(&failure, prov__supervisor_wait(out, &supervisor));
        rc = prov__failure_raise(&failure);
    }
    prov__close(&c->fds[1]);
    prov__close(&c->fds[2]);
    prov__close(&c->queue);
    free(c);
    return rc;
}
