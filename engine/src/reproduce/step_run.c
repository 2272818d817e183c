#include "reproduce/step_run.h"

#include <prov/command.h>
#include <stdlib.h>
#include <string.h>

#include "audit/recorded_variables.h"
#include "base/error.h"
#include "command/in_audit.h"
#include "command/observed/trace.h"
#include "file/folders.h"
#include "file/path.h"
#include "node/attributes.h"
#include "reproduce/originals.h"
#include "reproduce/step_record.h"
#include "tree/contents.h"
#include "tree/scan.h"

typedef struct runner {
    prov__scratch *scratch;
    const prov__lineage_step *step;
    char *project; /* the same path for each step, as an output may have it in its text */
    prov__strings originals;

    /* The parts of the request, as in prov_command. */
    prov__strings arguments;
    prov__strings env;
    prov__strings secrets;
    prov__strings unkeyed;
    char *folder;
    char *stdin_path;
} runner;

static void runner_clear(runner *self)
{
    prov__discard(self->project);
    prov__strings_clear(&self->originals);
    prov__strings_clear(&self->arguments);
    prov__strings_clear(&self->env);
    prov__strings_clear(&self->secrets);
    prov__strings_clear(&self->unkeyed);
    free(self->folder);
    free(self->stdin_path);
}

/* ---- The folder ---- */

/* The working folder goes through the tree too, which refuses one that lies behind a link. */
static int lay_out(runner *self, const prov__tree *inputs)
{
    const prov__entry empty_folder = {.kind = PROV__FOLDER};
    prov__tree files = {0};
    char *folder = NULL;
    int rc;

    if ((rc = prov__fact_bytes(&folder, self->step, "folder")) < 0)
        goto done;
    if ((rc = prov__path_join(&self->folder, self->project, folder)) < 0)
        goto done;
    if ((rc = prov__tree_add_part(&files, inputs, "")) < 0)
        goto done;
    if (strcmp(folder, ".") != 0 && (rc = prov__tree_add(&files, folder, &empty_folder)) < 0)
        goto done;

    /* A folder of this name makes it a project. */
    if ((rc = prov__tree_add(&files, PROV__STORE_NAME, &empty_folder)) < 0)
        goto done;
    if ((rc = prov__tree_settle(&files)) < 0)
        goto done;
    if ((rc = prov__scratch_lay_out(self->scratch, &files, self->project)) < 0)
        goto done;

    if (prov__tree_find(&files, PROV__STDIN_NAME))
        rc = prov__path_join(&self->stdin_path, self->project, PROV__STDIN_NAME);

done:
    prov__tree_clear(&files);
    free(folder);
    return rc;
}

/* ---- The command ---- */

static int read_arguments(runner *self)
{
    char *prefix;
    int rc;

    if ((rc = prov__string_printf(&prefix, "%s/", self->project)) < 0)
        return rc;

    rc = prov__fact_list(&self->arguments, self->step, "arguments");
    for (size_t i = 0; i < self->arguments.count && rc == PROV_OK; i++)
        rc = prov__string_replace(&self->arguments.items[i], PROV__PROJECT_PLACEHOLDER, prefix);
    free(prefix);
    return rc;
}

/* A crate has only their names. As unkeyed values, they also fill their placeholders. */
static int take_given_variables(runner *self)
{
    const json_t *name;
    size_t i;

    json_array_foreach (prov__fact(self->step, "given_variables"), i, name) {
        const char *value = getenv(json_string_value(name));
        char *assignment;
        int rc;

        if (!value)
            continue;
        if ((rc = prov__string_printf(&assignment, "%s=%s", json_string_value(name), value)) < 0)
            return rc;
        if ((rc = prov__strings_adopt(&self->unkeyed, assignment)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int read_variables(runner *self)
{
    const json_t *facts = self->step->facts;
    int rc;

    if ((rc = prov__recorded_variables(&self->env, json_object_get(facts, "env"))) < 0)
        return rc;
    if ((rc = prov__recorded_variables(&self->unkeyed, json_object_get(facts, "unkeyed"))) < 0)
        return rc;
    if ((rc = take_given_variables(self)) < 0)
        return rc;
    if ((rc = prov__fact_list(&self->secrets, self->step, "secrets")) < 0)
        return rc;
    return prov__recorded_locale(&self->env, facts);
}

/* It declares no output, so that the folder stays as the first run found it. Unconfined, it is
 * watched, which keeps it from writing the user's files, and tells whether it read them. */
static int new_command(prov_process **out, const runner *self, bool confined)
{
    const prov_command request = {
        PROV_COMMAND_INIT,
        .flags = (confined ? PROV_COMMAND_NO_TRACE : 0) |
                 (self->scratch->defers_signals ? PROV_COMMAND_FORWARD_SIGNALS : 0),
        .arguments = (const char *const *)self->arguments.items,
        .folder = self->folder,
        .env = (const char *const *)self->env.items,
        .secrets = (const char *const *)self->secrets.items,
        .unkeyed = (const char *const *)self->unkeyed.items,
        .stdin_path = self->stdin_path,
    };
    int rc;

    if ((rc = prov_command_new(out, self->scratch->store, &request)) < 0)
        return rc;

    prov__command_set_for_audit(*out, confined);
    prov__unset_recorded_variables(*out, prov__fact(self->step, "env"));
    if ((rc = prov__command_guard_projects(*out, &self->originals)) < 0)
        return rc;
    if (!confined && (rc = prov__command_replace_projects(*out, &self->originals, true)) < 0)
        return rc;

    if ((rc = prov__command_set_temporary_folder(*out, PROV__STORE_NAME)) < 0)
        return rc;
    if ((rc = prov_process_disable_cache(*out)) < 0)
        return rc;
    return prov__node_put(prov_process_node(*out), "not_cached", json_string("it is a check"));
}

/* ---- Outputs ---- */

static bool may_hold_output(const char *name, bool is_folder, void *outputs)
{
    return is_folder || prov__names_cover(outputs, name);
}

static bool is_no_output(const prov__entry *entry, void *outputs)
{
    return !prov__names_cover(outputs, entry->name);
}

/* The whole folder is scanned, so that no link which the command made is followed. */
static int collect_files(prov__tree *out, const runner *self)
{
    prov__core *core = &self->scratch->store->core;
    prov__strings outputs = {0};
    const prov__scan scan = {.wanted = may_hold_output, .context = &outputs};
    int rc;

    if ((rc = prov__fact_list(&outputs, self->step, "outputs")) < 0)
        goto done;
    prov__strings_sort(&outputs);

    if ((rc = prov__tree_scan(out, core, "", self->project, &scan)) < 0)
        goto done;
    prov__tree_drop(out, 0, is_no_output, &outputs);
    if ((rc = prov__tree_keep(out, core, INT64_MAX, PROV__CHECK_PRESENT)) < 0)
        goto done;
    rc = prov__scratch_commit(self->scratch);

done:
    prov__strings_clear(&outputs);
    return rc;
}

static int find_original_used(prov__step_outcome *out, const runner *self, prov_node *command,
                              const prov__tree *inputs)
{
    json_t *record;
    int rc = prov__trace_of_node(&record, command);

    out->was_watched = record != NULL;
    if (record)
        rc = prov__find_used_original(&out->original_used, &self->originals, record, inputs);
    json_decref(record);
    return rc;
}

void prov__step_outcome_clear(prov__step_outcome *outcome)
{
    prov__tree_clear(&outcome->outputs);
    prov__string_set(&outcome->original_used, NULL);
}

int prov__step_run(prov__step_outcome *out, prov__scratch *scratch, const prov_lineage *lineage,
                   const prov__lineage_step *step, const prov__tree *inputs, bool confined)
{
    runner self = {.scratch = scratch, .step = step};
    prov_process *process = NULL;
    int rc;

    if ((rc = prov__path_join(&self.project, scratch->folder, "project")) < 0)
        goto done;
    if ((rc = prov__remove_tree(self.project)) < 0)
        goto done;
    if ((rc = lay_out(&self, inputs)) < 0)
        goto done;
    if ((rc = prov__originals_list(&self.originals, lineage, step)) < 0)
        goto done;
    if ((rc = read_arguments(&self)) < 0)
        goto done;
    if ((rc = read_variables(&self)) < 0)
        goto done;

    if ((rc = new_command(&process, &self, confined)) < 0)
        goto done;
    if ((rc = prov_process_run(process, NULL)) < 0)
        goto done;
    if ((rc = prov__scratch_check_signals(scratch)) < 0)
        goto done;

    out->status = prov_command_status(process);
    if ((rc = collect_files(&out->outputs, &self)) < 0)
        goto done;
    if ((rc = prov__step_read_streams(&out->outputs, prov_process_node(process))) < 0)
        goto done;
    rc = find_original_used(out, &self, prov_process_node(process), inputs);

done:
    prov_process_free(process);
    runner_clear(&self);
    return rc;
}
