#include "cluster/shell.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/failure.h"
#include "support/text_stream.h"

/* The shell prints this before it runs the line. Its first character does not occur again in it. */
#define START_MARK "@prov:"

#define BLOCK_BYTES 65536
#define ERRORS_MAX  4096

/* The exchange with one program. It is sent the script, and then the caller's input. */
typedef struct conversation {
    pid_t pid; /* 0 until it has started */
    int to_program;
    int from_program;

    prov__text_stream script;
    int input;          /* -1 if there is none */
    const char *unsent; /* the rest of the script, or of `outgoing` */
    size_t unsent_size;

    const char *awaited; /* the part of START_MARK that has not yet arrived */
    prov_write_fn *write;
    void *context;

    char outgoing[BLOCK_BYTES];
    char incoming[BLOCK_BYTES];
} conversation;

static void close_end(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

/* ---- Starting ---- */

/* Wraps the line as PROV__SHELL_READER expects it: on one line, with the escapes of `printf %b`.
 * False if memory is short. */
static bool write_script(conversation *talk, const char *line)
{
    if (prov__text_stream_open(&talk->script) < 0)
        return false;
    FILE *script = talk->script.file;

    fputs("printf " START_MARK "; (", script);
    for (; *line; line++) {
        if (*line == '\n')
            fputs("\\n", script);
        else if (*line == '\\')
            fputs("\\\\", script);
        else
            fputc(*line, script);
    }
    fputs("\\n); status=$?; exit $((status == 255 ? 254 : status))\n", script);
    if (prov__text_stream_close(&talk->script) < 0)
        return false;

    talk->unsent = talk->script.bytes;
    talk->unsent_size = talk->script.size;
    talk->awaited = START_MARK;
    return true;
}

/* Returns 0 or an errno value. */
static int spawn(pid_t *pid, const char *const *arguments, int input, int output, int errors)
{
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0)
        return error;

    error = posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    if (error == 0)
        error = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    if (error == 0)
        error = posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);

    pid_t started = 0;
    if (error == 0)
        error =
            posix_spawnp(&started, arguments[0], &actions, NULL, (char *const *)arguments, environ);
    if (error == 0)
        *pid = started;

    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/* Returns 0 or an errno value. */
static int start_program(conversation *talk, const char *const *arguments, int errors)
{
    int input[2] = {-1, -1};
    int output[2] = {-1, -1};
    int error;

    /* The input is a socket, since writing to one whose reader has gone need raise no signal. */
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, input) < 0 ||
        pipe2(output, O_CLOEXEC) < 0)
        error = errno;
    else
        error = spawn(&talk->pid, arguments, input[1], output[1], errors);

    close_end(&input[1]);
    close_end(&output[1]);
    talk->to_program = input[0];
    talk->from_program = output[0];
    return error;
}

/* ---- Talking ---- */

static int send_some(conversation *talk)
{
    if (talk->unsent_size == 0 && talk->input >= 0) {
        ssize_t got = read(talk->input, talk->outgoing, sizeof talk->outgoing);
        if (got < 0)
            return prov_error_from_errno(errno, "cannot read a file that is to be sent");
        talk->unsent = talk->outgoing;
        talk->unsent_size = (size_t)got;
    }
    if (talk->unsent_size == 0) {
        close_end(&talk->to_program);
        return PROV_OK;
    }

    ssize_t sent =
        send(talk->to_program, talk->unsent, talk->unsent_size, MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent > 0) {
        talk->unsent += sent;
        talk->unsent_size -= (size_t)sent;
    } else if (sent == 0 || (errno != EAGAIN && errno != EINTR)) {
        /* The program reads no more. Its status will tell whether that is a failure. */
        close_end(&talk->to_program);
    }
    return PROV_OK;
}

/* Returns how many of the bytes come before the line's own output. The mark may arrive in parts. */
static size_t skip_to_start(conversation *talk, const char *bytes, size_t size)
{
    static const char mark[] = START_MARK;
    size_t at = 0;

    for (; *talk->awaited && at < size; at++) {
        if (bytes[at] == *talk->awaited)
            talk->awaited++;
        else if (bytes[at] == mark[0])
            talk->awaited = mark + 1;
        else
            talk->awaited = mark;
    }
    return at;
}

static int receive_some(conversation *talk)
{
    ssize_t got = read(talk->from_program, talk->incoming, sizeof talk->incoming);
    if (got < 0 && errno == EINTR)
        return PROV_OK;
    if (got <= 0) {
        close_end(&talk->from_program);
        return PROV_OK;
    }

    size_t size = (size_t)got;
    size_t skipped = skip_to_start(talk, talk->incoming, size);
    if (skipped == size)
        return PROV_OK;
    return talk->write(talk->incoming + skipped, size - skipped, talk->context);
}

/* Sends and receives by turns until the output ends, as either side may fill its pipe. */
static int exchange(conversation *talk)
{
    enum {
        SENDING,
        RECEIVING,
        END_COUNT
    };
    int rc = PROV_OK;

    while (talk->from_program >= 0 && rc == PROV_OK) {
        struct pollfd ends[END_COUNT] = {
            [SENDING] = {.fd = talk->to_program, .events = POLLOUT},
            [RECEIVING] = {.fd = talk->from_program, .events = POLLIN},
        };

        if (poll(ends, END_COUNT, -1) < 0 && errno != EINTR)
            return prov_error_from_errno(errno, "cannot wait for a shell");
        if (ends[RECEIVING].revents)
            rc = receive_some(talk);
        else if (ends[SENDING].revents)
            rc = send_some(talk);
    }
    return rc;
}

/* ---- Ending ---- */

/* Returns the program's exit status. */
static int hang_up_and_wait(conversation *talk)
{
    int wait_status = 0;

    close_end(&talk->to_program);
    close_end(&talk->from_program);
    if (talk->pid != 0)
        while (waitpid(talk->pid, &wait_status, 0) < 0 && errno == EINTR)
            continue;
    return WIFEXITED(wait_status) ? WEXITSTATUS(wait_status) : PROV__SHELL_LOST;
}

/* Reads the end of the log, since a banner may come first. */
static int read_errors(char **out, int log)
{
    *out = calloc(1, ERRORS_MAX + 1);
    if (!*out)
        return prov__out_of_memory();

    off_t size = lseek(log, 0, SEEK_END);
    off_t start = size > ERRORS_MAX ? size - ERRORS_MAX : 0;
    if (pread(log, *out, ERRORS_MAX, start) < 0)
        **out = '\0';
    return PROV_OK;
}

static int converse(int *status, char **errors, conversation *talk, const char *const *arguments,
                    const char *line, int log)
{
    int error = ENOMEM;
    if (!line || write_script(talk, line))
        error = start_program(talk, arguments, log);

    int rc;
    if (error != 0)
        rc = prov_error_from_errno(error, "cannot start '%s'", arguments[0]);
    else
        rc = exchange(talk);
    *status = hang_up_and_wait(talk);
    if (rc != PROV_OK)
        return rc;

    if ((rc = read_errors(errors, log)) < 0)
        return rc;
    bool line_was_started = *talk->awaited == '\0';
    if (!line_was_started && *status != PROV__SHELL_LOST)
        return prov_error_set(PROV_EIO, "the login gives no shell: %.300s", *errors);
    return PROV_OK;
}

int prov__shell_converse(int *status, char **errors, const char *const *arguments, const char *line,
                         int input, prov_write_fn *write, void *context)
{
    conversation *talk = calloc(1, sizeof *talk);
    if (!talk)
        return prov_error_from_errno(errno, "cannot make a temporary file");
    talk->to_program = -1;
    talk->from_program = -1;
    talk->input = input;
    talk->awaited = "";
    talk->write = write;
    talk->context = context;

    /* Standard error goes to a file, as a shared SSH connection would hold a pipe open. */
    FILE *log = tmpfile();
    int rc;
    if (log) {
        (void)fcntl(fileno(log), F_SETFD, FD_CLOEXEC);
        rc = converse(status, errors, talk, arguments, line, fileno(log));
        fclose(log);
    } else {
        rc = prov_error_from_errno(errno, "cannot make a temporary file");
    }

    prov__text_stream_clear(&talk->script);
    free(talk);
    return rc;
}
