#include "command/streams/replay.h"

#include <stdlib.h>
#include <string.h>

#include "command/streams/echo.h"
#include "command/streams/parts.h"
#include "command/types.h"
#include "store/reading.h"

#define BLOCK_BYTES 65536

struct prov__replay {
    prov__echo echo;
    prov__content_reader readers[PROV__PART_COUNT];
    int64_t sizes[PROV__PART_COUNT];
    int64_t offsets[PROV__PART_COUNT]; /* how far each has been read */
};

void prov__replay_free(prov__replay *replay)
{
    if (!replay)
        return;

    for (int part = 0; part < PROV__PART_COUNT; part++)
        prov__content_close(&replay->readers[part]);
    free(replay);
}

/* ---- Opening ---- */

static int select_parts(prov__ports *selected, const prov__source *source)
{
    for (int part = 0; part < PROV__PART_COUNT; part++) {
        const char *label = prov__part_label(part);
        const prov__port *port = prov__ports_find(&source->outputs, PROV_LINK_CREATE, label);
        int rc;

        if (port && (rc = prov__ports_add(selected, PROV_LINK_CREATE, label, port->node)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int open_part(prov__replay *replay, int part, const prov__ports *selected, prov__core *core)
{
    const char *label = prov__part_label(part);
    const prov__port *port = prov__ports_find(selected, PROV_LINK_CREATE, label);
    const prov__entry *file = port ? prov__tree_find(&port->node->tree, label) : NULL;

    if (!file)
        return PROV_OK;
    replay->sizes[part] = file->size;
    return prov__content_open(&replay->readers[part], core, &file->digest, label);
}

int prov__replay_open(prov__verdict *verdict, prov__ports *selected, prov__source *source,
                      prov_process *process)
{
    prov__command *command = process->state;
    int rc;

    prov__replay_free(command->run.replay);
    command->run.replay = calloc(1, sizeof *command->run.replay);
    if (!command->run.replay)
        return prov__fail_memory();
    command->run.replay->echo.process = process;

    if ((rc = select_parts(selected, source)) < 0)
        return rc;

    /* Checked in full beforehand, since what has been printed cannot be taken back. */
    prov__source only_streams = {.node = source->node, .outputs = *selected};
    if ((rc = prov__source_check_contents(verdict, &only_streams, PROV__CHECK_INTACT)) < 0)
        return rc;
    if (verdict->reason)
        return PROV_OK;

    for (int part = 0; part < PROV__PART_COUNT; part++)
        if ((rc = open_part(command->run.replay, part, selected, &process->store->core)) < 0)
            return rc;
    return PROV_OK;
}

/* ---- Writing ---- */

static int write_stretch(prov__replay *replay, int stream, int64_t size)
{
    char block[BLOCK_BYTES];

    while (size > 0 && prov__echo_is_wanted(&replay->echo, stream)) {
        size_t wanted = size < BLOCK_BYTES ? (size_t)size : sizeof block;
        size_t got;

        int rc = prov__content_read(&got, &replay->readers[stream], block, wanted,
                                    replay->offsets[stream]);
        if (rc < 0)
            return rc;
        if (got == 0)
            break;

        prov__echo_write(&replay->echo, stream, block, got);
        replay->offsets[stream] += (int64_t)got;
        size -= (int64_t)got;
    }
    return PROV_OK;
}

typedef struct stretch {
    int stream; /* 0 if the order has no more */
    int64_t size;
} stretch;

static int read_stretch(stretch *out, prov__replay *replay)
{
    int64_t *offset = &replay->offsets[PROV__PART_ORDER];
    char line[PROV__ORDER_LINE_SIZE];
    char *end;
    size_t got;

    *out = (stretch){0};
    if (*offset >= replay->sizes[PROV__PART_ORDER])
        return PROV_OK;

    int rc = prov__content_read(&got, &replay->readers[PROV__PART_ORDER], line, sizeof line - 1,
                                *offset);
    if (rc < 0)
        return rc;
    line[got] = '\0';
    if (got < strlen("1 1\n") || (line[0] != '1' && line[0] != '2'))
        return PROV_OK;

    out->stream = line[0] - '0';
    out->size = strtoll(line + 1, &end, 10);
    *offset += end + 1 - line;
    return PROV_OK;
}

static int write_in_order(prov__replay *replay)
{
    for (;;) {
        stretch next;
        int rc;

        if ((rc = read_stretch(&next, replay)) < 0)
            return rc;
        if (!next.stream)
            return PROV_OK;
        if ((rc = write_stretch(replay, next.stream, next.size)) < 0)
            return rc;
    }
}

static int write_rest(prov__replay *replay, int stream)
{
    return write_stretch(replay, stream, replay->sizes[stream] - replay->offsets[stream]);
}

int prov__replay_write(prov_process *process)
{
    const prov__command *command = process->state;
    prov__replay *replay = command->run.replay;
    int rc;

    if (!command->request.output && !(command->request.flags & PROV_COMMAND_ECHO))
        return PROV_OK;
    if ((rc = write_in_order(replay)) < 0)
        return rc;

    /* A source that wrote to only one stream has no order. */
    if ((rc = write_rest(replay, PROV__PART_STDOUT)) < 0)
        return rc;
    return write_rest(replay, PROV__PART_STDERR);
}
