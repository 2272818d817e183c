/* Joining separate runs into one graph: an input that an earlier run left is linked from that run's
 * output. Any other gets a node that all its users share. */
#include <stdlib.h>
#include <string.h>

#include "command/command.h"
#include "file/path.h"
#include "graph/traverse.h"
#include "node/hash.h"
#include "node/sql_names.h"

/* Past this many, the files of no known origin are linked as one folder. */
#define SEPARATE_FILES_MAX 64

typedef struct linker {
    prov_process *process;
    const prov__tree *files;
    const char *prefix;
    prov__db *db;
    json_t *labels;
    prov__node_set linked;
    char *next_product; /* the first product's path at or after the latest name asked about */
    bool no_more_products;
    const prov__entry *unknown[SEPARATE_FILES_MAX];
    size_t unknown_count;
} linker;

static int link_from(linker *l, int64_t id, const char *name)
{
    char label[128];
    int rc = prov__name_label(label, l->labels, l->prefix, name);

    return rc < 0 ? rc
                  : prov__link_insert(l->process->store, id, PROV_LINK_INPUT_CALC, label,
                                      l->process->node->id);
}

/* Names come in order, so most are settled by the answer for the one before. */
static int is_product(linker *l, const char *name)
{
    if (!l->no_more_products && (!l->next_product || strcmp(l->next_product, name) < 0)) {
        prov__rows rows =
            prov__query(l->db, "SELECT path FROM product WHERE path >= ?1 ORDER BY path",
                        PROV__ARGS(arg_text(name)));
        int rc = prov__next(&rows);

        l->no_more_products = rc == 0;
        if (rc > 0)
            rc = prov__string_set(&l->next_product, prov__column_text(&rows, 0));
        prov__finish(&rows);
        if (rc < 0)
            return rc;
    }
    return !l->no_more_products && strcmp(l->next_product, name) == 0;
}

/* 1 if the output that was left at `root` held this file as `inner`, and is now linked. */
static int link_product(linker *l, const char *root, const char *inner, const prov__entry *entry)
{
    int64_t id;
    int rc =
        prov__query_int(&id, l->db,
                        "SELECT max(node) FROM tree_entry CROSS JOIN product USING (tree) "
                        "WHERE digest = ?1 AND name = ?2 AND path = ?3",
                        PROV__ARGS(arg_digest(&entry->digest), arg_text(inner), arg_text(root)));

    if (rc < 0 || !id)
        return rc < 0 ? rc : 0;
    if ((rc = prov__set_add(&l->linked, id)) > 0)
        rc = link_from(l, id, root);
    return rc < 0 ? rc : 1;
}

/* Keeps in `roots` the folders above `name` that some command has left as an output. */
static int update_roots(linker *l, prov__strings *roots, const char *name, const char *previous)
{
    int rc = PROV_OK;

    while (roots->count > 0 && !prov__path_within(name, roots->items[roots->count - 1]))
        prov__string_set(&roots->items[--roots->count], NULL);
    for (const char *slash = name; rc >= 0 && (slash = strchr(slash, '/')); slash++) {
        size_t length = (size_t)(slash - name);
        char *folder;

        if (strncmp(name, previous, length + 1) == 0)
            continue;
        if (!(folder = strndup(name, length)))
            return prov__fail_memory();
        rc = prov__query_int(NULL, l->db, "SELECT 1 FROM product WHERE path = ?1",
                             PROV__ARGS(arg_text(folder)));
        if (rc > 0)
            rc = prov__strings_add(roots, folder);
        free(folder);
    }
    return rc < 0 ? rc : PROV_OK;
}

static int link_entry(linker *l, const prov__strings *roots, const char *name,
                      const prov__entry *entry, bool in_order)
{
    int rc = in_order ? is_product(l, name) : 1;

    if (rc > 0)
        rc = link_product(l, name, prov__path_leaf(name), entry);
    for (size_t i = roots->count; rc == 0 && i-- > 0;)
        rc = link_product(l, roots->items[i], prov__path_within(name, roots->items[i]), entry);
    if (rc == 0 && l->unknown_count++ < SEPARATE_FILES_MAX)
        l->unknown[l->unknown_count - 1] = entry;
    return rc < 0 ? rc : PROV_OK;
}

static const char *name_of(const prov__command *c, const prov__entry *entry)
{
    return c->stdin_name && strcmp(entry->name, PROV__STDIN_NAME) == 0 ? c->stdin_name
                                                                       : entry->name;
}

static int link_products(linker *l)
{
    const prov__tree *tree = l->files;
    prov__strings roots = {0};
    const char *previous = "";
    int rc = PROV_OK;

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++) {
        const prov__entry *entry = &tree->items[i];
        const char *name = name_of(l->process->state, entry);

        if (prov__entry_is_file(entry) &&
            (rc = update_roots(l, &roots, name, previous)) == PROV_OK) {
            rc = link_entry(l, &roots, name, entry, name == entry->name);
            previous = name;
        }
    }
    prov__strings_clear(&roots);
    return rc;
}

/* Links the newest equal node that no calculation made, or else stores this one. */
static int link_shared(linker *l, prov_node *node, const char *name)
{
    int64_t id;
    int rc;

    if ((rc = prov__node_hash(node)) < 0 ||
        (rc = prov__query_int(
             &id, l->db,
             "SELECT id FROM node WHERE hash = ?1 AND rank IS NULL AND NOT EXISTS"
             " (SELECT 1 FROM link WHERE target = id AND type = 4) ORDER BY id DESC",
             PROV__ARGS(arg_digest(&node->hash)))) < 0 ||
        (!id && (rc = prov__node_write(node)) < 0))
        return rc;
    return link_from(l, id ? id : node->id, name);
}

static int link_file(linker *l, const prov__entry *entry)
{
    const char *name = name_of(l->process->state, entry);
    prov__tree tree = {0};
    prov_node *node = NULL;
    int rc;

    if ((rc = prov__tree_add(&tree, name, entry)) == PROV_OK &&
        (rc = prov__node_from_tree(&node, l->process->store, &tree, name)) == PROV_OK)
        rc = link_shared(l, node, name);
    prov_node_free(node);
    prov__tree_clear(&tree);
    return rc;
}

/* For declared files it shares the process's own tree, and so costs one row. */
static int link_folder(linker *l)
{
    prov_node *process = l->process->node, *node = NULL;
    int64_t id = 0, tree = process->tree_id;
    int rc = l->files == &process->tree ? PROV_OK
                                        : prov__tree_save(&tree, &process->store->core, l->files);

    if (rc == PROV_OK)
        rc = prov__query_int(
            &id, l->db,
            "SELECT id FROM node WHERE tree = ?1 AND type = 'data.folder' AND NOT EXISTS"
            " (SELECT 1 FROM link WHERE target = id AND type = 4)",
            PROV__ARGS(arg_int(tree)));

    if (rc == 0 &&
        (rc = prov__node_new(&node, process->store, PROV_DATA, "data.folder", NULL)) == PROV_OK) {
        node->tree_id = tree;
        rc = prov__node_write(node);
        id = node->id;
    }
    prov_node_free(node);
    return rc < 0 ? rc : link_from(l, id, "set");
}

int prov__history_link(prov_process *process, const prov__tree *files, const char *prefix)
{
    linker l = {.process = process,
                .files = files,
                .prefix = prefix,
                .db = PROV__DB(process->store),
                .labels = json_object()};
    int rc = link_products(&l);

    if (rc == PROV_OK && l.unknown_count > SEPARATE_FILES_MAX)
        rc = link_folder(&l);
    for (size_t i = 0;
         l.unknown_count <= SEPARATE_FILES_MAX && i < l.unknown_count && rc == PROV_OK; i++)
        rc = link_file(&l, l.unknown[i]);
    json_decref(l.labels);
    prov__set_clear(&l.linked);
    free(l.next_product);
    return rc;
}

int prov__history_note_outputs(prov_process *process)
{
    const prov__command *c = process->state;
    int rc = PROV_OK;

    for (size_t i = 0; i < c->outputs.count && rc == PROV_OK; i++) {
        const prov__output *output = &c->outputs.items[i];
        const char *label = prov__output_label(process->node, output->place.name);
        const prov__port *port =
            label ? prov__ports_find(&process->outputs, PROV_LINK_CREATE, label) : NULL;

        /* A hit does not learn who makes the folder, and so leaves what a real run found. */
        if (port)
            rc = prov__execute(
                PROV__DB(process->store),
                "INSERT INTO product VALUES (?1, ?2, ?3, ?4) ON CONFLICT (path, tree) "
                "DO UPDATE SET node = ?3, premade = iif(?5, premade, ?4)",
                PROV__ARGS(arg_text(output->place.name), arg_int(port->node->tree_id),
                           arg_int(port->node->id), arg_int(output->premade),
                           arg_int(process->node->cached_from_text[0] != '\0')));
    }
    return rc;
}

int prov__history_has_product(bool *out, prov_store *store, const char *name, int64_t tree)
{
    return prov__query_exists(out, PROV__DB(store),
                              "SELECT 1 FROM product WHERE path = ?1 AND tree = ?2",
                              PROV__ARGS(arg_text(name), arg_int(tree)));
}

int prov__history_is_premade(bool *out, prov_store *store, const char *name)
{
    bool made_by_a_command;
    int rc = prov__query_exists(&made_by_a_command, PROV__DB(store),
                                "SELECT 1 FROM product WHERE path = ?1 AND NOT premade",
                                PROV__ARGS(arg_text(name)));

    *out = !made_by_a_command;
    return rc;
}

/* An output also holds the inputs that stayed inside it, and the command did not write those. */
int prov__history_was_written(bool *out, prov_store *store, const char *output, const char *name,
                              const prov__digest *digest)
{
    return prov__query_exists(
        out, PROV__DB(store),
        "SELECT 1 FROM tree_entry AS made CROSS JOIN product USING (tree)"
        "  CROSS JOIN link ON link.target = product.node AND link.type = " PROV__SQL_CREATE
        "  CROSS JOIN node AS maker ON maker.id = link.source "
        "WHERE made.digest = ?1 AND made.name = ?2 AND path = ?3"
        "  AND NOT EXISTS (SELECT 1 FROM tree_entry AS taken"
        "      WHERE taken.tree = maker.tree AND taken.name = ?4 AND taken.digest = ?1)",
        PROV__ARGS(arg_digest(digest), arg_text(prov__path_within(name, output)), arg_text(output),
                   arg_text(name)));
}
