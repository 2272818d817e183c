#include "shell.h"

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

#define MARK       "@prov:"
#define ERRORS_MAX 4096

typedef struct conversation {
    int to, from, input;
    char *script;
    const char *unsent, *awaited; /* the rest of the mark */
    size_t unsent_size;
    prov_write_fn *write;
    void *context;
    char outgoing[65536], incoming[65536];
} conversation;

int prov__site_value(json_t **out, const prov_site *site)
{
    return prov_json_parse(out, prov_site_describe(site), "the computer");
}

static void hang_up(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

static int encode(conversation *c, const char *line)
{
    FILE *text = open_memstream(&c->script, &c->unsent_size);

    if (!text)
        return ENOMEM;
    fputs("printf " MARK "; (", text);
    for (; *line; line++)
        if (*line == '\n' || *line == '\\')
            fputs(*line == '\n' ? "\\n" : "\\\\", text);
        else
            fputc(*line, text);
    fputs("\\n); status=$?; exit $((status == 255 ? 254 : status))\n", text);
    if (ferror(text) | fclose(text) || !c->script)
        return ENOMEM;
    c->unsent = c->script;
    c->awaited = MARK;
    return 0;
}

/* Sockets, since writing to one whose reader has gone need raise no signal. */
static int start(pid_t *pid, conversation *c, const char *const *arguments, int errors)
{
    posix_spawn_file_actions_t actions;
    int in[2] = {-1, -1}, out[2] = {-1, -1}, error;

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, in) < 0 || pipe2(out, O_CLOEXEC) < 0) {
        error = errno;
    } else if (!(error = posix_spawn_file_actions_init(&actions))) {
        if (!(error = posix_spawn_file_actions_adddup2(&actions, in[1], 0)) &&
            !(error = posix_spawn_file_actions_adddup2(&actions, out[1], 1)) &&
            !(error = posix_spawn_file_actions_adddup2(&actions, errors, 2)))
            error =
                posix_spawnp(pid, arguments[0], &actions, NULL, (char *const *)arguments, environ);
        posix_spawn_file_actions_destroy(&actions);
    }
    hang_up(&in[1]);
    hang_up(&out[1]);
    c->to = in[0];
    c->from = out[0];
    return error;
}

static int send_some(conversation *c)
{
    ssize_t count;

    if (c->unsent_size == 0 && c->input >= 0) {
        if ((count = read(c->input, c->outgoing, sizeof c->outgoing)) < 0)
            return prov_error_from_errno(errno, "cannot read a file that is to be sent");
        c->unsent = c->outgoing;
        c->unsent_size = (size_t)count;
    }
    count =
        c->unsent_size ? send(c->to, c->unsent, c->unsent_size, MSG_NOSIGNAL | MSG_DONTWAIT) : 0;
    if (count > 0)
        c->unsent += count, c->unsent_size -= (size_t)count;
    else if (count == 0 || (errno != EAGAIN && errno != EINTR))
        hang_up(&c->to);
    return PROV_OK;
}

static int receive_some(conversation *c)
{
    ssize_t count = read(c->from, c->incoming, sizeof c->incoming), at = 0;

    if (count == 0 || (count < 0 && errno != EINTR))
        hang_up(&c->from);
    for (; *c->awaited && at < count; at++)
        c->awaited =
            c->incoming[at] == *c->awaited ? c->awaited + 1 : &MARK[c->incoming[at] == *MARK];
    return at < count ? c->write(c->incoming + at, (size_t)(count - at), c->context) : PROV_OK;
}

static int talk(conversation *c)
{
    int rc = PROV_OK;

    while (c->from >= 0 && rc == PROV_OK) {
        struct pollfd ends[] = {{c->to, POLLOUT, 0}, {c->from, POLLIN, 0}};

        if (poll(ends, 2, -1) < 0 && errno != EINTR)
            rc = prov_error_from_errno(errno, "cannot wait for a shell");
        else if (ends[1].revents)
            rc = receive_some(c);
        else if (ends[0].revents)
            rc = send_some(c);
    }
    return rc;
}

/* The end, since a banner may come first. */
static char *read_errors(FILE *file)
{
    char *text = calloc(1, ERRORS_MAX + 1);
    off_t size = lseek(fileno(file), 0, SEEK_END);

    if (text &&
        pread(fileno(file), text, ERRORS_MAX, size > ERRORS_MAX ? size - ERRORS_MAX : 0) < 0)
        *text = '\0';
    return text;
}

int prov__shell_converse(int *status, char **errors, const char *const *arguments, const char *line,
                         int input, prov_write_fn *write, void *context)
{
    conversation *c = calloc(1, sizeof *c);
    FILE *log = c ? tmpfile() : NULL; /* not a pipe, which a shared connection would hold open */
    int error = log ? 0 : errno, ended = 0, rc = PROV_OK;
    pid_t pid = 0;

    if (!c || !log) {
        free(c);
        return prov_error_from_errno(error, "cannot make a temporary file");
    }
    c->to = c->from = -1;
    c->input = input;
    c->write = write;
    c->context = context;
    c->awaited = "";
    (void)fcntl(fileno(log), F_SETFD, FD_CLOEXEC);
    if ((line && (error = encode(c, line))) || (error = start(&pid, c, arguments, fileno(log))))
        rc = prov_error_from_errno(error, "cannot start '%s'", arguments[0]);
    else
        rc = talk(c);
    hang_up(&c->to);
    hang_up(&c->from);
    while (!error && waitpid(pid, &ended, 0) < 0 && errno == EINTR)
        continue;
    *status = WIFEXITED(ended) ? WEXITSTATUS(ended) : 255;
    if (rc == PROV_OK && !(*errors = read_errors(log)))
        rc = prov_error_set(PROV_ENOMEM, "out of memory");
    if (rc == PROV_OK && *c->awaited && *status != 255)
        rc = prov_error_set(PROV_EIO, "the login gives no shell: %.300s", *errors);
    fclose(log);
    free(c->script);
    free(c);
    return rc;
}
