/* Declared outputs: listing them, collecting them after a run, and reading those of a source. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "command/command.h"
#include "command/outputs/places.h"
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

bool prov__output_is_bare_folder(const prov__command *command, const prov__output *output)
{
    const prov__entry *result = prov__tree_find(&command->results, output->place.name);

    return output->implied && (!result || result->kind == PROV__FOLDER);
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
            prov__output_clear(&output);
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

    if (c->outputs_declared)
        return PROV_OK;
    c->outputs_declared = true;
    for (size_t i = 0; i < c->declared_outputs.count && rc == PROV_OK; i++) {
        const char *text = c->declared_outputs.items[i];
        prov__output output = {.follow = *text && text[strlen(text) - 1] == '/'};

        if (!*text)
            return prov__fail(PROV_EINVAL, "an output's path is empty; name a file or folder");
        if ((rc = PROV__RESERVE(&c->outputs)) < 0 ||
            (rc = prov__place_of(&output.place, c->project, c->folder, text)) < 0)
            return rc;
        if ((rc = prov__output_locate(&output, process)) == PROV_OK)
            rc = prov__output_check(&output, process);
        c->outputs.items[c->outputs.count++] = output;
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
            prov__output_clear(&c->outputs.items[i]);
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
                                   output.place.name)) == PROV_OK &&
            (rc = prov__output_locate(&output, process)) == PROV_OK)
            c->outputs.items[c->outputs.count++] = output;
        else
            prov__output_clear(&output);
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

int prov__outputs_make_nodes(prov__ports *ports, prov_process *process)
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

/* ---- After a run ---- */

static bool is_not_spared(const char *name, bool folder, void *command)
{
    return folder || !prov__tree_find(&((prov__command *)command)->spared, name);
}

static bool was_left_behind_link(const prov__entry *entry, void *found_before)
{
    return entry->kind == PROV__FOLDER && prov__tree_holds(found_before, entry->name);
}

static int keep_as_users_link(prov_process *process, prov__output *output)
{
    prov__command *command = process->state;
    int rc;

    prov__string_set(&output->behind, NULL);
    rc = prov__tree_scan(&command->results, &process->store->core, output->place.name, output->real,
                         &(prov__scan){0});
    if (rc < 0)
        return rc;
    return prov__tree_add(&command->users_own, output->place.name,
                          &command->results.items[command->results.count - 1]);
}

/* The link is as it was, and what lay behind it was not cleared. Only what is new is the run's. */
static int collect_behind_uncleared_link(prov_process *process, prov__output *output)
{
    prov__command *command = process->state;
    prov__tree *before = &command->clearing.behind_link;
    size_t first = command->results.count;
    int rc = prov__not_cached(process,
                              "the link '%s' led to files that the command may have read; "
                              "a '/' after its name has them set aside from the first run on",
                              prov__name_shown(output->place.name));

    if (rc == PROV_OK)
        rc = prov__tree_scan_changes(&command->results, &process->store->core, before,
                                     output->place.name, output->behind);
    if (rc < 0)
        return rc;
    prov__tree_drop(&command->results, first, was_left_behind_link, before);
    prov__tree_drop(&command->results, first, prov__command_spares, command);
    if (command->results.count == first)
        return keep_as_users_link(process, output);

    struct stat info;
    output->premade = stat(output->behind, &info) == 0 && S_ISDIR(info.st_mode);
    return PROV_OK;
}

static int collect_at(bool *found, prov_process *process, const prov__output *output,
                      const char *path)
{
    prov__command *command = process->state;
    prov__scan scan = {.flags = output->follow ? PROV__SCAN_FOLLOW_TOP : 0,
                       .wanted = is_not_spared,
                       .context = command};
    struct stat info = {0};

    int error = (output->follow ? stat(path, &info) : lstat(path, &info)) < 0 ? errno : 0;
    *found = error != ENOENT && error != ENOTDIR;
    if (!*found)
        return PROV_OK;
    if (output->implied && S_ISDIR(info.st_mode)) {
        prov__entry folder = {.kind = PROV__FOLDER,
                              .privacy = prov__privacy_inside((prov__privacy){0}, info.st_mode)};

        return prov__tree_add(&command->results, output->place.name, &folder);
    }
    return prov__tree_scan(&command->results, &process->store->core, output->place.name, path,
                           &scan);
}

static int collect_here(bool *found, prov_process *process, prov__output *output)
{
    int rc = prov__output_locate_again(output, process);

    *found = true;
    if (rc < 0 || prov__output_is_log(process->state, output))
        return rc;
    if (output->behind && output->link_in_doubt)
        return collect_behind_uncleared_link(process, output);
    return collect_at(found, process, output, prov__output_path(output));
}

static int collect_under_root(bool *found, prov_process *process, const prov__output *output,
                              const char *root)
{
    const char *inside = process->submission ? output->place.name : output->place.path + 1;
    bool found_logs;
    char *path;
    int rc = prov__outputs_spare_streams(&found_logs, process);

    *found = true;
    if (rc < 0 || prov__output_is_log(process->state, output))
        return rc;
    if ((rc = prov__path_join(&path, root, inside)) == PROV_OK)
        rc = collect_at(found, process, output, path);
    free(path);
    return rc;
}

int prov__outputs_collect(const prov__output **missing, prov_process *process, const char *root)
{
    prov__command *c = process->state;
    int rc = PROV_OK;

    *missing = NULL;
    for (size_t i = 0; i < c->outputs.count && rc == PROV_OK; i++) {
        prov__output *output = &c->outputs.items[i];
        bool found;

        if (root)
            rc = collect_under_root(&found, process, output, root);
        else
            rc = collect_here(&found, process, output);
        if (rc == PROV_OK && !found && !*missing)
            *missing = output;
    }
    if (rc == PROV_OK)
        rc = prov__tree_keep(&c->results, &process->store->core, INT64_MAX, PROV__CHECK_INTACT);
    for (size_t i = 0; i < c->results.count && rc == PROV_OK; i++)
        if (c->results.items[i].origin && c->results.items[i].origin->changed)
            rc = prov__not_cached(process, "'%s' was still being written after the command ended",
                                  prov__name_shown(c->results.items[i].name));
    if (rc < 0)
        return rc;
    return prov__outputs_make_nodes(&process->outputs, process);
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
