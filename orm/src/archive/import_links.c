#include "archive/import.h"
#include "base/error.h"
#include "node/hash.h"
#include "text/utf8.h"
#include <inttypes.h>
#include <string.h>

typedef struct link {
    int64_t source, target;
    prov_link_type type;
    const char *label;
} link;

static int refuse(prov__import *import, int64_t id, const char *problem, const char *label)
{
    prov_node *node;
    int rc = prov_node_load_id(&node, import->store, id);

    if (rc == PROV_OK)
        rc = prov__fail(PROV_ELINK, "cannot import '%s': node %s %s%s%.255s%s",
                        import->archive.path, node->uuid_text, problem, label ? " '" : "",
                        label ? label : "", label ? "'" : "");
    prov_node_free(node);
    return rc;
}

static int is_hashed(prov_store *store, const link *l)
{
    prov_node *node;
    int rc = prov_node_load_id(&node, store, l->target);

    rc = rc < 0 ? rc : prov__input_is_hashed(node, l->label);
    prov_node_free(node);
    return rc;
}

/* 1 if it is new. A calculation that we have can gain no output, and no input that would be hashed.
 */
static int check_link(prov__import *import, const link *l)
{
    prov__db *db = PROV__DB(import->store);
    const prov__arg *args =
        PROV__ARGS(arg_int(l->source), arg_int(l->type), arg_text(l->label), arg_int(l->target));
    int64_t other;
    int rc = prov__query_int(
        &other, db,
        l->type & PROV_LINKS_INPUT
            ? "SELECT source = ?1 FROM link WHERE target = ?4 AND type = ?2 AND label = ?3"
        : l->type == PROV_LINK_RETURN
            ? "SELECT target = ?4 FROM link WHERE source = ?1 AND type = ?2 AND label = ?3"
            : "SELECT source = ?1 AND label = ?3 FROM link WHERE target = ?4 AND type = ?2",
        args);

    if (rc < 0 || other)
        return rc < 0 ? rc : 0;
    if (rc > 0)
        return refuse(import, l->type == PROV_LINK_RETURN ? l->source : l->target,
                      l->type & PROV_LINKS_INPUT    ? "has two inputs"
                      : l->type == PROV_LINK_RETURN ? "has two outputs"
                                                    : "has a second creator or caller, through",
                      l->label);
    if (l->type == PROV_LINK_CREATE &&
        (rc = prov__query_int(NULL, db,
                              "SELECT ?4 FROM link WHERE source = ?1 AND type = ?2 AND label = ?3",
                              args)) != 0)
        return rc < 0 ? rc : refuse(import, l->source, "has two outputs", l->label);
    if (l->type & PROV_LINKS_INPUT && l->target < import->first &&
        (rc = is_hashed(import->store, l)) < 0)
        return rc;
    if (rc > 0 || (l->type == PROV_LINK_CREATE && l->source < import->first))
        return refuse(import, l->type == PROV_LINK_CREATE ? l->source : l->target,
                      "is in the store without the link", l->label);
    return 1;
}

/* A cycle must have a link that goes against the order of ids, or that joins two nodes that we had.
 */
static int import_link(prov__ids *suspects, prov__import *import, const prov__rows *rows)
{
    link l = {prov__column_int(rows, 0), prov__column_int(rows, 1),
              prov__link_type_between(prov__column_text(rows, 4),
                                      (prov_kind)prov__column_int(rows, 2),
                                      (prov_kind)prov__column_int(rows, 3)),
              prov__column_text(rows, 5)};
    int rc;

    if (!l.source || !l.target)
        return prov__fail(PROV_ELINK,
                          "cannot import '%s': the link '%.255s' from %" PRId64 " to %" PRId64
                          " names a node that the archive lacks",
                          import->archive.path, l.label, prov__column_int(rows, 6),
                          prov__column_int(rows, 7));
    if (!l.type || !*l.label || strlen(l.label) > 255 || prov__utf8_check(l.label, "") < 0)
        return refuse(import, l.source, "cannot have a link of that type or label:", l.label);
    if ((rc = check_link(import, &l)) <= 0 ||
        (rc = prov__link_insert(import->store, l.source, l.type, l.label, l.target)) < 0)
        return rc;
    import->links++;
    return l.source >= l.target || l.target < import->first ? prov__ids_add(suspects, l.target)
                                                            : PROV_OK;
}

static int hash_processes(prov__import *import)
{
    int64_t id = import->first - 1;
    int rc;

    while ((rc = prov__query_int(&id, PROV__DB(import->store),
                                 "SELECT id FROM node WHERE id > ?1 AND kind > 1",
                                 PROV__ARGS(arg_int(id)))) > 0) {
        prov_node *node;

        if ((rc = prov_node_load_id(&node, import->store, id)) == PROV_OK)
            rc = prov__node_rehash(&(bool){false}, node, false);
        prov_node_free(node);
        if (rc < 0)
            break;
    }
    return rc;
}

int prov__import_links(prov__import *import)
{
    prov__rows rows = prov__query(&import->archive.db,
                                  "SELECT a.ours, b.ours, a.kind, b.kind, coalesce(type, ''), "
                                  "coalesce(label, ''), input_id, output_id FROM db_dblink"
                                  " LEFT JOIN known_node AS a ON a.theirs = input_id LEFT JOIN "
                                  "known_node AS b ON b.theirs = output_id",
                                  NULL);
    prov__ids suspects = {0};
    int64_t member = 0;
    int rc;

    while ((rc = prov__next(&rows)) > 0 && (rc = import_link(&suspects, import, &rows)) == PROV_OK)
        continue;
    prov__finish(&rows);
    if (rc == PROV_OK && (rc = prov__find_cycle(&member, import->store, &suspects)) == PROV_OK)
        rc = member ? refuse(import, member, "is part of a cycle", NULL) : hash_processes(import);
    prov__ids_clear(&suspects);
    return rc;
}
