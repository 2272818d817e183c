#include "command/observed/declarations.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "command/types.h"
#include "file/path.h"
#include "value/json_bytes.h"
#include "value/value.h"

typedef struct comparison {
    prov__verdict *verdict;
    json_t *outputs;
    const prov_node *source;
    const prov__plan *plan;
} comparison;

static int reject_as_undeclared(const comparison *work, const char *name)
{
    return prov__reject(work->verdict, PROV__REASON_OUTPUTS,
                        "node %" PRId64 " ran with '%s' declared as an output", work->source->id,
                        prov__name_shown(name));
}

/* ---- An output that the source declared ---- */

static bool found_a_folder(const json_t *description)
{
    const char *before = json_string_value(json_object_get(description, "before"));

    return before && strcmp(before, "folder") == 0;
}

static int check_declared_by_both(const comparison *work, const prov__output *output,
                                  const json_t *description)
{
    if (!json_object_get(description, "before") || found_a_folder(description) == output->premade)
        return PROV_OK;
    return prov__reject(work->verdict, PROV__REASON_CHANGED, "since node %" PRId64 ", '%s' %s",
                        work->source->id, prov__name_shown(output->place.name),
                        output->premade ? "appeared" : "is gone");
}

/* It would not be cleared now, so the run must be sure to go the same way with what is there. */
static int check_declared_by_source(const comparison *work, const char *name,
                                    const json_t *description)
{
    struct stat info;
    char *path;
    int rc;

    if (prov__starts_with(name, PROV__OUTSIDE))
        return reject_as_undeclared(work, name);

    if ((rc = prov__path_join(&path, work->plan->project, name)) < 0)
        return rc;
    bool is_absent = lstat(path, &info) < 0;
    free(path);

    bool is_indifferent = json_is_true(json_object_get(description, "indifferent"));
    bool is_as_cleared = is_absent && !found_a_folder(description);
    bool is_replaced_whole = is_indifferent && !is_absent && S_ISREG(info.st_mode);
    if (!is_as_cleared && !is_replaced_whole)
        return reject_as_undeclared(work, name);
    return prov__value_append(work->outputs, prov_json_from_bytes(name));
}

static int check_description(const comparison *work, const char *key, const json_t *description)
{
    char *name;
    int rc;

    if ((rc = prov__key_to_bytes(&name, key)) < 0)
        return rc;

    const prov__output *ours = prov__output_covering(&work->plan->outputs, name);
    if (!ours)
        rc = check_declared_by_source(work, name, description);
    else if (strcmp(ours->place.name, name) == 0)
        rc = check_declared_by_both(work, ours, description);
    else if (found_a_folder(description))
        rc = reject_as_undeclared(work, name);
    free(name);
    return rc;
}

static int check_descriptions(const comparison *work, json_t *descriptions)
{
    const char *key;
    json_t *description;

    json_object_foreach (descriptions, key, description) {
        int rc = check_description(work, key, description);

        if (rc < 0 || work->verdict->reason)
            return rc;
    }
    return PROV_OK;
}

/* A record of release 1.0 does not describe them, so the command must declare them all. */
static int check_all_declared(const comparison *work, const json_t *record, const prov_node *node)
{
    const json_t *ours = json_object_get(node->attributes, "outputs");
    const json_t *written = json_object_get(record, "written");
    const char *name;
    json_t *label;

    json_object_foreach (json_object_get(work->source->attributes, "outputs"), name, label)
        if (!json_object_get(ours, name) && !prov__value_lists(written, name))
            return reject_as_undeclared(work, name);
    return PROV_OK;
}

/* ---- An output that only the command declares ---- */

/* The source did not keep its logs, and so cannot supply one as a part of an output. */
static int check_logs(const comparison *work, const json_t *logs)
{
    for (size_t i = 0; i < json_array_size(logs); i++) {
        const char *name = json_string_value(json_array_get(logs, i));

        if (name && prov__output_covering(&work->plan->outputs, name))
            return prov__reject(work->verdict, PROV__REASON_OUTPUTS,
                                "node %" PRId64 " did not keep the output '%s'", work->source->id,
                                name);
    }
    return PROV_OK;
}

int prov__declarations_check(prov__verdict *verdict, json_t *outputs, const prov_node *source,
                             const json_t *record, const prov_process *process)
{
    const prov__command *command = process->state;
    comparison work = {verdict, outputs, source, &command->plan};
    json_t *written = json_object_get(record, "written");
    json_t *descriptions = json_object_get(record, "declared");
    int rc;

    if (json_is_array(written) && json_array_extend(outputs, written) < 0)
        return prov__fail_memory();

    if (descriptions)
        rc = check_descriptions(&work, descriptions);
    else
        rc = check_all_declared(&work, record, process->node);
    if (rc < 0 || verdict->reason)
        return rc;
    return check_logs(&work, json_object_get(record, "logs"));
}
