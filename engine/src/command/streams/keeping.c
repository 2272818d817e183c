#include "command/streams/keeping.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command/not_cached.h"
#include "command/secrets.h"
#include "command/streams/echo.h"
#include "command/streams/parts.h"
#include "command/types.h"
#include "exec/capture.h"
#include "file/files.h"
#include "node/file_data.h"
#include "store/content_write.h"
#include "store/reading.h"

/* A reader such as `head` may leave early. The result is still worth having, but a command that
 * writes without end must get its broken pipe. */
#define BYTES_AFTER_READER_LEFT (64 << 20)

struct prov__kept_streams {
    prov_process *process;
    prov__echo echo;

    prov__content_writer *writers[PROV__PART_COUNT];
    int64_t sizes[PROV__PART_COUNT];
    prov__failure failure; /* in keeping them */
    bool cut_short;        /* a stream was closed, as its reader had left */

    /* The stretch that is being counted for the order. */
    int stretch_stream;
    int64_t stretch_size;

    /* Enough of the end of each stream to find a secret across two writes. */
    prov__buffer tails[PROV__PART_COUNT];
    size_t tail_size; /* 0 if there are no secrets */
    bool has_secret;
};

void prov__streams_free(prov__kept_streams *streams)
{
    if (!streams)
        return;

    for (int part = 0; part < PROV__PART_COUNT; part++) {
        prov__content_writer_free(streams->writers[part]);
        prov__buffer_clear(&streams->tails[part]);
    }
    free(streams);
}

static size_t longest_of(const prov__strings *texts)
{
    size_t longest = 0;

    for (size_t i = 0; i < texts->count; i++)
        if (strlen(texts->items[i]) > longest)
            longest = strlen(texts->items[i]);
    return longest;
}

/* The run owns *out, even after a failure. */
static int start_keeping(prov__kept_streams **out, prov_process *process)
{
    prov__command *command = process->state;
    prov__kept_streams *streams = calloc(1, sizeof *streams);
    int rc;

    *out = streams;
    command->run.streams = streams;
    if (!streams)
        return prov__fail_memory();

    streams->process = process;
    streams->echo.process = process;
    streams->tail_size = longest_of(&command->plan.secrets);
    for (int part = 0; part < PROV__PART_COUNT; part++)
        if ((rc = prov__content_writer_new(&streams->writers[part], &process->store->core)) < 0)
            return rc;
    return PROV_OK;
}

/* ---- Receiving ---- */

static void look_for_secrets(prov__kept_streams *streams, int stream, const void *bytes,
                             size_t size)
{
    prov__buffer *tail = &streams->tails[stream];

    int rc = prov__buffer_write(bytes, size, tail);
    if (rc < 0) {
        prov__failure_keep(&streams->failure, rc);
        return;
    }
    if (prov__command_holds_secret(streams->process->state, tail->bytes, tail->size))
        streams->has_secret = true;

    if (tail->size > streams->tail_size) {
        memmove(tail->bytes, tail->bytes + tail->size - streams->tail_size, streams->tail_size);
        prov__buffer_truncate(tail, streams->tail_size);
    }
}

static void keep(prov__kept_streams *streams, int part, const void *bytes, size_t size)
{
    streams->sizes[part] += (int64_t)size;
    if (streams->failure.code < 0 || streams->has_secret)
        return;

    int rc = prov__content_write(bytes, size, streams->writers[part]);
    prov__failure_keep(&streams->failure, rc);
}

static void end_stretch(prov__kept_streams *streams)
{
    char line[PROV__ORDER_LINE_SIZE];

    if (streams->stretch_size == 0)
        return;

    snprintf(line, sizeof line, "%d %" PRId64 "\n", streams->stretch_stream, streams->stretch_size);
    keep(streams, PROV__PART_ORDER, line, strlen(line));
    streams->stretch_size = 0;
}

/* A prov__capture_fn. */
static bool receive(int stream, const void *bytes, size_t size, void *context)
{
    prov__kept_streams *streams = context;

    prov__echo_write(&streams->echo, stream, bytes, size);
    if (streams->tail_size > 0)
        look_for_secrets(streams, stream, bytes, size);

    if (stream != streams->stretch_stream)
        end_stretch(streams);
    streams->stretch_stream = stream;
    streams->stretch_size += (int64_t)size;
    keep(streams, stream, bytes, size);

    if (streams->echo.unread[stream] <= BYTES_AFTER_READER_LEFT)
        return true;
    streams->cut_short = true;
    return false;
}

int prov__streams_record(prov__exit *out, prov_process *process, prov__launch launch)
{
    prov__kept_streams *streams;
    int rc;

    if ((rc = start_keeping(&streams, process)) < 0)
        return rc;
    return prov__capture(out, launch, receive, streams);
}

/* ---- From a job's files ---- */

static int receive_from_file(const void *bytes, size_t size, void *context)
{
    prov__kept_streams *streams = context;
    int stream = streams->stretch_stream;

    /* The job is over, so a reader that leaves cuts nothing short. */
    streams->echo.unread[stream] = 0;
    receive(stream, bytes, size, streams);
    return PROV_OK;
}

static int adopt_file(prov__kept_streams *streams, int stream, const char *folder)
{
    prov__core *core = &streams->process->store->core;
    const char *label = prov__part_label(stream);
    struct stat info;
    char *path;
    int fd = -1;
    int rc;

    end_stretch(streams);
    streams->stretch_stream = stream;

    if ((rc = prov__string_printf(&path, "%s/_prov_%s", folder, label)) < 0)
        return rc;
    rc = prov__open_regular(&fd, &info, path);
    if (rc == PROV_OK)
        rc = prov__pump(core, fd, info.st_size, label, receive_from_file, streams);
    prov__close(&fd);
    free(path);

    /* A job that never started has no such file. */
    return rc == PROV_ENOTFOUND ? PROV_OK : rc;
}

int prov__streams_adopt(prov_process *process, const char *folder)
{
    prov__kept_streams *streams;
    int rc;

    if ((rc = start_keeping(&streams, process)) < 0)
        return rc;
    if ((rc = adopt_file(streams, PROV__PART_STDOUT, folder)) < 0)
        return rc;
    return adopt_file(streams, PROV__PART_STDERR, folder);
}

/* ---- Making the nodes ---- */

static int add_node(prov__kept_streams *streams, int part)
{
    prov_process *process = streams->process;
    const char *label = prov__part_label(part);
    prov__entry entry = {.kind = PROV__FILE};
    prov__tree tree = {0};
    prov_node *node = NULL;
    int rc;

    if ((rc = prov__content_writer_finish(&entry.digest, &entry.size, streams->writers[part])) < 0)
        goto done;
    if ((rc = prov__tree_add(&tree, label, &entry)) < 0)
        goto done;
    if ((rc = prov__node_from_tree(&node, process->store, &tree, label)) < 0)
        goto done;
    rc = prov__ports_add(&process->outputs, PROV_LINK_CREATE, label, node);

done:
    prov_node_free(node);
    prov__tree_clear(&tree);
    return rc;
}

static bool needs_node(const prov__kept_streams *streams, int part)
{
    if (part == PROV__PART_ORDER)
        return streams->sizes[PROV__PART_STDOUT] > 0 && streams->sizes[PROV__PART_STDERR] > 0;
    return streams->sizes[part] > 0;
}

int prov__streams_collect(prov_process *process)
{
    const prov__command *command = process->state;
    prov__kept_streams *streams = command->run.streams;
    int rc;

    end_stretch(streams);
    if ((rc = prov__failure_raise(&streams->failure)) < 0)
        return rc;
    if (streams->has_secret)
        return prov__not_cached(process, "its output holds a secret, and so was not kept");
    if (streams->cut_short)
        return prov__not_cached(process, "the reader of its output went away");

    for (int part = 0; part < PROV__PART_COUNT; part++)
        if (needs_node(streams, part) && (rc = add_node(streams, part)) < 0)
            return rc;
    return PROV_OK;
}
