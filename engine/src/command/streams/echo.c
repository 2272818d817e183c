#include "command/streams/echo.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "command/streams/destination.h"
#include "command/types.h"

/* Returns 0 or an errno value. The descriptor may be one that does not block. */
static int write_all(int fd, const char *bytes, size_t size)
{
    while (size > 0) {
        ssize_t written = write(fd, bytes, size);

        if (written >= 0) {
            bytes += written;
            size -= (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

/* As write_all(), but a reader that has left does not end our host with SIGPIPE. */
static int write_without_sigpipe(int fd, const char *bytes, size_t size)
{
    sigset_t pipe_signal;
    sigset_t original;

    sigemptyset(&pipe_signal);
    sigaddset(&pipe_signal, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &pipe_signal, &original);

    int error = write_all(fd, bytes, size);

    /* The signal is pending, and would be delivered as soon as it is unblocked. */
    if (error == EPIPE && !sigismember(&original, SIGPIPE))
        sigtimedwait(&pipe_signal, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &original, NULL);
    return error;
}

static void write_to_callback(prov__echo *echo, int stream, const void *bytes, size_t size)
{
    prov__command *command = echo->process->state;
    int result = command->request.output(stream, bytes, size, echo->process->context);

    prov__failure_keep(&command->run.late_failure, result);
    echo->callback_failed = result != 0;
}

static void write_to_own_stream(prov__echo *echo, int stream, const void *bytes, size_t size)
{
    prov__command *command = echo->process->state;

    prov__destination_note(echo->process, stream);

    int error = write_without_sigpipe(stream, bytes, size);
    if (!error)
        return;
    echo->reader_left[stream] = true;

    /* That nobody is reading is no failure. */
    if (error == EPIPE || error == EBADF)
        return;

    int rc =
        prov_error_from_errno(error, "cannot write the command's %s", prov__part_label(stream));
    prov__failure_keep(&command->run.late_failure, rc);
}

void prov__echo_write(prov__echo *echo, int stream, const void *bytes, size_t size)
{
    const prov__command *command = echo->process->state;

    if (command->request.output && !echo->callback_failed)
        write_to_callback(echo, stream, bytes, size);

    if (echo->reader_left[stream])
        echo->unread[stream] += (int64_t)size;
    else if (command->request.flags & PROV_COMMAND_ECHO)
        write_to_own_stream(echo, stream, bytes, size);
}

bool prov__echo_is_wanted(const prov__echo *echo, int stream)
{
    const prov__command *command = echo->process->state;

    if (command->request.output)
        return true;
    return command->request.flags & PROV_COMMAND_ECHO && !echo->reader_left[stream];
}
