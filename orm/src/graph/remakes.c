#include "graph/remakes.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/error.h"
#include "graph/traverse.h"
#include "node/sql_names.h"
#include "node/transaction.h"
#include "value/value.h"

typedef struct id_key {
    char text[sizeof "-9223372036854775808"];
} id_key;

static id_key key_of(int64_t id)
{
    id_key key;

    snprintf(key.text, sizeof key.text, "%" PRId64, id);
    return key;
}

/* ---- Groups of equal outputs ---- */

/* A row if node ?1 is a command's output that has a path. A file goes by its digest, since a stream
 * has another name than the file that it fills. A folder goes by its tree. */
static const char contents_sql[] =
    "SELECT iif(node.type = 'data.file',"
    "           (SELECT hex(digest) FROM tree_entry WHERE tree = node.tree), node.tree)"
    " FROM link CROSS JOIN node ON node.id = target"
    " WHERE target = ?1 AND link.type = " PROV__SQL_CREATE
    "  AND (link.label GLOB 'out*' OR EXISTS (SELECT 1 FROM redirect WHERE redirect.node = ?1))";

/* The outputs with the contents of node ?1, each with the offset and the path that it went to. */
static const char holders_sql[] =
    "WITH holder (id) AS ("
    "  SELECT other.id FROM node AS given"
    "  CROSS JOIN tree_entry AS file ON file.tree = given.tree"
    "  CROSS JOIN tree_entry AS same ON same.digest = file.digest"
    "  CROSS JOIN node AS other ON other.tree = same.tree"
    "  WHERE given.id = ?1 AND given.type = 'data.file' AND other.type = 'data.file'"
    "  UNION SELECT other.id FROM node AS given CROSS JOIN node AS other USING (tree, type)"
    "  WHERE given.id = ?1 AND type <> 'data.file')"
    " SELECT holder.id, coalesce("
    "  (SELECT start || ' ' || path FROM redirect WHERE node = holder.id),"
    "  (SELECT '0 ' || key FROM json_each(maker.attributes, '$.outputs') WHERE value = made.label))"
    " FROM holder"
    " CROSS JOIN link AS made ON made.target = holder.id AND made.type = " PROV__SQL_CREATE
    " CROSS JOIN node AS maker ON maker.id = made.source AND maker.type = 'calculation.command'"
    " WHERE (SELECT count(*) FROM holder) > 1"
    " ORDER BY holder.id DESC";

static int join_group(prov__remakes *self, json_t *by_place, const char *place, int64_t id)
{
    int rc;

    if (!json_object_get(by_place, place) &&
        (rc = prov__value_set(by_place, place, json_array())) < 0)
        return rc;

    json_t *group = json_object_get(by_place, place);
    if (json_array_append_new(group, json_integer(id)) < 0)
        return prov__fail_memory();
    return prov__value_set(self->groups, key_of(id).text, json_incref(group));
}

static int read_holders(prov__remakes *self, int64_t data)
{
    prov__rows rows = prov__query(PROV__DB(self->store), holders_sql, PROV__ARGS(arg_int(data)));
    json_t *by_place = json_object();
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows)) {
        const char *place = prov__column_text(&rows, 1);

        if (place)
            rc = join_group(self, by_place, place, prov__column_int(&rows, 0));
    }
    json_decref(by_place);
    return prov__rows_finish(&rows, rc);
}

/* *group belongs to `self`. It may be NULL if nothing equals the data. */
static int find_group(json_t **group, prov__remakes *self, int64_t data)
{
    prov__rows rows = prov__query(PROV__DB(self->store), contents_sql, PROV__ARGS(arg_int(data)));
    const char *contents = prov__rows_next(&rows) ? prov__column_text(&rows, 0) : NULL;
    bool is_unread = contents && !json_object_get(self->contents_read, contents);
    int rc = PROV_OK;

    if (!self->contents_read) {
        self->contents_read = json_object();
        self->groups = json_object();
    }
    if (is_unread)
        rc = prov__value_set(self->contents_read, contents, json_true());
    rc = prov__rows_finish(&rows, rc);

    if (rc == PROV_OK && is_unread)
        rc = read_holders(self, data);
    *group = json_object_get(self->groups, key_of(data).text);
    return rc;
}

void prov__remakes_clear(prov__remakes *remakes)
{
    json_decref(remakes->contents_read);
    json_decref(remakes->groups);
    *remakes = (prov__remakes){.store = remakes->store};
}

/* ---- What stands for an output ---- */

/* What lies between the two is newer than `data`, which bounds the search. */
static int was_made_from(bool *out, prov__db *db, int64_t output, int64_t data)
{
    return prov__query_exists(out, db,
                              "WITH RECURSIVE ancestor (id) AS ("
                              "  SELECT ?1 UNION"
                              "  SELECT source FROM ancestor CROSS JOIN link ON target = id"
                              "  WHERE source >= ?2"
                              "   AND type IN (" PROV__SQL_INPUT_CALC ", " PROV__SQL_CREATE "))"
                              " SELECT 1 FROM ancestor WHERE id = ?2",
                              PROV__ARGS(arg_int(output), arg_int(data)));
}

/* Sets *id to `output` if that can stand for `data`. */
static int consider(int64_t *id, prov__db *db, int64_t output, int64_t data,
                    const prov__node_set *runs)
{
    int64_t maker;
    bool is_round_trip;
    int rc = prov__query_integer(
        &maker, db, "SELECT source FROM link WHERE target = ?1 AND type = " PROV__SQL_CREATE,
        PROV__ARGS(arg_int(output)));

    if (rc < 0 || !maker || !prov__set_has(runs, maker))
        return rc;
    if ((rc = was_made_from(&is_round_trip, db, output, data)) < 0 || is_round_trip)
        return rc;
    *id = output;
    return PROV_OK;
}

static int find_twin(int64_t *id, prov_store *store, int64_t data, const prov__node_set *runs)
{
    prov__node_set twins = {0};
    int rc = prov__set_add_twin_outputs(&twins, store, data);

    for (size_t i = 0; i < twins.ids.count && rc == PROV_OK && !*id; i++)
        rc = consider(id, PROV__DB(store), twins.ids.items[i], data, runs);
    prov__set_clear(&twins);
    return rc;
}

int prov__remakes_find_stand_in(int64_t *id, prov__remakes *remakes, int64_t data,
                                const prov__node_set *runs)
{
    json_t *group;
    int rc = find_group(&group, remakes, data);

    *id = 0;
    for (size_t i = 0; i < json_array_size(group) && rc == PROV_OK && !*id; i++)
        rc = consider(id, PROV__DB(remakes->store), json_integer_value(json_array_get(group, i)),
                      data, runs);
    if (rc < 0 || *id)
        return rc;
    return find_twin(id, remakes->store, data, runs);
}

/* ---- What depends on a set ---- */

typedef struct dependent_search {
    prov__node_set *found;
    size_t start_count; /* how many of those it began with */
    unsigned forward;
    prov__remakes remakes;  /* an output leaves its group once its readers are found */
    prov__node_set origins; /* the start and what it was made from; empty until it is needed */
} dependent_search;

static int list_targets(prov__ids *ids, const dependent_search *self, int64_t id)
{
    return prov__query_ids(ids, PROV__DB(self->remakes.store),
                           "SELECT target FROM link WHERE source = ?1 AND type & ?2",
                           PROV__ARGS(arg_int(id), arg_int(self->forward)));
}

static int find_origins(dependent_search *self)
{
    int rc;

    if (self->origins.ids.count > 0)
        return PROV_OK;
    for (size_t i = 0; i < self->start_count; i++)
        if ((rc = prov__set_put(&self->origins, self->found->ids.items[i])) < 0)
            return rc;
    return prov__set_close(&self->origins, self->remakes.store, 0,
                           PROV_LINK_CREATE | PROV_LINK_INPUT_CALC);
}

/* After a round trip, as with gzip and gunzip, a reader is among the origins, and stays out. */
static int add_readers(dependent_search *self, int64_t replaced)
{
    prov__ids readers = {0};
    int rc = list_targets(&readers, self, replaced);

    if (rc == PROV_OK && readers.count > 0)
        rc = find_origins(self);
    for (size_t i = 0; i < readers.count && rc == PROV_OK; i++)
        if (!prov__set_has(&self->origins, readers.items[i]))
            rc = prov__set_put(self->found, readers.items[i]);
    prov__ids_clear(&readers);
    return rc;
}

/* An output replaces the equal ones before it. That of a step's present result replaces the later
 * ones too, as a make goes back to an old result without storing a node. */
static int add_readers_of_replaced(dependent_search *self, int64_t id)
{
    json_t *group;
    bool replaces_all;
    int rc;

    if ((rc = find_group(&group, &self->remakes, id)) < 0 || json_array_size(group) == 0)
        return rc;
    rc = prov__query_exists(&replaces_all, PROV__DB(self->remakes.store),
                            "SELECT 1 FROM link CROSS JOIN step_result ON node = source"
                            " WHERE target = ?1 AND type = " PROV__SQL_CREATE,
                            PROV__ARGS(arg_int(id)));

    for (size_t left = json_array_size(group); left > 0 && rc == PROV_OK; left--) {
        int64_t oldest = json_integer_value(json_array_get(group, left - 1));

        if (oldest >= id && !replaces_all)
            break;
        json_array_remove(group, left - 1);
        if (oldest != id)
            rc = add_readers(self, oldest);
    }
    return rc;
}

/* The set's own list is the queue. */
static int search(dependent_search *self)
{
    prov__ids targets = {0};
    int rc = PROV_OK;

    for (size_t next = 0; next < self->found->ids.count && rc == PROV_OK; next++) {
        int64_t id = self->found->ids.items[next];

        targets.count = 0;
        rc = list_targets(&targets, self, id);
        for (size_t i = 0; i < targets.count && rc == PROV_OK; i++)
            rc = prov__set_put(self->found, targets.items[i]);
        if (rc == PROV_OK)
            rc = add_readers_of_replaced(self, id);
    }
    prov__ids_clear(&targets);
    return rc;
}

int prov__set_add_dependents(prov__node_set *set, prov_store *store, unsigned forward)
{
    dependent_search self = {
        .found = set,
        .start_count = set->ids.count,
        .forward = forward,
        .remakes = {.store = store},
    };
    int rc;

    if ((rc = prov__txn_begin(store, PROV__READ)) < 0)
        return rc;
    rc = search(&self);
    prov__remakes_clear(&self.remakes);
    prov__set_clear(&self.origins);
    return prov__txn_end(store, rc);
}
