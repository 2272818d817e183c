/* Declared outputs: checking them, collecting them after a run, and restoring them on a hit. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "command/command.h"
#include "file/path.h"
#include "node/hash.h"
#include "tree/scan.h"
#include "value/value.h"

static const prov__output *find_output(const prov__command *c, const char *name, size_t length)
{
    for (size_t low = 0, high = c->outputs.count; low < high;) {
        const prov__output *middle = &c->outputs.items[low + (high - low) / 2];
        int order = strncmp(middle->place.name, name, length);

        if (order == 0 && !middle->place.name[length])
            return middle;
        if (order < 0)
            low = (size_t)(middle - c->outputs.items) + 1;
        else
            high = (size_t)(middle - c->outputs.items);
    }
    return NULL;
}

const prov__output *prov__output_covering(const prov__command *c, const char *name)
{
    const prov__output *found = NULL;

    for (const char *end = name; !found && *end && c->outputs.count > 0;) {
        end += 1 + strcspn(end + 1, "/");
        found = find_output(c, name, (size_t)(end - name));
    }
    return found;
}

/* Where it really is, so that no link can hide what would be cleared away. */
static int real_path(char **out, const prov__command *c, const prov__output *output)
{
    char *parent, *real;
    int rc;

    if (output->follow && (*out = realpath(output->place.path, NULL)))
        return PROV_OK;
    if ((rc = prov__path_parent(&parent, output->place.path)) < 0)
        return rc;
    real = prov__real_folder(c, parent);
    rc = prov__path_join(out, real ? real : parent, prov__path_leaf(output->place.path));
    free(real);
    free(parent);
    return rc;
}

static int check_output(const prov_process *process, const prov__output *output, const char *text)
{
    const prov__command *c = process->state;
    const char *store = process->store->core.path;
    char *real = NULL;
    int rc = real_path(&real, c, output);

    if (rc == PROV_OK &&
        (prov__path_within(c->folder, real) || prov__path_within(c->project, real)))
        rc = prov__fail(PROV_EINVAL,
                        "the output '%s' holds the working folder, and an output is cleared before "
                        "each run; name the files or a subfolder",
                        text);
    else if (rc == PROV_OK && (prov__path_within(store, real) || prov__path_within(real, store)))
        rc = prov__fail(PROV_EINVAL, "the output '%s' overlaps the store; choose another place",
                        text);
    free(real);
    return rc;
}

static int compare_outputs(const void *a, const void *b)
{
    return strcmp(((const prov__output *)a)->place.name, ((const prov__output *)b)->place.name);
}

/* Sorts the outputs, and drops those that another one covers. */
static void settle(prov__command *c)
{
    size_t count = c->outputs.count;

    if (count > 1)
        qsort(c->outputs.items, count, sizeof *c->outputs.items, compare_outputs);
    c->outputs.count = 0;
    for (size_t i = 0; i < count; i++) {
        prov__output output = c->outputs.items[i];
        prov__output *cover = (prov__output *)prov__output_covering(c, output.place.name);

        if (cover) {
            cover->follow |= output.follow && compare_outputs(cover, &output) == 0;
            prov__place_clear(&output.place);
        } else {
            c->outputs.items[c->outputs.count++] = output;
        }
    }
}

static int record_labels(prov_process *process)
{
    const prov__command *c = process->state;
    json_t *labels = json_object(), *taken = json_object();
    int rc = prov__node_put(process->node, "outputs", labels);
    char label[128];

    for (size_t i = 0; i < c->outputs.count && rc == PROV_OK; i++) {
        const char *name = c->outputs.items[i].place.name;

        if ((rc = prov__name_label(label, taken, "out_", name)) == PROV_OK)
            rc = prov__value_set_bytes(labels, prov__name_shown(name), json_string(label));
    }
    json_decref(taken);
    return rc < 0 ? rc : prov__recipe_ignore(process->node, PROV__IGNORED_ATTRIBUTES, "outputs");
}

int prov__outputs_declare(prov_process *process)
{
    prov__command *c = process->state;
    int rc = PROV_OK;

    for (size_t i = 0; i < c->declared_outputs.count && rc == PROV_OK; i++) {
        const char *text = c->declared_outputs.items[i];
        prov__output output = {.follow = *text && text[strlen(text) - 1] == '/'};

        if (!*text)
            return prov__fail(PROV_EINVAL, "an output's path is empty; name a file or folder");
        if ((rc = PROV__RESERVE(&c->outputs)) < 0 ||
            (rc = prov__place_of(&output.place, c->project, c->folder, text)) < 0)
            return rc;
        c->outputs.items[c->outputs.count++] = output;
        rc = check_output(process, &output, text);
    }
    settle(c);
    return rc < 0 ? rc : record_labels(process);
}

int prov__outputs_imply(prov_process *process, const json_t *names)
{
    prov__command *c = process->state;
    size_t kept = 0, i;
    int rc = PROV_OK;

    for (i = 0; i < c->outputs.count; i++) {
        if (c->outputs.items[i].implied)
            prov__place_clear(&c->outputs.items[i].place);
        else
            c->outputs.items[kept++] = c->outputs.items[i];
    }
    c->outputs.count = kept;
    for (i = 0; i < json_array_size(names) && rc == PROV_OK &&
                (rc = PROV__RESERVE(&c->outputs)) == PROV_OK;
         i++) {
        prov__output output = {.implied = true};

        if ((rc = prov_json_to_bytes(&output.place.name, json_array_get(names, i))) == PROV_OK &&
            (rc = prov__path_is_plain(output.place.name) &&
                          !prov__path_within(output.place.name, PROV__STORE_NAME)
                      ? prov__path_join(&output.place.path, c->project, output.place.name)
                      : prov__fail(PROV_ECORRUPT, "a trace names '%s', outside the project",
                                   output.place.name)) == PROV_OK)
            c->outputs.items[c->outputs.count++] = output;
        else
            prov__place_clear(&output.place);
    }
    settle(c);
    return rc < 0 ? rc : record_labels(process);
}

const char *prov__output_label(const prov_node *command, const char *name)
{
    json_t *key = prov_json_from_bytes(prov__name_shown(name));
    json_t *label =
        json_object_get(json_object_get(command->attributes, "outputs"), json_string_value(key));

    json_decref(key);
    return json_string_value(label);
}

/* Makes a node of each output that `results` has. */
static int make_nodes(prov__ports *ports, prov_process *process)
{
    prov__command *c = process->state;
    int rc = prov__tree_settle(&c->results);

    for (size_t i = 0, first; i < c->outputs.count && rc == PROV_OK; i++) {
        const char *name = c->outputs.items[i].place.name,
                   *label = prov__output_label(process->node, name);
        prov_node *node = NULL;

        if (!label)
            return prov__fail_memory();
        if (prov__tree_range(&first, &c->results, name) > 0 &&
            (rc = prov__node_from_tree(&node, process->store, &c->results, name)) == PROV_OK)
            rc = prov__ports_add(ports, PROV_LINK_CREATE, label, node);
        prov_node_free(node);
    }
    return rc;
}

int prov__outputs_collect(const prov__output **missing, prov_process *process, const char *root)
{
    prov__command *c = process->state;
    prov__core *core = &process->store->core;
    int rc = PROV_OK;

    *missing = NULL;
    for (size_t i = 0; i < c->outputs.count && rc == PROV_OK; i++) {
        const prov__output *output = &c->outputs.items[i];
        struct stat info;
        char *path;

        if ((rc = prov__path_join(&path, root ? root : "/",
                                  process->submission ? output->place.name
                                                      : output->place.path + 1)) < 0)
            break;
        if ((output->follow ? stat : lstat)(path, &info) < 0 &&
            (errno == ENOENT || errno == ENOTDIR))
            *missing = *missing ? *missing : output;
        else if (output->implied && S_ISDIR(info.st_mode))
            rc = prov__tree_add(&c->results, output->place.name,
                                &(prov__entry){.kind = PROV__FOLDER});
        else
            rc =
                prov__tree_scan(&c->results, core, output->place.name, path,
                                &(prov__scan){.flags = output->follow ? PROV__SCAN_FOLLOW_TOP : 0});
        free(path);
    }
    if (rc == PROV_OK)
        rc = prov__tree_keep(&c->results, core, INT64_MAX, PROV__CHECK_INTACT);
    for (size_t i = 0; i < c->results.count && rc == PROV_OK; i++)
        if (c->results.items[i].origin && c->results.items[i].origin->changed)
            rc = prov__not_cached(process, "'%s' was still being written after the command ended",
                                  prov__name_shown(c->results.items[i].name));
    return rc < 0 ? rc : make_nodes(&process->outputs, process);
}

/* ---- A hit ---- */

/* Adds to `all` the files of one of a source's outputs, under their names. */
static int add_source_output(prov__tree *all, const char *shown, prov_node *node)
{
    const prov__tree *tree;
    bool is_file = strcmp(node->type, "data.file") == 0;
    char *root, *name;
    int rc = prov__string_printf(&root, "%s%s", *shown == '/' ? PROV__OUTSIDE : "", shown);

    if (rc == PROV_OK && (rc = prov__node_tree(&tree, node)) == PROV_OK && !is_file)
        rc = prov__tree_add(all, root, &(prov__entry){.kind = PROV__FOLDER});
    for (size_t i = 0; rc == PROV_OK && i < tree->count; i++) {
        if ((rc = prov__path_join(&name, root, is_file ? "" : tree->items[i].name)) == PROV_OK)
            rc = prov__tree_add(all, name, &tree->items[i]);
        free(name);
    }
    free(root);
    return rc;
}

int prov__outputs_of(prov__tree *out, const prov__source *source)
{
    const char *key;
    json_t *label;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(source->node->attributes, "outputs"), key, label) {
        const prov__port *port =
            json_is_string(label)
                ? prov__ports_find(&source->outputs, PROV_LINK_CREATE, json_string_value(label))
                : NULL;

        char *shown = NULL;

        if (port && rc == PROV_OK && (rc = prov__key_to_bytes(&shown, key)) == PROV_OK)
            rc = add_source_output(out, shown, port->node);

        free(shown);
    }
    return rc < 0 ? rc : prov__tree_settle(out);
}

int prov__outputs_pick(prov__verdict *verdict, const prov__source *source, prov__command *c)
{
    prov__tree all = {0};
    int rc = prov__outputs_of(&all, source);

    prov__tree_clear(&c->results);

    for (size_t i = 0, first; i < c->outputs.count && rc == PROV_OK && !verdict->reason; i++) {
        const char *name = c->outputs.items[i].place.name;

        if (prov__tree_range(&first, &all, name) == 0)
            prov__reject(verdict, "outputs", "node %" PRId64 " did not keep the output '%s'",
                         source->node->id, prov__name_shown(name));
        else
            rc = prov__tree_add_part(&c->results, &all, name);
    }
    prov__tree_clear(&all);
    return rc < 0 ? rc : prov__tree_settle(&c->results);
}

int prov__outputs_plan(prov_process *process)
{
    prov__command *c = process->state;
    int rc = PROV_OK;

    for (size_t i = 0, first; i < c->outputs.count && rc == PROV_OK; i++) {
        const prov__output *output = &c->outputs.items[i];

        if (!output->excused && prov__tree_range(&first, &c->results, output->place.name) > 0)
            rc = prov__restore_plan(&c->restore, &process->store->core, &c->results,
                                    output->place.name, output->place.path,
                                    (output->implied ? 0U : PROV__RESTORE_EXACT) |
                                        (output->follow ? PROV__RESTORE_FOLLOW : 0U));
    }
    return rc;
}

static int plan(prov__verdict *verdict, const prov__source *source, prov_process *process)
{
    prov__command *c = process->state;
    prov__core *core = &process->store->core;
    const prov__entry *missing = NULL;
    int rc = prov__tree_find_missing(&missing, core, &c->results,
                                     process->dry_run ? PROV__CHECK_INTACT : PROV__CHECK_PRESENT);

    if (rc < 0 || (rc = prov__outputs_plan(process)) < 0)
        return rc;
    c->up_to_date = prov__restore_is_idle(&c->restore);
    if (missing)
        return prov__reject(verdict, "evicted",
                            "the contents of '%s' from node %" PRId64 " are gone or damaged",
                            prov__name_shown(missing->name), source->node->id);
    if (!process->dry_run &&
        ((rc = prov__restore_stage(&c->restore, core)) == PROV_ECORRUPT || rc == PROV_ENOTFOUND))
        return prov__reject(verdict, "evicted", "stored contents from node %" PRId64 " are damaged",
                            source->node->id);
    return rc;
}

int prov__outputs_select(prov__verdict *verdict, prov__source *source, prov_process *process)
{
    prov__command *c = process->state;
    prov__ports selected = {0};
    int rc;

    prov__restore_clear(&c->restore);
    if ((rc = prov__outputs_pick(verdict, source, c)) == PROV_OK && !verdict->reason &&
        (rc = prov__streams_select(verdict, &selected, source, process)) == PROV_OK &&
        !verdict->reason && (rc = plan(verdict, source, process)) == PROV_OK && !verdict->reason)
        rc = make_nodes(&selected, process);
    prov__ports_clear(&source->outputs);
    source->outputs = selected;
    if (rc < 0 || verdict->reason)
        prov__restore_clear(&c->restore);
    return rc;
}

int prov__outputs_restore(prov_process *process)
{
    prov__command *c = process->state;
    const prov__tree *inputs = &process->node->tree;
    int64_t newest = 0;
    int rc = prov__set_aside(process->store, &c->restore.displaced);

    for (size_t i = 0; i < inputs->count; i++) {
        const prov__origin *origin = inputs->items[i].origin;

        if (origin && origin->stamp.modified > newest &&
            !(c->stdin_spool && strcmp(origin->path, c->stdin_spool) == 0))
            newest = origin->stamp.modified;
    }
    return rc < 0 ? rc : prov__restore_apply(&c->restore, newest);
}
