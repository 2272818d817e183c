/* Walking the nodes that pass a filter, a page of ids at a time. */
#include <prov/node.h>
#include <stdlib.h>

#include "base/arguments.h"
#include "base/buffer.h"
#include "base/error.h"
#include "node/computer.h"
#include "node/handle.h"
#include "node/load.h"

/* The index of hashes is not in order of id, so each page by hash costs a sort of all matches. */
#define PAGE_SIZE_BY_HASH 262144
#define PAGE_SIZE_BY_ID   1024

#define CONDITIONS                                                                                 \
    " id > ?1 AND id <= ?2"                                                                        \
    " AND kind & ?3"                                                                               \
    " AND (?4 IS NULL OR type GLOB ?4)"                                                            \
    " AND (?5 IS NULL OR process_type GLOB ?5)"                                                    \
    " AND (?6 IS NULL OR computer = ?6)"                                                           \
    " AND (?7 IS NULL OR created >= ?7)"                                                           \
    " AND (?8 IS NULL OR created < ?8)"

/* The "+" keeps SQLite from walking the whole table in order of id. */
#define MATCHES_BY_HASH "SELECT id FROM node WHERE hash = ?9 AND" CONDITIONS " ORDER BY +id"
#define MATCHES_BY_ID   "SELECT id FROM node WHERE" CONDITIONS " ORDER BY id"

typedef struct filter_walk {
    prov_store *store;
    prov_filter filter;

    /* The filter's fields, as SQL needs them. */
    char *type_glob;
    char *process_type_glob;
    int64_t computer;
    prov__digest hash;

    int64_t after;  /* the id at which the next page begins, exclusive */
    int64_t newest; /* nodes that are stored during the walk are not visited */
    prov__ids page;
} filter_walk;

/* Only "*" is special in our patterns, so GLOB's other signs are put in brackets. */
static int to_glob(char **out, const char *pattern)
{
    prov__buffer glob = {0};

    if (!pattern)
        return PROV_OK;

    for (const char *next = pattern; *next; next++) {
        if (*next == '?' || *next == '[')
            prov__buffer_printf(&glob, "[%c]", *next);
        else
            prov__buffer_add(&glob, next, 1);
    }
    return prov__buffer_take(out, &glob);
}

static int read_filter(filter_walk *walk, const prov_filter *given)
{
    prov_filter *filter = &walk->filter;
    char uuid[PROV_UUID_SIZE];
    int rc;

    if ((rc = prov__sized_copy(filter, sizeof *filter, given, sizeof *filter, "prov_filter")) < 0)
        return rc;
    if ((rc = to_glob(&walk->type_glob, filter->type)) < 0)
        return rc;
    if ((rc = to_glob(&walk->process_type_glob, filter->process_type)) < 0)
        return rc;
    if (filter->computer &&
        (rc = prov__computer_find(&walk->computer, uuid, walk->store, filter->computer)) < 0)
        return rc;
    if (filter->hash && !prov__digest_parse(&walk->hash, filter->hash))
        return prov__fail(PROV_EINVAL, "'%s' is not a hash of 64 hex digits", filter->hash);
    return PROV_OK;
}

/* `count` is the value of ?10. */
static int load_page(filter_walk *walk, const char *sql, int64_t count)
{
    const prov_filter *filter = &walk->filter;
    unsigned kinds = filter->kinds ? filter->kinds : ~0U;
    const prov__digest *hash = filter->hash ? &walk->hash : NULL;

    walk->page.count = 0;
    return prov__query_ids(&walk->page, PROV__DB(walk->store), sql,
                           PROV__ARGS(arg_int(walk->after), arg_int(walk->newest), arg_int(kinds),
                                      arg_text(walk->type_glob), arg_text(walk->process_type_glob),
                                      arg_id(walk->computer), arg_id(filter->since),
                                      arg_id(filter->until), arg_digest(hash), arg_int(count)));
}

/* Moves the start so that only the last matches are left, as many as the filter asks for. */
static int skip_to_last(filter_walk *walk)
{
    static const char by_hash[] = MATCHES_BY_HASH " DESC LIMIT 1 OFFSET ?10";
    static const char by_id[] = MATCHES_BY_ID " DESC LIMIT 1 OFFSET ?10";
    int rc;

    if ((rc = load_page(walk, walk->filter.hash ? by_hash : by_id, walk->filter.last)) < 0)
        return rc;
    if (walk->page.count > 0)
        walk->after = walk->page.items[0];
    return PROV_OK;
}

static int next_page(filter_walk *walk)
{
    if (walk->filter.hash)
        return load_page(walk, MATCHES_BY_HASH " LIMIT ?10", PAGE_SIZE_BY_HASH);
    return load_page(walk, MATCHES_BY_ID " LIMIT ?10", PAGE_SIZE_BY_ID);
}

static int visit_matches(filter_walk *walk, prov_node_fn *visit, void *context)
{
    const prov__ids *page = &walk->page;
    int rc =
        prov__query_integer(&walk->newest, PROV__DB(walk->store), "SELECT max(id) FROM node", NULL);

    if (rc < 0)
        return rc;
    if (walk->filter.last > 0 && (rc = skip_to_last(walk)) < 0)
        return rc;

    for (;;) {
        if ((rc = next_page(walk)) < 0)
            return rc;
        if (page->count == 0)
            return PROV_OK;
        walk->after = page->items[page->count - 1];

        /* The visitor may stop the walk with a positive value too. */
        int outcome = prov__nodes_visit(walk->store, page, visit, context);
        if (outcome != PROV_OK)
            return outcome;
    }
}

int prov_store_each_node(prov_store *store, const prov_filter *filter, prov_node_fn *visit,
                         void *context)
{
    if (!store || !visit)
        return prov__fail_null();

    filter_walk walk = {.store = store};
    int outcome = read_filter(&walk, filter);
    if (outcome == PROV_OK)
        outcome = visit_matches(&walk, visit, context);

    prov__ids_clear(&walk.page);
    free(walk.type_glob);
    free(walk.process_type_glob);
    return outcome;
}
