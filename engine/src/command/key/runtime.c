#include "command/key/runtime.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "command/key/attribute.h"
#include "command/secrets.h"
#include "command/types.h"
#include "digest/digest.h"
#include "exec/capture.h"
#include "identity/memo.h"
#include "process/session.h"
#include "value/value.h"

/* A stream that is longer than this is recorded by its digest. */
#define TEXT_BYTES_MAX 4096

/* ---- What a line prints ---- */

typedef struct printed_stream {
    prov__digester digester;
    prov__buffer start; /* all of it, or else more than TEXT_BYTES_MAX */
} printed_stream;

typedef struct printed {
    printed_stream output;
    printed_stream errors;
} printed;

static bool receive(int number, const void *bytes, size_t size, void *context)
{
    printed *both = context;
    printed_stream *stream = number == STDOUT_FILENO ? &both->output : &both->errors;

    prov__digester_add(&stream->digester, bytes, size);
    if (stream->start.size <= TEXT_BYTES_MAX)
        prov__buffer_add(&stream->start, bytes, size);
    return true;
}

/* Appends the stream itself, or its digest if it is long or binary. */
static void add_summary(prov__buffer *summary, printed_stream *stream)
{
    const prov__buffer *start = &stream->start;
    bool is_binary = start->size > 0 && memchr(start->bytes, '\0', start->size);

    if (start->failed) {
        summary->failed = true;
    } else if (start->size > TEXT_BYTES_MAX || is_binary) {
        prov__digest digest = prov__digester_finish(&stream->digester);
        char hex[PROV_HASH_SIZE];

        prov__buffer_printf(summary, "digest %s\n", prov__digest_format(hex, &digest));
    } else {
        prov__buffer_add(summary, start->bytes, start->size);
    }
}

/* ---- Running a line on this machine ---- */

typedef struct runtime_line {
    const prov__command *command;
    const char *text;
} runtime_line;

static int check_succeeded(const runtime_line *line, const prov__exit *end,
                           const prov__buffer *errors)
{
    if (!end->start_error && !end->status && !end->signal)
        return PROV_OK;

    int status = end->signal ? PROV__SIGNAL_STATUS + end->signal : end->status;
    const char *complaint = errors->size > 0 ? errors->bytes : "";
    int first_line_length = (int)strcspn(complaint, "\n");

    return prov__fail(
        PROV_EFAILED,
        "the runtime command '%s' failed with status %d%s%.*s; fix it or leave it out", line->text,
        status, *complaint ? ": " : "", first_line_length, complaint);
}

/* A prov__answer_fn whose context is a runtime_line. */
static int run_line(char **out, void *context)
{
    const runtime_line *line = context;
    const char *arguments[] = {"sh", "-c", line->text, NULL};
    prov__launch launch = {
        .program = "/bin/sh",
        .folder = line->command->plan.folder,
        .arguments = (char *const *)arguments,
        .environment = line->command->plan.environment.items,
        .streams = {-1},
        .keep_fd = -1,
    };
    prov__buffer summary = {0};
    printed both = {0};
    prov__exit end;
    int rc;

    prov__digester_init(&both.output.digester);
    prov__digester_init(&both.errors.digester);
    if ((rc = prov__capture(&end, launch, receive, &both)) < 0)
        goto done;
    if ((rc = check_succeeded(line, &end, &both.errors.start)) < 0)
        goto done;

    add_summary(&summary, &both.output);
    add_summary(&summary, &both.errors);
    rc = prov__buffer_take(out, &summary);

done:
    prov__buffer_clear(&both.output.start);
    prov__buffer_clear(&both.errors.start);
    return rc;
}

/* Its length comes first, so that no two lists of parts give the same question. */
static void add_part(prov__buffer *question, const char *part)
{
    prov__buffer_printf(question, " %zu %s", strlen(part), part);
}

/* Steps share an answer if they run the line in the same folder, with the same variables. */
static int recall_or_run(char **out, prov_process *process, const char *text)
{
    const prov__command *command = process->state;
    runtime_line line = {.command = command, .text = text};
    prov__buffer question = {0};

    prov__buffer_text(&question, "runtime");
    add_part(&question, text);
    add_part(&question, command->plan.folder);
    for (size_t i = 0; i < command->plan.environment.count; i++)
        add_part(&question, command->plan.environment.items[i]);

    int rc = prov__buffer_check(&question);
    if (rc == PROV_OK)
        rc = prov__memo_ask(out, process->store->session->memo, question.bytes, run_line, &line);
    prov__buffer_clear(&question);
    return rc;
}

/* ---- The attribute ---- */

static int add_line(json_t *outputs, prov_process *process, const char *text)
{
    const prov__command *command = process->state;
    char *output = NULL;
    int rc;

    json_t *redacted = prov__command_redact(command, text);
    if (!redacted)
        return prov__fail_memory();

    if (command->mode->key->run_line)
        rc = command->mode->key->run_line(&output, process, text);
    else
        rc = recall_or_run(&output, process, text);
    if (rc == PROV_OK)
        rc = prov__value_set(outputs, json_string_value(redacted),
                             prov__command_redact(command, output));

    json_decref(redacted);
    free(output);
    return rc;
}

int prov__key_add_runtime(prov_process *process)
{
    const prov__command *command = process->state;
    json_t *outputs = json_object();

    for (size_t i = 0; i < command->request.runtime.count; i++) {
        int rc;

        if ((rc = add_line(outputs, process, command->request.runtime.items[i])) < 0) {
            json_decref(outputs);
            return rc;
        }
    }
    return prov__key_put(process->node, "runtime", outputs);
}
