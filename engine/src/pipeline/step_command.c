/* One step during a make: its command, and whether that has anything to do. */
#include <prov/explain.h>
#include <prov/job.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "file/files.h"
#include "file/path.h"
#include "pipeline/pipeline.h"
#include "store/lock.h"

/* ---- The command ---- */

const char *prov__step_computer(const prov__make *m, size_t index)
{
    const char *own =
        json_string_value(json_object_get(m->pipeline->steps.items[index].keys, "on"));

    return !own ? m->options.computer : *own ? own : NULL;
}

static int add_items(prov__strings *list, const prov__step *step, const char *key)
{
    json_t *given = json_object_get(step->keys, key), *value;
    const char *name;
    char *item;
    size_t i;
    int rc = PROV_OK;

    json_array_foreach (given, i, value)
        rc = rc < 0 ? rc : prov__strings_add(list, json_string_value(value));
    json_object_foreach (given, name, value)
        if (rc == PROV_OK &&
            (rc = prov__string_printf(&item, "%s=%s", name, json_string_value(value))) == PROV_OK)
            rc = prov__strings_adopt(list, item);
    return rc;
}

static unsigned flag(const prov__step *step, const char *key, unsigned if_true, unsigned if_false)
{
    const json_t *value = json_object_get(step->keys, key);

    return !value ? 0 : json_is_true(value) ? if_true : if_false;
}

static int new_command(prov_process **out, const prov__make *m, size_t index, prov_store *store)
{
    static const char *const keys[] = {"run",     "in",      "out",     "env",
                                       "secrets", "unkeyed", "runtime", "tools"};
    const prov__step *step = &m->pipeline->steps.items[index];
    prov_command command = {PROV_COMMAND_INIT, .folder = step->folder,
                            .computer = prov__step_computer(m, index),
                            .code_id = json_string_value(json_object_get(step->keys, "code_id")),
                            .stdin_path = json_string_value(json_object_get(step->keys, "stdin"))};
    const char *const **fields[] = {&command.arguments, &command.inputs,  &command.outputs,
                                    &command.env,       &command.secrets, &command.unkeyed,
                                    &command.runtime,   &command.tools};
    prov__strings lists[PROV__COUNT(keys)] = {{0}};
    int rc = add_items(&lists[2], step, "temporary");

    for (size_t i = 0; i < PROV__COUNT(keys) && rc == PROV_OK; i++) {
        rc = add_items(&lists[i], step, keys[i]);
        *fields[i] = (const char *const *)lists[i].items;
    }
    command.flags =
        flag(step, "trace", PROV_COMMAND_TRACE, PROV_COMMAND_NO_TRACE) |
        flag(step, "hermetic", PROV_COMMAND_HERMETIC, 0) |
        flag(step, "allow_network", PROV_COMMAND_ALLOW_NETWORK, 0) |
        flag(step, "allow_incomplete", PROV_COMMAND_ALLOW_INCOMPLETE, 0) |
        (m->options.flags & PROV_MAKE_FORWARD_SIGNALS ? PROV_COMMAND_FORWARD_SIGNALS : 0U);
    if (rc == PROV_OK)
        rc = prov_command_new(out, store, &command);
    for (size_t i = 0; i < PROV__COUNT(keys); i++)
        prov__strings_clear(&lists[i]);
    return rc;
}

/* They are filled in already, so they are hashed where they went. As in `prov run`, one of the
 * step's `params` that is not among its arguments is hashed by itself. */
static int record_values(prov__command *c, const prov_pipeline *p, const prov__step *step)
{
    const json_t *run =
        json_object_get(json_object_get(json_object_get(p->document, "steps"), step->rule), "run");
    json_t *params = json_object_get(step->keys, "params"), *value;
    const char *name, *word;
    char *text;
    int rc = add_items(&c->params, step, "params");

    json_object_foreach (step->values, name, value)
        if (rc == PROV_OK && !json_object_get(params, name) &&
            !json_object_get(json_object_get(step->keys, "unkeyed"), name) &&
            (rc = prov__strings_add(&c->used_params, name)) == PROV_OK &&
            (rc = prov__string_printf(&text, "%s=%s", name, json_string_value(value))) == PROV_OK)
            rc = prov__strings_adopt(&c->params, text);
    json_object_foreach (params, name, value) {
        if (rc < 0 || (rc = prov__string_printf(&text, "{{%s}}", name)) < 0)
            break;
        for (size_t i = 0; i <= json_array_size(run) && rc == PROV_OK; i++)
            if ((word = prov__item(run, i)) && strstr(word, text))
                rc = prov__strings_add(&c->used_params, name);
        free(text);
    }
    return rc;
}

int prov__step_command(prov_process **out, const prov__make *m, size_t index, prov_store *store)
{
    const prov__step *step = &m->pipeline->steps.items[index];
    const json_t *options = json_object_get(step->keys, "options"), *status;
    char *text = NULL;
    prov__command *c;
    size_t i;
    int rc;

    *out = NULL;
    if ((rc = new_command(out, m, index, store)) < 0)
        return rc;
    c = prov__command_of(*out);
    c->pipeline_file = m->real_path;
    json_array_foreach (json_object_get(step->keys, "ok_status"), i, status)
        c->ok_status[json_integer_value(status) & 255] = true;
    for (i = 0; i < step->before.count && rc == PROV_OK; i++)
        rc = prov__tree_add_part(&c->assumed, &m->progress[step->before.items[i]].dormant, "");
    if (rc == PROV_OK && (rc = prov__tree_settle(&c->assumed)) == PROV_OK &&
        (rc = record_values(c, m->pipeline, step)) == PROV_OK &&
        (rc = prov_node_set_label((*out)->node, step->name)) == PROV_OK && c->computer && options &&
        (rc = prov_json_format(&text, options, 0)) == PROV_OK)
        rc = prov_job_set_options(*out, text);
    if (rc == PROV_OK && json_is_false(json_object_get(step->keys, "cache")))
        rc = prov__not_cached(*out, "its step is never cached");
    (*out)->cache_disabled |=
        m->options.flags & PROV_MAKE_NO_CACHE && (m->progress[index].named || !m->options.steps);
    (*out)->cached_only = m->options.flags & PROV_MAKE_CACHED_ONLY;
    (*out)->detached |= (m->options.flags & PROV_MAKE_DETACH) != 0;
    free(text);
    return rc;
}

int prov__step_make_folders(const prov__step *step)
{
    static const char *const keys[] = {"out", "temporary"};
    int rc = prov__make_folders(step->folder);
    const char *text;

    for (size_t k = 0; k < PROV__COUNT(keys); k++)
        for (size_t i = 0;
             rc == PROV_OK && (text = prov__item(json_object_get(step->keys, keys[k]), i)); i++) {
            char *path;

            if ((rc = prov__path_absolute(&path, step->folder, text)) == PROV_OK)
                rc = prov__make_parents(path);
            free(path);
        }
    return rc;
}

/* ---- Whether it is up to date ---- */

/* A temporary output may stay away, unless its step was asked for by name. */
static int find_dormant(prov__strings *names, const prov__make *m, size_t index,
                        const prov__command *c)
{
    const prov__step *step = &m->pipeline->steps.items[index];
    const char *text;
    int rc = PROV_OK;

    for (size_t i = 0; rc == PROV_OK && !m->progress[index].named &&
                       (text = prov__item(json_object_get(step->keys, "temporary"), i));
         i++) {
        prov__place place;
        struct stat info;

        if ((rc = prov__place_of(&place, c->project, c->folder, text)) == PROV_OK &&
            lstat(place.path, &info) < 0)
            rc = prov__strings_add(names, place.name);
        prov__place_clear(&place);
    }
    return rc;
}

int prov__step_is_current(prov__make *m, size_t index, prov_process *process)
{
    prov__progress *progress = &m->progress[index];
    prov__command *c = prov__command_of(process);
    prov__strings dormant = {0};
    int rc;

    progress->outputs.count = 0;
    if ((rc = find_dormant(&dormant, m, index, c)) == PROV_OK)
        rc = prov__command_is_current(&progress->outputs, process, &dormant);
    for (size_t i = 0; i < dormant.count && rc > 0; i++)
        rc = prov__tree_add_part(&progress->dormant, &c->results, dormant.items[i]) < 0 ||
                     prov__tree_settle(&progress->dormant) < 0
                 ? PROV_ENOMEM
                 : 1;
    prov__strings_clear(&dormant);
    return rc;
}

int prov__step_forecast(prov_step_state *state, char **message, const prov__make *m, size_t index,
                        prov_store *store)
{
    const prov__step *step = &m->pipeline->steps.items[index];
    prov_process *process = NULL;
    json_t *answer = NULL;
    char *text = NULL;
    int rc;

    *state = PROV_STEP_WAITING;
    for (size_t i = 0; i < step->before.count; i++)
        if (m->progress[step->before.items[i]].state != PROV_STEP_UP_TO_DATE)
            return prov__string_printf(message, "it needs '%s'",
                                       m->pipeline->steps.items[step->before.items[i]].name);
    *state = PROV_STEP_RAN;
    if (access(step->folder, F_OK) < 0)
        return prov__string_set(message, "its folder does not exist yet");
    if ((rc = prov__leftovers(m->pipeline, step, store, false)) != 0)
        return rc < 0
                   ? rc
                   : prov__string_set(message, "it would gather files that no step makes any more");
    if ((rc = prov__step_command(&process, m, index, store)) == PROV_OK &&
        (rc = prov_process_preview(&text, process, NULL)) == PROV_OK &&
        (rc = prov_json_parse(&answer, text, NULL)) == PROV_OK) {
        *state = json_is_true(json_object_get(answer, "hit")) ? PROV_STEP_CACHED : PROV_STEP_RAN;
        rc = prov__string_set(message, *state == PROV_STEP_CACHED
                                           ? "its outputs are not in place"
                                           : json_string_value(json_object_get(answer, "message")));
    } else if (rc != PROV_ENOMEM) {
        *state = PROV_STEP_FAILED;
        rc = prov__string_set(message, prov_error_message());
    }
    prov_process_free(process);
    json_decref(answer);
    free(text);
    return rc;
}
