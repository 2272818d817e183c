/* Walking the nodes that pass a filter, a page of ids at a time. */
#include <stdlib.h>

#include "base/error.h"
#include "node/node.h"

#define CONDITIONS                                                                                 \
    "id > ?1 AND id <= ?2 AND kind & ?3 AND (?4 IS NULL OR type GLOB ?4) "                         \
    "AND (?5 IS NULL OR process_type GLOB ?5) AND (?6 IS NULL OR computer = ?6) "                  \
    "AND (?7 IS NULL OR created >= ?7) AND (?8 IS NULL OR created < ?8) "

typedef struct selection {
    prov_filter filter;
    prov__db *db;
    char *type, *process_type;
    int64_t computer, after, newest;
    prov__digest hash;
} selection;

/* Only "*" is special in our patterns. */
static int to_glob(char **out, const char *pattern)
{
    prov__buffer glob = {0};

    if (!pattern)
        return PROV_OK;
    for (; *pattern; pattern++)
        prov__buffer_printf(&glob, *pattern == '?' || *pattern == '[' ? "[%c]" : "%c", *pattern);
    return prov__buffer_take(out, &glob);
}

static int select_ids(prov__ids *ids, const selection *s, const char *sql, int64_t count)
{
    const prov_filter *f = &s->filter;

    ids->count = 0;
    return prov__query_ids(ids, s->db, sql,
                           PROV__ARGS(arg_int(s->after), arg_int(s->newest),
                                      arg_int(f->kinds ? f->kinds : ~0U), arg_text(s->type),
                                      arg_text(s->process_type), arg_id(s->computer),
                                      arg_id(f->since), arg_id(f->until),
                                      arg_digest(f->hash ? &s->hash : NULL), arg_int(count)));
}

static int prepare(selection *s, prov_store *store, const prov_filter *filter)
{
    const prov_filter *f = &s->filter;
    char uuid[PROV_UUID_SIZE];
    int rc;

    if ((rc = prov__sized_copy(&s->filter, sizeof *f, filter, sizeof *f, "prov_filter")) < 0 ||
        (rc = to_glob(&s->type, f->type)) < 0 ||
        (rc = to_glob(&s->process_type, f->process_type)) < 0 ||
        (f->computer && (rc = prov__computer_find(&s->computer, uuid, store, f->computer)) < 0))
        return rc;
    if (f->hash && !prov__digest_parse(&s->hash, f->hash))
        return prov__fail(PROV_EINVAL, "'%s' is not a hash of 64 hex digits", f->hash);
    rc = prov__query_int(&s->newest, s->db, "SELECT max(id) FROM node", NULL);
    return rc < 0 ? rc : PROV_OK;
}

int prov_store_each_node(prov_store *store, const prov_filter *filter, prov_node_fn *visit,
                         void *context)
{
    selection s = {0};
    prov__ids ids = {0};
    int rc;

    if (!store || !visit)
        return prov__fail_null();
    s.db = PROV__DB(store);
    rc = prepare(&s, store, filter);
    if (rc == PROV_OK && s.filter.last > 0 &&
        (rc = select_ids(&ids, &s,
                         s.filter.hash ? "SELECT id FROM node WHERE hash = ?9 AND " CONDITIONS
                                         "ORDER BY +id DESC LIMIT 1 OFFSET ?10"
                                       : "SELECT id FROM node WHERE " CONDITIONS
                                         "ORDER BY id DESC LIMIT 1 OFFSET ?10",
                         s.filter.last)) == PROV_OK &&
        ids.count > 0)
        s.after = ids.items[0];
    /* The index of hashes is not in order of id, so its pages are large. */
    while (rc == PROV_OK &&
           (rc = select_ids(&ids, &s,
                            s.filter.hash ? "SELECT id FROM node WHERE hash = ?9 AND " CONDITIONS
                                            "ORDER BY +id LIMIT ?10"
                                          : "SELECT id FROM node WHERE " CONDITIONS
                                            "ORDER BY id LIMIT ?10",
                            s.filter.hash ? 262144 : 1024)) == PROV_OK &&
           ids.count > 0) {
        s.after = ids.items[ids.count - 1];
        rc = prov__nodes_visit(store, &ids, visit, context);
    }
    prov__ids_clear(&ids);
    free(s.type);
    free(s.process_type);
    return rc;
}
