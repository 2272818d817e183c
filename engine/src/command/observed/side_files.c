#include "command/observed/side_files.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/strings.h"
#include "checkout/placement.h"
#include "command/labels.h"
#include "command/not_cached.h"
#include "command/observed/trace.h"
#include "command/outputs/claims.h"
#include "command/outputs/listing.h"
#include "command/types.h"
#include "store/path_claims.h"
#include "trace/record.h"
#include "trace/state.h"
#include "value/value.h"

/* ---- A source ---- */

bool prov__is_side_file(const json_t *side_files, const char *path, const char *step)
{
    const json_t *keeper = json_object_get(side_files, path);

    return json_is_null(keeper) || (keeper && strcmp(json_string_value(keeper), step) != 0);
}

int prov__side_file_overlook(bool *out, prov_process *process, const char *path)
{
    prov__command *command = process->state;

    *out = command->request.assumes_side_files ||
           prov__is_side_file(command->request.side_files, path, prov_node_label(process->node));
    if (!*out)
        return PROV_OK;
    return prov__strings_add(&command->run.overlooked, path);
}

static int overlook_if_changed(bool *out, prov_process *process, const char *path,
                               const json_t *state)
{
    prov__state_reader reader = {.core = &process->store->core};
    prov__stamp stamp = prov__stamp_now(path);
    bool is_as_left;
    int rc = prov__state_holds(&is_as_left, state, &reader, path, &stamp);

    *out = false;
    if ((rc = prov__state_reader_pause(&reader, rc)) < 0 || is_as_left)
        return rc;
    return prov__side_file_overlook(out, process, path);
}

static int excuse_left(json_t *left, prov_process *process)
{
    const prov__command *command = process->state;
    const char *key;
    json_t *state;
    void *next;

    json_object_foreach_safe (left, next, key, state) {
        bool overlooked = false;
        char *path;
        int rc = prov__record_locate(&path, command->plan.project, key);

        if (rc == PROV_OK)
            rc = overlook_if_changed(&overlooked, process, path, state);
        free(path);
        if (rc < 0)
            return rc;
        if (overlooked)
            json_object_del(left, key);
    }
    return PROV_OK;
}

int prov__side_files_excuse(prov__verdict *verdict, json_t *record, const prov_node *source,
                            prov_process *process)
{
    prov__command *command = process->state;
    const json_t *contested = json_object_get(record, "contested");

    prov__strings_clear(&command->run.overlooked);
    for (size_t i = 0; i < json_array_size(contested); i++) {
        const char *name = json_string_value(json_array_get(contested, i));
        bool overlooked = false;
        char *path;

        if (!name)
            continue;

        int rc = prov__record_locate(&path, command->plan.project, name);
        if (rc == PROV_OK && !prov__output_covering(&command->plan.outputs, name))
            rc = prov__side_file_overlook(&overlooked, process, path);
        free(path);
        if (rc < 0)
            return rc;
        if (!overlooked)
            return prov__reject(verdict, PROV__REASON_OUTPUTS,
                                "node %" PRId64 " did not keep '%s', which another run wrote at "
                                "the same time",
                                source->id, name);
    }

    if (!command->request.pipeline_file)
        return PROV_OK;
    return excuse_left(json_object_get(record, "left"), process);
}

int prov__side_files_leave_alone(prov_process *process)
{
    prov__command *command = process->state;
    int rc = PROV_OK;

    if (!command->request.side_files || command->request.assumes_side_files)
        return PROV_OK;

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++) {
        prov__output *output = &command->plan.outputs.items[i];

        if (output->implied && S_ISREG(prov__stamp_now(output->real).mode))
            rc = prov__side_file_overlook(&output->left_alone, process, output->place.path);
    }
    return rc;
}

/* ---- A real run ---- */

/* A run shows that it writes a path until its placement is stored. So the locks are asked first,
 * and then no run can slip between the two questions. */
static int has_rival(bool *out, prov_process *process, char *path)
{
    const prov__command *command = process->state;
    prov__core *core = &process->store->core;
    prov__strings paths = {.items = &path, .count = 1, .capacity = 1};
    prov__claim_obstacle obstacle;
    prov__ids rivals = {0};
    int rc;

    if ((rc = prov__paths_find_obstacle(&obstacle, core, &paths)) < 0)
        return rc;
    *out = obstacle.path || prov__path_other_writer(core, path);
    if (*out)
        return PROV_OK;

    rc = prov__placements_since(&rivals, process->store, command->run.placements_mark, path, false);
    *out = rivals.count > 0;
    prov__ids_clear(&rivals);
    return rc;
}

/* Whether another run's writes to it cannot have reached the rest of this run's result. */
static bool was_only_written(const prov__command *command, const prov__output *output)
{
    const prov__entry *result = prov__tree_find(&command->run.results, output->place.name);

    return output->implied && result && prov__entry_is_file(result) &&
           json_object_get(command->run.trace->result.only_written, output->real);
}

static bool is_among(const prov__entry *entry, void *names)
{
    return json_object_get(names, entry->name) != NULL;
}

static int move_to_contested(json_t *record, const json_t *names)
{
    json_t *written = json_object_get(record, "written");
    json_t *contested = json_array();
    int rc = prov__value_set(record, "contested", contested);

    for (size_t i = json_array_size(written); i > 0 && rc == PROV_OK; i--) {
        json_t *item = json_array_get(written, i - 1);
        char *name = NULL;

        rc = prov_json_to_bytes(&name, item);
        if (rc == PROV_OK && json_object_get(names, name)) {
            rc = prov__value_append(contested, json_incref(item));
            json_array_remove(written, i - 1);
        }
        free(name);
    }
    return rc;
}

static int sort_output(json_t *contested, prov_process *process, const prov__output *output)
{
    prov__command *command = process->state;
    bool is_contested;
    int rc;

    if ((rc = has_rival(&is_contested, process, output->real)) < 0)
        return rc;
    if (json_object_set_new_nocheck(command->run.judged_outputs, output->real,
                                    json_boolean(is_contested)) < 0)
        return prov__fail_memory();
    if (!is_contested)
        return PROV_OK;
    if (json_object_set_new_nocheck(contested, output->place.name, json_true()) < 0)
        return prov__fail_memory();
    return prov__strings_add(&command->run.overlooked, output->place.path);
}

static int drop_contested(json_t *contested, prov_process *process)
{
    prov__command *command = process->state;
    json_t *record = command->run.trace->record;
    int rc;

    if ((rc = prov__tree_settle(&command->run.results)) < 0)
        return rc;
    for (size_t i = 0; i < command->plan.outputs.count; i++) {
        const prov__output *output = &command->plan.outputs.items[i];

        if (was_only_written(command, output) && (rc = sort_output(contested, process, output)) < 0)
            return rc;
    }
    if (json_object_size(contested) == 0)
        return PROV_OK;

    prov__tree_drop(&command->run.results, 0, is_among, contested);
    if ((rc = move_to_contested(record, contested)) < 0)
        return rc;
    return prov__outputs_imply(process, json_object_get(record, "written"));
}

int prov__side_files_drop_contested(prov_process *process)
{
    prov__command *command = process->state;
    const prov__trace *trace = command->run.trace;

    /* The other runs must be able to tell that this one was there. */
    if (!command->request.pipeline_file || !trace || !trace->record ||
        !trace->result.all_writes_shown || command->mode->observation->is_strict)
        return PROV_OK;

    json_t *contested = json_object();
    command->run.judged_outputs = json_object();
    int rc = drop_contested(contested, process);
    json_decref(contested);
    return rc;
}

static int check_scratch_file(prov_process *process, const char *name)
{
    prov__command *command = process->state;
    bool is_contested = false;
    char *path;
    int rc = prov__record_locate(&path, command->plan.project, name);

    /* One that is still there is an output, and is checked as such. */
    if (rc == PROV_OK && !prov__stamp_now(path).mode)
        rc = has_rival(&is_contested, process, path);

    if (is_contested && !command->run.judged_outputs)
        command->run.judged_outputs = json_object();
    if (is_contested && rc == PROV_OK)
        rc = prov__value_set(command->run.judged_outputs, path, json_true());
    if (is_contested && rc == PROV_OK)
        rc = prov__not_cached(process,
                              "another run used the scratch file '%s' at the same time; give each "
                              "run a name or a folder of its own",
                              name);
    free(path);
    return rc;
}

static int check_scratch_files(prov_process *process, const json_t *names)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(names) && rc == PROV_OK; i++)
        rc = check_scratch_file(process, json_string_value(json_array_get(names, i)));
    return rc;
}

int prov__side_files_check_scratch(prov_process *process)
{
    const prov__command *command = process->state;
    const json_t *record = command->run.trace->record;
    int rc;

    /* A make orders the steps that share one, and runs them again. */
    if (command->request.pipeline_file)
        return PROV_OK;

    if ((rc = check_scratch_files(process, json_object_get(record, "scratch"))) < 0)
        return rc;

    /* What it found there and removed may have been the other run's. */
    return check_scratch_files(process, json_object_get(record, "removed"));
}

/* A run that declared the file looks only for placements, and so has not noticed this one. */
static int withdraw_declarers(prov_process *process, const char *path)
{
    const prov__command *command = process->state;
    int64_t mark = command->run.placements_mark;
    prov__ids all = {0};
    prov__ids unclaimed = {0};
    int rc = prov__placements_since(&all, process->store, mark, path, false);

    if (rc == PROV_OK)
        rc = prov__placements_since(&unclaimed, process->store, mark, path, true);

    /* Both lists are in the order of the placements. */
    for (size_t i = 0, next = 0; i < all.count && rc == PROV_OK; i++) {
        if (next < unclaimed.count && unclaimed.items[next] == all.items[i])
            next++;
        else
            rc = prov__rival_withdraw(process->store, all.items[i]);
    }
    prov__ids_clear(&all);
    prov__ids_clear(&unclaimed);
    return rc;
}

/* No output holds the file, so the placement names the record. It vouches for no bytes there. */
static int record_one(prov_process *process, const char *path, const prov_node *record)
{
    prov__placement placement = {
        .path = path,
        .node = record->id,
        .exceptions = &(prov__tree){0},
        .name = "",
    };
    int rc;

    if ((rc = withdraw_declarers(process, path)) < 0)
        return rc;
    return prov__placement_record(process->store, &placement);
}

int prov__side_files_record_contested(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__port *record =
        prov__ports_find(&process->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL);
    const char *path;
    json_t *is_contested;
    int rc;

    if (!record)
        return PROV_OK;
    json_object_foreach (command->run.judged_outputs, path, is_contested)
        if (json_is_true(is_contested) && (rc = record_one(process, path, record->node)) < 0)
            return rc;
    return PROV_OK;
}
