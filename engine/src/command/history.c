#include "command/history.h"

#include <stdlib.h>
#include <string.h>

#include <prov/validity.h>

#include "checkout/redirect.h"
#include "command/labels.h"
#include "command/outputs/results.h"
#include "command/redirected.h"
#include "command/types.h"
#include "file/path.h"
#include "graph/traverse.h"
#include "node/create.h"
#include "node/file_data.h"
#include "node/hash.h"
#include "node/link.h"
#include "node/output_paths.h"
#include "node/sql_names.h"
#include "node/write.h"
#include "tree/tree_table.h"

/* Past this many, the files of no known origin are linked as one folder. */
#define SEPARATE_FILES_MAX 64

/* A condition on `node`. */
#define HAS_NO_CREATOR                                                                             \
    "NOT EXISTS (SELECT 1 FROM link WHERE target = id AND type = " PROV__SQL_CREATE ")"

typedef struct linker {
    const prov_node *command;
    const char *stdin_name; /* may be NULL */
    prov_store *store;
    const prov__tree *files;
    const char *prefix;
    json_t *labels;        /* those that are taken */
    prov__node_set linked; /* the outputs that are linked already */

    /* The files come in the order of their names, so these serve for many in a row. */
    prov__strings output_folders; /* the paths of outputs above the latest file, outermost first */
    char *next_output;            /* the first path of an output at or after that file */
    bool no_more_outputs;
    prov__redirected_search redirected;

    const prov__entry *unknown[SEPARATE_FILES_MAX]; /* the first files that no run left */
    size_t unknown_count;                           /* of all such files */
} linker;

/* Standard input goes by the name of the file that it came from. */
static const char *name_of(const linker *self, const prov__entry *entry)
{
    if (self->stdin_name && strcmp(entry->name, PROV__STDIN_NAME) == 0)
        return self->stdin_name;
    return entry->name;
}

static int link_from(linker *self, int64_t id, const char *name)
{
    char label[PROV__FILE_LABEL_SIZE];
    int rc;

    if ((rc = prov__name_label(label, self->labels, self->prefix, name)) < 0)
        return rc;
    return prov__link_insert(self->store, id, PROV_LINK_INPUT_CALC, label, self->command->id);
}

/* One output may hold many of the files. */
static int link_once(linker *self, int64_t id, const char *name)
{
    int rc;

    if (prov__set_has(&self->linked, id))
        return PROV_OK;
    if ((rc = prov__set_put(&self->linked, id)) < 0)
        return rc;
    return link_from(self, id, name);
}

/* ---- Files that an earlier run left ---- */

/* Whether an output was ever left at this name. Names must be asked about in order. */
static int is_output_path(bool *out, linker *self, const char *name)
{
    bool is_past_next = !self->next_output || strcmp(self->next_output, name) < 0;
    int rc;

    if (is_past_next && !self->no_more_outputs) {
        if ((rc = prov__output_paths_first_from(&self->next_output, self->store, name)) < 0)
            return rc;
        self->no_more_outputs = !self->next_output;
    }
    *out = self->next_output && strcmp(self->next_output, name) == 0;
    return PROV_OK;
}

static int add_if_output_folder(linker *self, const char *name, size_t length)
{
    char *folder = strndup(name, length);
    bool is_output;

    if (!folder)
        return prov__fail_memory();

    int rc = prov__output_paths_has(&is_output, self->store, folder);
    if (rc == PROV_OK && is_output)
        rc = prov__strings_add(&self->output_folders, folder);
    free(folder);
    return rc;
}

/* Only the folders that `name` does not share with the file before it are asked about. */
static int update_output_folders(linker *self, const char *name, const char *previous)
{
    prov__strings *folders = &self->output_folders;
    int rc;

    while (folders->count > 0 && !prov__path_within(name, folders->items[folders->count - 1])) {
        folders->count--;
        prov__string_set(&folders->items[folders->count], NULL);
    }

    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/')) {
        size_t length = (size_t)(slash - name);

        if (strncmp(name, previous, length + 1) == 0)
            continue;
        if ((rc = add_if_output_folder(self, name, length)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* An output that holds a file, and the name at which it was left. */
typedef struct holder {
    int64_t id; /* 0 if there is none */
    const char *name;
} holder;

/* Looks for an output that was left at `name`, and holds this file as `inner`. */
static int find_holder_at(holder *out, const linker *self, const char *name, const char *inner,
                          const prov__entry *entry)
{
    out->name = name;
    return prov__output_paths_find_holder(&out->id, self->store, name, inner, &entry->digest);
}

/* The file may have been an output itself, or a part of one. The innermost comes first. */
static int find_holder(holder *out, linker *self, const char *name, const prov__entry *entry)
{
    bool is_in_order = name == entry->name;
    bool may_be_output = true;
    int rc;

    *out = (holder){0};
    if (is_in_order && (rc = is_output_path(&may_be_output, self, name)) < 0)
        return rc;
    if (may_be_output && (rc = find_holder_at(out, self, name, prov__path_leaf(name), entry)) < 0)
        return rc;

    for (size_t i = self->output_folders.count; i > 0 && !out->id; i--) {
        const char *folder = self->output_folders.items[i - 1];

        if ((rc = find_holder_at(out, self, folder, prov__path_within(name, folder), entry)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Links the streams that the file at `path` holds among other things. */
static int link_parts(linker *self, const char *name, const char *path)
{
    prov__ids streams = {0};
    char *part_name = NULL;
    int rc = prov__redirect_find_parts(&streams, self->store, path);

    if (rc == PROV_OK && streams.count > 0)
        rc = prov__string_printf(&part_name, "part of %s", prov__name_shown(name));
    for (size_t i = streams.count; i > 0 && rc == PROV_OK; i--)
        rc = link_once(self, streams.items[i - 1], part_name);
    free(part_name);
    prov__ids_clear(&streams);
    return rc;
}

/* Links the newest output or redirected stream that is this file. If there is none, *found is false
 * even if parts of the file were linked. */
static int link_maker(bool *found, linker *self, const char *name, const prov__entry *entry)
{
    char *path = NULL;
    int64_t stream = 0;
    holder made;
    int rc;

    if ((rc = find_holder(&made, self, name, entry)) < 0)
        goto done;
    if ((rc = prov__redirected_locate(&path, &self->redirected, name)) < 0)
        goto done;
    if (path && (rc = prov__redirect_find_whole(&stream, self->store, path, &entry->digest)) < 0)
        goto done;
    if (stream > made.id)
        made = (holder){.id = stream, .name = name};

    *found = made.id != 0;
    if (*found)
        rc = link_once(self, made.id, made.name);
    else if (path)
        rc = link_parts(self, name, path);
done:
    free(path);
    return rc;
}

static void note_unknown(linker *self, const prov__entry *entry)
{
    if (self->unknown_count < SEPARATE_FILES_MAX)
        self->unknown[self->unknown_count] = entry;
    self->unknown_count++;
}

static int link_makers(linker *self)
{
    const char *previous = "";

    for (size_t i = 0; i < self->files->count; i++) {
        const prov__entry *entry = &self->files->items[i];
        const char *name = name_of(self, entry);
        bool found = false;
        int rc;

        if (!prov__entry_is_file(entry))
            continue;
        if ((rc = update_output_folders(self, name, previous)) < 0)
            return rc;
        if ((rc = link_maker(&found, self, name, entry)) < 0)
            return rc;
        if (!found)
            note_unknown(self, entry);
        previous = name;
    }
    return PROV_OK;
}

/* ---- Files of no known origin ---- */

/* Links the newest equal node that no calculation made, or else stores this one. */
static int link_shared(linker *self, prov_node *node, const char *name)
{
    int64_t id;
    int rc;

    if ((rc = prov__node_hash(node)) < 0)
        return rc;

    rc = prov__query_integer(&id, PROV__DB(self->store),
                             "SELECT id FROM node "
                             "WHERE hash = ?1 AND rank IS NULL AND " HAS_NO_CREATOR " "
                             "ORDER BY id DESC",
                             PROV__ARGS(arg_digest(&node->hash)));
    if (rc < 0)
        return rc;
    if (id)
        return link_from(self, id, name);

    if ((rc = prov__node_write(node)) < 0)
        return rc;
    return link_from(self, node->id, name);
}

static int link_file(linker *self, const prov__entry *entry)
{
    const char *name = name_of(self, entry);
    prov__tree tree = {0};
    prov_node *node = NULL;
    int rc;

    if ((rc = prov__tree_add(&tree, name, entry)) < 0)
        goto done;
    if ((rc = prov__node_from_tree(&node, self->store, &tree, name)) < 0)
        goto done;
    rc = link_shared(self, node, name);

done:
    prov_node_free(node);
    prov__tree_clear(&tree);
    return rc;
}

static int store_folder(int64_t *id, prov_store *store, int64_t tree)
{
    prov_node *node;
    int rc;

    if ((rc = prov__node_new(&node, store, PROV_DATA, "data.folder", NULL)) < 0)
        return rc;
    node->tree_id = tree;
    rc = prov__node_write(node);
    *id = node->id;
    prov_node_free(node);
    return rc;
}

/* For the files in the key, the folder shares the command's own tree, and so costs one row. */
static int link_as_folder(linker *self)
{
    const prov_node *command = self->command;
    int64_t tree = command->tree_id;
    int64_t id;
    int rc;

    if (self->files != &command->tree &&
        (rc = prov__tree_save(&tree, &self->store->core, self->files)) < 0)
        return rc;

    rc = prov__query_integer(&id, PROV__DB(self->store),
                             "SELECT id FROM node "
                             "WHERE tree = ?1 AND type = 'data.folder' AND " HAS_NO_CREATOR,
                             PROV__ARGS(arg_int(tree)));
    if (rc < 0)
        return rc;
    if (!id && (rc = store_folder(&id, self->store, tree)) < 0)
        return rc;
    return link_from(self, id, "set");
}

static int link_unknown(linker *self)
{
    int rc;

    if (self->unknown_count > SEPARATE_FILES_MAX)
        return link_as_folder(self);

    for (size_t i = 0; i < self->unknown_count; i++)
        if ((rc = link_file(self, self->unknown[i])) < 0)
            return rc;
    return PROV_OK;
}

int prov__history_link_node(const prov_node *command, const char *project, const char *stdin_name,
                            const prov__tree *files, const char *prefix)
{
    linker self = {
        .command = command,
        .stdin_name = stdin_name,
        .store = command->store,
        .files = files,
        .prefix = prefix,
        .labels = json_object(),
    };

    int rc = prov__redirected_begin(&self.redirected, self.store, project);
    if (rc == PROV_OK)
        rc = link_makers(&self);
    if (rc == PROV_OK)
        rc = link_unknown(&self);

    json_decref(self.labels);
    prov__set_clear(&self.linked);
    prov__strings_clear(&self.output_folders);
    prov__redirected_clear(&self.redirected);
    free(self.next_output);
    return rc;
}

int prov__history_link(prov_process *process, const prov__tree *files, const char *prefix)
{
    const prov__command *command = process->state;

    return prov__history_link_node(process->node, command->plan.project, command->plan.stdin_name,
                                   files, prefix);
}

/* ---- Outputs ---- */

int prov__history_note_outputs(prov_process *process)
{
    const prov__command *command = process->state;
    bool is_clone = prov_node_cached_from(process->node) != NULL;

    for (size_t i = 0; i < command->plan.outputs.count; i++) {
        const prov__output *output = &command->plan.outputs.items[i];
        const prov_node *node = prov__output_node(process, output);
        int rc;

        if (!node)
            continue;
        if ((rc = prov__output_paths_add(node, output->place.name, output->premade, is_clone)) < 0)
            return rc;
    }
    return PROV_OK;
}
