/* Two pipes do not say which was written first. On Linux each is therefore made narrow, to hold one
 * write: a second write to it waits for us, and epoll lists the pipes in the order in which they
 * were filled. That costs a task switch per write, so a stream that floods gets a wide pipe, and
 * from then on is ordered as it is read. */
#include "exec/capture.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/epoll.h>
#endif

#include "base/clock.h"
#include "base/error.h"
#include "file/files.h"

#define BLOCK_BYTES       65536
#define NARROW_PIPE_BYTES 1 /* the kernel rounds this up to a page */
#define WIDE_PIPE_BYTES   (1 << 20)
#define WAIT_MILLISECONDS 1000

/* A flood is this many writes within this time. */
#define FLOOD_WRITES 4096
#define FLOOD_PERIOD (PROV__SECOND / 2)

/* The most that is read from a stream at the end: a process that lingers could write for ever. */
#define FINAL_BLOCKS 64

/* What we read from. A stream's channel has the number of its descriptor in the program. */
enum {
    NO_CHANNEL = -1,
    CHANNEL_REPORT = 0, /* becomes readable when the supervisor is done */
    CHANNEL_STDOUT = STDOUT_FILENO,
    CHANNEL_STDERR = STDERR_FILENO,
    CHANNEL_COUNT
};

typedef struct capture_state {
    int fds[CHANNEL_COUNT]; /* -1 if closed; that of the report belongs to the supervisor */
    bool is_wide[CHANNEL_COUNT];
    int epoll_fd; /* -1 until it is needed */

    int write_count; /* to narrow pipes, since `counting_since` */
    int64_t counting_since;

    prov__capture_fn *receive;
    void *context;
    char block[BLOCK_BYTES];
} capture_state;

#ifdef __linux__

/* Opens a narrow pipe. Returns false, with errno set, if it cannot. */
static bool open_pipe(int ends[2])
{
    /* O_DIRECT keeps writes apart, as packets. Not every kernel has it for pipes. */
    if (pipe2(ends, O_CLOEXEC | O_DIRECT) < 0 && pipe2(ends, O_CLOEXEC) < 0)
        return false;

    (void)fcntl(ends[0], F_SETPIPE_SZ, NARROW_PIPE_BYTES);
    return true;
}

/* Has next_ready() watch a channel. Returns false, with errno set, if it cannot. */
static bool watch_channel(capture_state *capture, int channel)
{
    if (capture->epoll_fd < 0)
        capture->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    if (capture->epoll_fd < 0)
        return false;

    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.fd = channel};
    return epoll_ctl(capture->epoll_fd, EPOLL_CTL_ADD, capture->fds[channel], &event) == 0;
}

static void widen_pipe(capture_state *capture, int stream)
{
    /* One read may not empty a wide pipe, so it must be reported for as long as it holds any. */
    struct epoll_event event = {.events = EPOLLIN, .data.fd = stream};
    if (epoll_ctl(capture->epoll_fd, EPOLL_CTL_MOD, capture->fds[stream], &event) < 0)
        return;

    capture->is_wide[stream] = true;
    (void)fcntl(capture->fds[stream], F_SETPIPE_SZ, WIDE_PIPE_BYTES);
}

/* The channel to read next, or NO_CHANNEL if none became ready in time. */
static int next_ready(const capture_state *capture)
{
    struct epoll_event event;

    if (epoll_wait(capture->epoll_fd, &event, 1, WAIT_MILLISECONDS) != 1)
        return NO_CHANNEL;
    return event.data.fd;
}

/* The program may resize the pipe itself. It must then be treated as wide, or a write that queued
 * behind another would never be reported. */
static bool holds_one_write(const capture_state *capture, int stream)
{
    return fcntl(capture->fds[stream], F_GETPIPE_SZ) <= sysconf(_SC_PAGESIZE);
}

#else /* Elsewhere every pipe is wide, and poll() watches them. */

static bool open_pipe(int ends[2])
{
    return pipe2(ends, O_CLOEXEC) == 0;
}

static bool watch_channel(capture_state *capture, int channel)
{
    (void)capture;
    (void)channel;
    return true;
}

static void widen_pipe(capture_state *capture, int stream)
{
    capture->is_wide[stream] = true;
}

static int next_ready(const capture_state *capture)
{
    struct pollfd fds[CHANNEL_COUNT];

    for (int i = 0; i < CHANNEL_COUNT; i++)
        fds[i] = (struct pollfd){.fd = capture->fds[i], .events = POLLIN};
    if (poll(fds, CHANNEL_COUNT, WAIT_MILLISECONDS) <= 0)
        return NO_CHANNEL;

    if (fds[CHANNEL_REPORT].revents)
        return CHANNEL_REPORT;
    return fds[CHANNEL_STDERR].revents ? CHANNEL_STDERR : CHANNEL_STDOUT;
}

static bool holds_one_write(const capture_state *capture, int stream)
{
    (void)capture;
    (void)stream;
    return false;
}

#endif

/* Counts a write to a narrow pipe, and returns whether it completes a flood. */
static bool count_write(capture_state *capture)
{
    capture->write_count++;
    if (capture->write_count < FLOOD_WRITES)
        return false;

    int64_t now = prov__elapsed();
    bool is_flood = now - capture->counting_since < FLOOD_PERIOD;
    capture->write_count = 0;
    capture->counting_since = now;
    return is_flood;
}

/* Reads one write into the block, or from a wide pipe as many as fit. Returns their size. */
static size_t fill_block(bool *at_end, capture_state *capture, int stream)
{
    size_t packet_max = (size_t)sysconf(_SC_PAGESIZE);
    size_t size = 0;

    for (;;) {
        ssize_t got = read(capture->fds[stream], capture->block + size, BLOCK_BYTES - size);
        *at_end = got == 0;
        if (got <= 0)
            return size;
        size += (size_t)got;

        /* A read that is shorter than a packet would drop the rest of it. */
        bool has_room = size + packet_max <= BLOCK_BYTES;
        if (!capture->is_wide[stream] || !has_room)
            return size;
    }
}

/* Passes one block of a stream to the receiver. Returns false if there was nothing to read. */
static bool pass_on_block(capture_state *capture, int stream)
{
    if (capture->fds[stream] < 0)
        return false;

    bool at_end;
    size_t size = fill_block(&at_end, capture, stream);
    if (size == 0) {
        if (at_end)
            prov__close(&capture->fds[stream]);
        return false;
    }

    if (!capture->is_wide[stream]) {
        bool is_flood = count_write(capture);
        if (is_flood || !holds_one_write(capture, stream))
            widen_pipe(capture, stream);
    }

    bool wants_more = capture->receive(stream, capture->block, size, capture->context);
    if (at_end || !wants_more)
        prov__close(&capture->fds[stream]);
    return true;
}

/* Reads the streams until the supervisor is done, and has it end a program that is unwanted. */
static void read_until_report(capture_state *capture, const prov__launch *launch, pid_t supervisor)
{
    int64_t last_asked = prov__elapsed();

    capture->counting_since = last_asked;
    for (;;) {
        int channel = next_ready(capture);
        if (channel == CHANNEL_REPORT)
            return;
        if (channel != NO_CHANNEL)
            pass_on_block(capture, channel);

        if (launch->is_unwanted && prov__elapsed() - last_asked >= PROV__SECOND) {
            last_asked = prov__elapsed();
            if (launch->is_unwanted(launch->context))
                kill(supervisor, SIGTERM);
        }
    }
}

/* Reads what is left in a stream after the program has ended. */
static void drain(capture_state *capture, int stream)
{
    capture->is_wide[stream] = true;

    for (int i = 0; i < FINAL_BLOCKS; i++) {
        if (!pass_on_block(capture, stream))
            return;
    }
}

static void close_streams(capture_state *capture)
{
    prov__close(&capture->fds[CHANNEL_STDOUT]);
    prov__close(&capture->fds[CHANNEL_STDERR]);
}

/* Makes the pipe of a stream. The caller closes both its ends, even after a failure. */
static int open_stream(capture_state *capture, prov__launch *launch, int stream)
{
    int ends[2];

    if (!open_pipe(ends))
        return prov__fail_errno("cannot make a pipe for '%s'", launch->arguments[0]);
    capture->fds[stream] = ends[0];
    launch->streams[stream] = ends[1];

    if (fcntl(ends[0], F_SETFL, O_NONBLOCK) < 0 || !watch_channel(capture, stream))
        return prov__fail_errno("cannot make a pipe for '%s'", launch->arguments[0]);
    return PROV_OK;
}

static int start_program(prov__supervisor *out, capture_state *capture, prov__launch *launch)
{
    int rc;

    launch->streams[STDOUT_FILENO] = -1;
    launch->streams[STDERR_FILENO] = -1;
    if ((rc = open_stream(capture, launch, CHANNEL_STDOUT)) < 0)
        goto done;
    if ((rc = open_stream(capture, launch, CHANNEL_STDERR)) < 0)
        goto done;
    rc = prov__supervisor_start(out, launch);

done:
    /* The program has its own copies. Ours would keep the streams from ever ending. */
    prov__close(&launch->streams[STDOUT_FILENO]);
    prov__close(&launch->streams[STDERR_FILENO]);
    return rc;
}

static int read_output(capture_state *capture, const prov__launch *launch,
                       const prov__supervisor *supervisor)
{
    capture->fds[CHANNEL_REPORT] = supervisor->report_fd;
    if (!watch_channel(capture, CHANNEL_REPORT))
        return prov__fail_errno("cannot watch '%s'", launch->arguments[0]);

    read_until_report(capture, launch, supervisor->pid);
    drain(capture, CHANNEL_STDOUT);
    drain(capture, CHANNEL_STDERR);
    return PROV_OK;
}

static int run_program(prov__exit *out, capture_state *capture, prov__launch *launch)
{
    prov__supervisor supervisor;
    int rc;

    if ((rc = start_program(&supervisor, capture, launch)) < 0)
        return rc;

    prov__failure failure = {0};
    rc = read_output(capture, launch, &supervisor);
    prov__failure_keep(&failure, rc);

    /* If reading failed, a program that still writes must not block while we wait for it. */
    close_streams(capture);
    rc = prov__supervisor_wait(out, &supervisor);
    prov__failure_keep(&failure, rc);
    return prov__failure_raise(&failure);
}

int prov__capture(prov__exit *out, prov__launch launch, prov__capture_fn *receive, void *context)
{
    capture_state *capture = malloc(sizeof *capture);
    if (!capture)
        return prov__fail_memory();

    *capture = (capture_state){
        .fds = {-1, -1, -1},
        .epoll_fd = -1,
        .receive = receive,
        .context = context,
    };
    int rc = run_program(out, capture, &launch);

    close_streams(capture);
    prov__close(&capture->epoll_fd);
    free(capture);
    return rc;
}
