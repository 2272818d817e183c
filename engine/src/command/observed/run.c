#include "command/observed/run.h"

#include <prov/data.h>
#include <stdlib.h>
#include <string.h>

#include "command/labels.h"
#include "command/not_cached.h"
#include "command/observed/found_inputs.h"
#include "command/observed/side_files.h"
#include "command/observed/trace.h"
#include "command/outputs/claims.h"
#include "command/outputs/listing.h"
#include "command/outputs/places.h"
#include "command/secrets.h"
#include "command/types.h"
#include "node/attributes.h"
#include "store/settings.h"
#include "trace/recording.h"
#include "trace/state.h"
#include "trace/variables.h"
#include "value/value.h"

/* A size limit that no file is within. */
#define KEEP_NONE (-1)

int prov__observed_attach(prov__launch *launch, prov_process *process)
{
    prov__command *command = process->state;
    prov__trace_scope scope;
    int rc;

    if ((rc = prov__trace_scope_of(&scope, process)) < 0)
        return rc;

    /* Making the key changes the home folder, which the run may be about to look at. */
    prov__fingerprint_key_load(scope.key);
    return prov__recording_start(&command->run.trace->recording, launch, &command->plan.environment,
                                 &scope);
}

/* ---- After the run ---- */

/* A run that was given secrets may have put them in any file that it wrote. */
static int find_keep_limit(int64_t *out, prov_process *process)
{
    const prov__command *command = process->state;

    *out = KEEP_NONE;
    if (command->plan.secrets.count > 0)
        return PROV_OK;
    return prov__config_number(out, &process->store->core, "run.found_limit");
}

static int make_record(prov_process *process, int64_t keep_limit)
{
    prov__command *command = process->state;
    prov__trace *trace = command->run.trace;
    prov__trace_scope scope;
    int rc;

    for (size_t i = 0; i < command->plan.outputs.count; i++)
        if ((rc = prov__output_locate_again(&command->plan.outputs.items[i], process)) < 0)
            return rc;

    if ((rc = prov__trace_scope_of(&scope, process)) < 0)
        return rc;
    scope.keep_limit = keep_limit;
    return prov__recording_finish(&trace->result, trace->recording, &scope);
}

/* In the record, so that each hit can say it. */
static int note_unseen(prov_process *process)
{
    const prov__command *command = process->state;
    const char *noted = prov__node_text(process->node, "not_watched");
    const prov__trace_result *result = &command->run.trace->result;
    char *words = NULL;
    int rc;

    if (result->network)
        rc = prov__string_printf(&words, "it talked to the network (%s)", result->network);
    else
        rc = prov__string_set(&words, result->unseen ? result->unseen : noted);
    if (words)
        rc = prov__value_set(result->record, "unseen", prov__command_redact(command, words));
    free(words);
    return rc;
}

static bool text_holds_secret(const prov__command *command, const char *text)
{
    prov__digest digest;

    /* A short secret may occur in a digest by chance. */
    if (!text || prov__state_digest(&digest, text))
        return false;
    return prov__command_holds_secret(command, text, strlen(text));
}

static bool part_holds_secret(const prov__command *command, json_t *part)
{
    const char *key;
    json_t *item;
    size_t index;

    json_object_foreach (part, key, item)
        if (text_holds_secret(command, key) || part_holds_secret(command, item))
            return true;
    json_array_foreach (part, index, item)
        if (part_holds_secret(command, item))
            return true;
    return text_holds_secret(command, json_string_value(part));
}

static bool record_holds_secret(const prov__command *command)
{
    const char *name;
    json_t *part;

    if (command->plan.secrets.count == 0)
        return false;
    json_object_foreach (command->run.trace->result.record, name, part)
        if (strcmp(name, "variables") != 0 && part_holds_secret(command, part))
            return true;
    return false;
}

static int add_record_as_output(prov_process *process, const json_t *record)
{
    prov_node *node;
    int rc = prov__trace_to_node(&node, process->store, record);

    if (rc == PROV_OK)
        rc = prov__ports_add(&process->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL, node);
    prov_node_free(node);
    return rc;
}

static int adopt_record(prov_process *process, int64_t keep_limit)
{
    const prov__command *command = process->state;
    json_t *record = command->run.trace->result.record;
    int rc;

    if (record_holds_secret(command))
        return prov__not_cached(process, "a secret is in the name of a file that it used");

    if ((rc = prov__trace_adopt(process, record, json_object_get(record, "written"))) < 0)
        return rc;
    if ((rc = prov__found_inputs_list(process)) < 0)
        return rc;
    return prov__found_inputs_keep(process, keep_limit);
}

int prov__observed_analyse(prov_process *process)
{
    int64_t keep_limit;
    int rc;

    if ((rc = find_keep_limit(&keep_limit, process)) < 0)
        return rc;
    if ((rc = make_record(process, keep_limit)) < 0)
        return rc;
    if ((rc = note_unseen(process)) < 0)
        return rc;
    return adopt_record(process, keep_limit);
}

int prov__observed_settle_outputs(prov_process *process)
{
    const prov__command *command = process->state;
    const json_t *record = command->run.trace->record;
    int rc;

    if (!record)
        return PROV_OK;
    if ((rc = prov__side_files_drop_contested(process)) < 0)
        return rc;
    return add_record_as_output(process, record);
}

static int check_obstacle(prov_process *process, const prov__trace_result *result)
{
    const char *path = result->obstacle_path;

    switch (result->obstacle) {
    case PROV__OBSTACLE_CHANGED:
        return prov__not_cached(process, "'%s' changed while the command ran", path);
    case PROV__OBSTACLE_READ_LOG:
        return prov__not_cached(process, "it added to '%s' and then used what that held", path);
    case PROV__OBSTACLE_REMOVED:
        return prov__not_cached(process, "it removed '%s', which a hit would not do", path);
    case PROV__OBSTACLE_REMOVED_FOLDER:
        return prov__not_cached(process, "it removed the folder '%s', which a hit would not do",
                                path);
    case PROV__OBSTACLE_HARD_LINKS:
        return prov__not_cached(process, "it wrote '%s', which has hard links", path);
    case PROV__OBSTACLE_OUTDATED_MODULE:
        return prov__not_cached(process,
                                "it missed the last edit of '%s' and ran the older compiled copy, "
                                "as both are of the same second; touch the file, and run it again",
                                path);
    case PROV__OBSTACLE_SPECIAL_FILE:
        return prov__not_cached(process, "it left a pipe, a socket or a device in '%s'", path);
    case PROV__NO_OBSTACLE:
        break;
    }
    return PROV_OK;
}

int prov__observed_check_repeatable(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__trace_result *result = &command->run.trace->result;
    int rc;

    if (result->unrepeatable && (rc = prov__not_cached(process, "%s", result->unrepeatable)) < 0)
        return rc;
    if ((rc = check_obstacle(process, result)) < 0)
        return rc;
    if ((rc = prov__side_files_check_scratch(process)) < 0)
        return rc;
    return prov__outputs_check_unclaimed(process);
}

prov__path_fate prov__observed_fate(const prov_process *process, const char *path)
{
    const prov__command *command = process->state;
    const prov__trace *trace = command->run.trace;

    if (!trace || !trace->result.changed_paths)
        return PROV__PATH_LEFT_ALONE;

    char *real = realpath(path, NULL);
    const json_t *used_bytes = json_object_get(trace->result.changed_paths, real ? real : path);
    free(real);

    if (!used_bytes)
        return PROV__PATH_LEFT_ALONE;
    return json_is_true(used_bytes) ? PROV__PATH_EDITED : PROV__PATH_OVERWRITTEN;
}
