#include "study/folds.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <prov/json.h>
#include <prov/link.h>
#include <prov/node.h>
#include <prov/selection.h>

#include "format.h"
#include "json_read.h"
#include "require.h"
#include "study/names.h"

/* A selected node. */
typedef struct member {
    cli_fold fold;         /* begins with this node alone, and takes in those that it leads */
    struct member *leader; /* whose fold holds this node */
    char *family;
    bool is_point;
    int64_t depth; /* the most processes that lie before it on one path */

    /* For data. */
    struct member *creator;
    struct member *consumer; /* any of them */
    int64_t consumer_count;

    char *key; /* nodes with equal keys may be folded; NULL if this one may not */
} member;

struct cli_folds {
    member *members; /* in order of id */
    size_t count;
    cli_namer namer;
    const cli_present *present;
};

static int compare_id(const void *id, const void *item)
{
    int64_t sought = *(const int64_t *)id;
    int64_t found = ((const member *)item)->fold.first;

    return (sought > found) - (sought < found);
}

static member *find_member(const cli_folds *folds, int64_t id)
{
    return bsearch(&id, folds->members, folds->count, sizeof(member), compare_id);
}

/* ---- Reading the graph ---- */

static int add_member(prov_node *node, void *context)
{
    cli_folds *folds = context;
    cli_standing standing;
    cli_name name;
    int rc;

    if ((rc = cli_name_node(&name, &folds->namer, node)) < 0)
        return rc;
    if ((rc = cli_node_standing(&standing, node)) < 0)
        return rc;

    member *added = &folds->members[folds->count++];
    added->fold = (cli_fold){
        .first = prov_node_id(node),
        .kind = prov_node_kind(node),
        .name = cli_format("%s", name.own.text),
        .count = 1,
    };
    added->fold.standings[standing] = 1;
    added->leader = added;
    added->family = cli_format("%s", name.family.text);
    added->is_point = name.is_point;
    return PROV_OK;
}

typedef struct link_reader {
    cli_folds *folds;
    member *target;
    bool target_is_command;
} link_reader;

static int read_link(prov_link_type type, const char *label, prov_node *node, void *context)
{
    const link_reader *reader = context;
    member *source = find_member(reader->folds, prov_node_id(node));
    member *target = reader->target;

    if (!source)
        return PROV_OK;

    if (type == PROV_LINK_CREATE)
        target->creator = source;
    if (type == PROV_LINK_INPUT_CALC) {
        source->consumer = target;
        source->consumer_count++;
    }

    /* A value that no calculation made is best known by what it was given as. */
    if (type == PROV_LINK_INPUT_CALC && !source->creator && !reader->target_is_command) {
        free(source->family);
        source->family = cli_format("%s", label);
    }

    int64_t depth = source->depth + (source->fold.kind != PROV_DATA);
    if (depth > target->depth)
        target->depth = depth;
    return PROV_OK;
}

static int read_links(prov_node *node, void *folds)
{
    const unsigned types = PROV_LINKS_INPUT | PROV_LINK_CREATE | PROV_LINKS_CALL;
    link_reader reader = {
        .folds = folds,
        .target = find_member(folds, prov_node_id(node)),
        .target_is_command = cli_is_command(node),
    };

    if (!reader.target)
        return PROV_OK;
    return cli_each_source(reader.folds->present, node, types, read_link, &reader);
}

/* ---- Joining ---- */

static void join(member *leader, member *joined)
{
    cli_fold *fold = &leader->fold;

    if (strcmp(fold->name, joined->fold.name) != 0) {
        free(fold->name);
        fold->name = cli_format("%s", leader->family);
    }
    for (size_t i = 0; i < CLI_STANDING_END; i++)
        fold->standings[i] += joined->fold.standings[i];
    fold->count++;
    joined->leader = leader;
}

/* Join the members with equal keys, where there are enough of them. This uses up the keys. */
static void join_by_key(cli_folds *folds)
{
    json_t *counts = cli_require(json_object());
    json_t *leaders = cli_require(json_object()); /* their indices */

    for (size_t i = 0; i < folds->count; i++) {
        const char *key = folds->members[i].key;
        if (!key)
            continue;

        int64_t count = cli_json_integer(counts, key) + 1;
        json_object_set_new_nocheck(counts, key, json_integer(count));
        if (count == 1)
            json_object_set_new_nocheck(leaders, key, json_integer((json_int_t)i));
    }

    for (size_t i = 0; i < folds->count; i++) {
        member *item = &folds->members[i];
        if (!item->key)
            continue;

        member *leader = &folds->members[cli_json_integer(leaders, item->key)];
        if (item != leader && cli_json_integer(counts, item->key) >= CLI_FOLD_MIN)
            join(leader, item);
        free(item->key);
        item->key = NULL;
    }
    json_decref(counts);
    json_decref(leaders);
}

static char *process_key(const member *process)
{
    if (process->is_point)
        return cli_format("point %s", process->family);
    return cli_format("%d %" PRId64 " %s", process->fold.kind, process->depth, process->family);
}

static char *data_key(const member *data)
{
    if (data->creator)
        return cli_format("output %" PRId64 " %s", data->creator->leader->fold.first, data->family);
    if (data->consumer_count != 1)
        return NULL;
    return cli_format("input %" PRId64 " %s", data->consumer->leader->fold.first, data->family);
}

static void join_sweeps(cli_folds *folds)
{
    member *end = folds->members + folds->count;

    for (member *item = folds->members; item < end; item++) {
        if (item->fold.kind != PROV_DATA)
            item->key = process_key(item);
    }
    join_by_key(folds);

    for (member *item = folds->members; item < end; item++) {
        if (item->fold.kind == PROV_DATA)
            item->key = data_key(item);
    }
    join_by_key(folds);
}

int cli_folds_new(cli_folds **out, prov_selection *nodes, const cli_present *present,
                  bool fold_sweeps)
{
    cli_folds *folds = cli_require(calloc(1, sizeof *folds));
    int rc;

    /* One spare, as calloc() may give NULL for nothing. */
    folds->members = cli_require(calloc((size_t)prov_selection_count(nodes) + 1, sizeof(member)));
    folds->present = present;
    *out = folds;

    if ((rc = prov_selection_each_node(nodes, add_member, folds)) < 0)
        return rc;
    if (!fold_sweeps)
        return PROV_OK;

    if ((rc = prov_selection_each_node(nodes, read_links, folds)) < 0)
        return rc;
    join_sweeps(folds);
    return PROV_OK;
}

const cli_fold *cli_fold_of(const cli_folds *folds, int64_t id)
{
    const member *found = find_member(folds, id);
    return found ? &found->leader->fold : NULL;
}

void cli_folds_free(cli_folds *folds)
{
    if (!folds)
        return;

    for (size_t i = 0; i < folds->count; i++) {
        free(folds->members[i].fold.name);
        free(folds->members[i].family);
    }
    free(folds->members);
    cli_namer_clear(&folds->namer);
    free(folds);
}
