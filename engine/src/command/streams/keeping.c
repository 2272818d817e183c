/* A command's output: passed on, kept, and replayed.
 *
 * Each stream is a file node. If both were written, a third, "stream_order", has a line "STREAM
 * SIZE" for each stretch of one stream. */
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "command/command.h"
#include "exec/capture.h"
#include "file/files.h"
#include "store/reading.h"

/* A reader such as `head` may leave early. The result is still worth having, but a command that
 * writes without end must get its broken pipe. */
#define BYTES_AFTER_READER_LEFT (64 << 20)

enum {
    ORDER, /* streams 1 and 2 follow it */
    PARTS = 3
};

static const char *const labels[PARTS] = {"stream_order", "stdout", "stderr"};

struct prov__streams {
    prov_process *process;
    prov__content_writer *writers[PARTS];
    prov__content_reader readers[PARTS];
    int64_t sizes[PARTS], unread[PARTS];
    bool reader_left[PARTS], output_failed, cut, has_secret;
    int current; /* the stream of the stretch that is being counted */
    int64_t stretch;
    prov__buffer tails[PARTS]; /* enough of each stream to find a secret across two writes */
    prov__failure failure;     /* in keeping them */
};

void prov__streams_free(prov__streams *s)
{
    for (int i = 0; s && i < PARTS; i++) {
        prov__content_writer_free(s->writers[i]);
        prov__content_close(&s->readers[i]);
        prov__buffer_clear(&s->tails[i]);
    }
    free(s);
}

static int reset(prov__streams **out, prov_process *process)
{
    prov__command *c = process->state;

    prov__streams_free(c->streams);
    if (!(*out = c->streams = calloc(1, sizeof **out)))
        return prov__fail_memory();
    c->streams->process = process;
    return PROV_OK;
}

/* ---- Passing on ---- */

/* Returns 0 or an errno value, without raising SIGPIPE. */
static int write_quietly(int fd, const char *bytes, size_t size)
{
    sigset_t pipe_signal, original;
    int error = 0;

    sigemptyset(&pipe_signal);
    sigaddset(&pipe_signal, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &pipe_signal, &original);
    while (size > 0 && !error) {
        ssize_t part = write(fd, bytes, size);

        if (part >= 0)
            bytes += part, size -= (size_t)part;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            error = errno;
    }
    if (error == EPIPE && !sigismember(&original, SIGPIPE))
        sigtimedwait(&pipe_signal, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &original, NULL);
    return error;
}

static void pass_on(prov__streams *s, int stream, const void *bytes, size_t size)
{
    prov__command *c = s->process->state;
    int error;

    if (c->output && !s->output_failed)
        s->output_failed =
            prov__failure_keep(&c->late, c->output(stream, bytes, size, s->process->context)) != 0;
    if (s->reader_left[stream]) {
        s->unread[stream] += (int64_t)size;
    } else if (c->flags & PROV_COMMAND_ECHO && (error = write_quietly(stream, bytes, size))) {
        s->reader_left[stream] = true;
        if (error != EPIPE && error != EBADF)
            prov__failure_keep(
                &c->late,
                prov_error_from_errno(error, "cannot write the command's %s", labels[stream]));
    }
}

/* ---- Keeping ---- */

static void watch_for_secrets(prov__streams *s, int stream, const void *bytes, size_t size)
{
    const prov__command *c = s->process->state;
    prov__buffer *tail = &s->tails[stream];
    size_t longest = 0;

    for (size_t i = 0; i < c->secrets.count; i++)
        longest = strlen(c->secrets.items[i]) > longest ? strlen(c->secrets.items[i]) : longest;
    if (longest == 0 || prov__failure_keep(&s->failure, prov__buffer_write(bytes, size, tail)) < 0)
        return;
    s->has_secret |= prov__command_find_secret(c, tail->bytes, tail->size) != NULL;
    if (tail->size > longest) {
        memmove(tail->bytes, tail->bytes + tail->size - longest, longest);
        prov__buffer_truncate(tail, longest);
    }
}

static void keep(prov__streams *s, int part, const void *bytes, size_t size)
{
    if (s->failure.code == PROV_OK && !s->has_secret)
        prov__failure_keep(&s->failure, prov__content_write(bytes, size, s->writers[part]));
    s->sizes[part] += (int64_t)size;
}

static void end_stretch(prov__streams *s)
{
    char line[32];

    if (s->stretch > 0)
        keep(s, ORDER, line,
             (size_t)snprintf(line, sizeof line, "%d %" PRId64 "\n", s->current, s->stretch));
    s->stretch = 0;
}

static bool receive(int stream, const void *bytes, size_t size, void *context)
{
    prov__streams *s = context;

    pass_on(s, stream, bytes, size);
    watch_for_secrets(s, stream, bytes, size);
    if (stream != s->current)
        end_stretch(s);
    s->current = stream;
    s->stretch += (int64_t)size;
    keep(s, stream, bytes, size);
    s->cut |= s->unread[stream] > BYTES_AFTER_READER_LEFT;
    return s->unread[stream] <= BYTES_AFTER_READER_LEFT;
}

static int open_writers(prov__streams **out, prov_process *process)
{
    int rc = reset(out, process);

    for (int i = 0; i < PARTS && rc == PROV_OK; i++)
        rc = prov__content_writer_new(&(*out)->writers[i], &process->store->core);
    return rc;
}

int prov__streams_record(prov__exit *out, prov_process *process, prov__launch launch)
{
    prov__streams *s;
    int rc = open_writers(&s, process);

    return rc < 0 ? rc : prov__capture(out, launch, receive, s);
}

static int receive_file(const void *bytes, size_t size, void *context)
{
    prov__streams *s = context;

    s->unread[s->current] = 0; /* the job is over, so a reader that leaves cuts nothing short */
    receive(s->current, bytes, size, s);
    return PROV_OK;
}

int prov__streams_adopt(prov_process *process, const char *folder)
{
    prov__streams *s;
    int rc = open_writers(&s, process);

    for (int stream = 1; stream <= 2 && rc == PROV_OK; stream++) {
        struct stat info;
        char *path;
        int fd = -1;

        end_stretch(s);
        s->current = stream;
        if ((rc = prov__string_printf(&path, "%s/_prov_%s", folder, labels[stream])) == PROV_OK &&
            (rc = prov__open_regular(&fd, &info, path)) == PROV_OK)
            rc = prov__pump(&process->store->core, fd, info.st_size, labels[stream], receive_file,
                            s);
        rc = rc == PROV_ENOTFOUND ? PROV_OK : rc;
        prov__close(&fd);
        free(path);
    }
    return rc;
}

static int add_node(prov__streams *s, int part)
{
    prov__entry entry = {.kind = PROV__FILE};
    prov__tree tree = {0};
    prov_node *node = NULL;
    int rc;

    if ((rc = prov__content_writer_finish(&entry.digest, &entry.size, s->writers[part])) ==
            PROV_OK &&
        (rc = prov__tree_add(&tree, labels[part], &entry)) == PROV_OK &&
        (rc = prov__node_from_tree(&node, s->process->store, &tree, labels[part])) == PROV_OK)
        rc = prov__ports_add(&s->process->outputs, PROV_LINK_CREATE, labels[part], node);
    prov_node_free(node);
    prov__tree_clear(&tree);
    return rc;
}

int prov__streams_collect(const char **flaw, prov_process *process)
{
    prov__streams *s = ((prov__command *)process->state)->streams;
    int rc;

    end_stretch(s);
    rc = prov__failure_raise(&s->failure);
    *flaw = s->has_secret ? "its output holds a secret, and so was not kept"
            : s->cut      ? "the reader of its output went away"
                          : NULL;
    if (!s->sizes[1] || !s->sizes[2])
        s->sizes[ORDER] = 0;
    for (int i = 0; i < PARTS && rc == PROV_OK && !*flaw; i++)
        if (s->sizes[i] > 0)
            rc = add_node(s, i);
    return rc;
}

/* ---- Replaying ---- */

int prov__streams_select(prov__verdict *verdict, prov__ports *selected, prov__source *source,
                         prov_process *process)
{
    prov__source streams = {.node = source->node};
    prov__streams *s;
    int rc = reset(&s, process);

    for (int i = 0; i < PARTS && rc == PROV_OK; i++) {
        const prov__port *port = prov__ports_find(&source->outputs, PROV_LINK_CREATE, labels[i]);

        if (port)
            rc = prov__ports_add(selected, PROV_LINK_CREATE, labels[i], port->node);
    }
    /* Checked in full beforehand, since what has been printed cannot be taken back. */
    streams.outputs = *selected;
    if (rc == PROV_OK)
        rc = prov__source_check_contents(verdict, &streams, PROV__CHECK_INTACT);
    for (int i = 0; i < PARTS && rc == PROV_OK && !verdict->reason; i++) {
        const prov__port *port = prov__ports_find(selected, PROV_LINK_CREATE, labels[i]);
        const prov__entry *file = port ? prov__tree_find(&port->node->tree, labels[i]) : NULL;

        if (file) {
            s->sizes[i] = file->size;
            rc =
                prov__content_open(&s->readers[i], &process->store->core, &file->digest, labels[i]);
        }
    }
    return rc;
}

static int replay_stretch(prov__streams *s, int stream, int64_t *offset, int64_t size)
{
    const prov__command *c = s->process->state;
    char block[65536];
    int rc = PROV_OK;

    for (size_t got = 1; size > 0 && got > 0 && rc == PROV_OK; size -= (int64_t)got) {
        if (s->reader_left[stream] && !c->output)
            break;
        rc = prov__content_read(&got, &s->readers[stream], block,
                                (size_t)size < sizeof block ? (size_t)size : sizeof block, *offset);
        if (rc == PROV_OK && got > 0)
            pass_on(s, stream, block, got);
        *offset += (int64_t)got;
    }
    return rc;
}

int prov__streams_replay(prov_process *process)
{
    prov__command *c = process->state;
    prov__streams *s = c->streams;
    int64_t offsets[PARTS] = {0};
    int rc = PROV_OK;

    if (!c->output && !(c->flags & PROV_COMMAND_ECHO))
        return PROV_OK;
    while (offsets[ORDER] < s->sizes[ORDER] && rc == PROV_OK) {
        char line[32], *end;
        size_t got;
        int64_t size;

        if ((rc = prov__content_read(&got, &s->readers[ORDER], line, sizeof line - 1,
                                     offsets[ORDER])) < 0)
            return rc;
        line[got] = '\0';
        if (got < 4 || (line[0] != '1' && line[0] != '2'))
            break;
        size = strtoll(line + 1, &end, 10);
        offsets[ORDER] += end + 1 - line;
        rc = replay_stretch(s, line[0] - '0', &offsets[line[0] - '0'], size);
    }
    for (int stream = 1; stream <= 2 && rc == PROV_OK; stream++)
        rc = replay_stretch(s, stream, &offsets[stream], s->sizes[stream] - offsets[stream]);
    return rc;
}
