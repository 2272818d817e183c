#include "accept/results.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "accept/used_files.h"
#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "cache/accepted.h"
#include "command/observed/trace.h"
#include "file/path.h"
#include "graph/node_set.h"
#include "node/load.h"
#include "node/neighbours.h"
#include "store/reading.h"

/* ---- Whether a result can serve ---- */

static int accept_same_rank(prov__verdict *verdict, prov__source *source, void *context)
{
    const prov_node *wanted = context;

    if (source->node->rank != wanted->rank)
        return prov__reject(verdict, PROV__REASON_CHANGED, "it is another result");
    return prov__source_check_contents(verdict, source, PROV__CHECK_PRESENT);
}

/* out->node is NULL if the result would not be served, even with its own files. Only a whole search
 * tells whether it is superseded. */
static int find_as_source(prov__source *out, prov_store *store, int64_t id)
{
    prov__verdict verdict;
    prov_node *node;
    int rc = prov_node_load_id(&node, store, id);

    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;
    rc = prov__source_find(out, &verdict, node, accept_same_rank, node);
    prov_node_free(node);
    return rc;
}

static int fail_out_of_use(int64_t id)
{
    return prov__fail(PROV_ESTATE,
                      "nothing was accepted, as node %" PRId64 " has just gone out of use", id);
}

int prov__kept_results_check(const prov__kept_results *results, prov_store *store)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < results->count && rc == PROV_OK; i++) {
        prov__source source = {0};

        rc = find_as_source(&source, store, results->items[i].id);
        if (rc == PROV_OK && !source.node)
            rc = fail_out_of_use(results->items[i].id);
        prov__source_clear(&source);
    }
    return rc;
}

int prov__kept_result_load(prov__source *out, prov_store *store, int64_t id)
{
    prov__verdict verdict;
    int rc;

    if ((rc = prov_node_load_id(&out->node, store, id)) < 0)
        return rc;
    if ((rc = prov__source_judge(&verdict, out->node)) < 0)
        return rc;
    if (verdict.reason)
        return fail_out_of_use(id);
    return prov__node_ports(&out->outputs, out->node, PROV_OUTGOING, PROV_LINK_CREATE);
}

/* ---- Choosing the old versions ---- */

typedef struct search {
    prov__edits *edits;
    prov__node_set *users; /* gets the commands that used any version of an edited file */
    const prov_node *command;
    int64_t last_used; /* the newest node of that one's result */
} search;

static int note_version(prov__used_file *file, void *context)
{
    search *self = context;
    prov__edit *edit;
    int rc = prov__edits_find(&edit, self->edits, file->path);

    if (rc < 0 || !edit)
        return rc;

    edit->is_input |= file->is_input;
    if (self->last_used > edit->old_used && !prov__digest_equal(&file->digest, &edit->new)) {
        edit->old = file->digest;
        edit->old_used = self->last_used;
    }
    return prov__set_put(self->users, self->command->id);
}

static int search_command(search *self, prov_node *command)
{
    json_t *record;
    int rc = prov__trace_of_node(&record, command);

    self->command = command;
    if (rc == PROV_OK)
        rc = prov__used_files_visit(command, record, note_version, self);
    json_decref(record);
    return rc;
}

static int search_result(prov_node *command, void *context)
{
    search *self = context;
    int rc = prov__execution_last_used(&self->last_used, command);

    return rc < 0 ? rc : search_command(self, command);
}

/* No index leads from a file to the records that name it, so one node of each result is read. */
static int search_results(prov__node_set *users, prov__edits *edits)
{
    search self = {.edits = edits, .users = users};
    prov__ids results = {0};
    int rc = prov__query_ids(&results, PROV__DB(edits->store),
                             "SELECT min(id) FROM node"
                             " WHERE rank IS NOT NULL AND type = 'calculation.command'"
                             " GROUP BY hash, rank",
                             NULL);

    if (rc == PROV_OK)
        rc = prov__nodes_visit(edits->store, &results, search_result, &self);
    prov__ids_clear(&results);
    return rc;
}

static int take_versions_from(prov__edits *edits, prov_node *command)
{
    prov__node_set unused = {0};
    search self = {.edits = edits, .users = &unused, .last_used = INT64_MAX};
    int rc = search_command(&self, command);

    prov__set_clear(&unused);
    for (size_t i = 0; i < edits->count && rc == PROV_OK; i++)
        if (!edits->items[i].old_used)
            rc = prov__fail(PROV_ENOTFOUND, "node %" PRId64 " did not use another version of '%s'",
                            command->id, edits->items[i].name);
    return rc;
}

static int check_all_edited(const prov__edits *edits)
{
    for (size_t i = 0; i < edits->count; i++)
        if (!edits->items[i].old_used)
            return prov__fail(PROV_ENOTFOUND,
                              "no cached command used another version of '%s', so there is no edit "
                              "to accept",
                              edits->items[i].name);
    return PROV_OK;
}

/* ---- Comparing each result with the present files ---- */

/* Which versions of the edited files a result used. A later one overrides an earlier one. */
typedef enum versions {
    ONLY_NEW,
    SOME_OLD,
    SOME_OTHER
} versions;

typedef struct candidate {
    int64_t id;
    prov__uuid execution;
    versions used;
    size_t other_changes; /* among its other files in the project */
    char *first_change;   /* may be NULL */

    /* The last two acceptances that it rests on. Each is "" if there is none. */
    char acceptance[PROV_UUID_SIZE];
    char acceptance_before[PROV_UUID_SIZE];
} candidate;

typedef struct comparison {
    prov__edits *edits;
    json_t *present; /* from each path that was read to its digest, or to null */
    candidate *items;
    size_t count;
    size_t capacity;
} comparison;

static int learn_present_digest(comparison *self, const char *name)
{
    prov__reading reading;
    char digits[PROV_HASH_SIZE];
    char *path;
    int rc;

    if ((rc = prov__path_join(&path, self->edits->project, name)) < 0)
        return rc;
    rc = prov__file_identify(&reading, &self->edits->store->core, path);
    free(path);
    if (rc == PROV_ENOMEM)
        return rc;

    json_t *digest =
        rc < 0 ? json_null() : json_string(prov__digest_format(digits, &reading.digest));
    if (json_object_set_new_nocheck(self->present, name, digest) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

/* One that is gone may be a temporary file of a pipeline, and is not held against the result. */
static int compare_other_file(candidate *result, comparison *self, const prov__used_file *file)
{
    char digits[PROV_HASH_SIZE];
    int rc;

    if (!json_object_get(self->present, file->path) &&
        (rc = learn_present_digest(self, file->path)) < 0)
        return rc;

    const char *present = json_string_value(json_object_get(self->present, file->path));
    if (!present || strcmp(present, prov__digest_format(digits, &file->digest)) == 0)
        return PROV_OK;

    result->other_changes++;
    return prov__string_set(&result->first_change,
                            result->first_change ? result->first_change : file->path);
}

static int compare_file(prov__used_file *file, void *context)
{
    comparison *self = context;
    candidate *result = &self->items[self->count - 1];
    prov__edit *edit;
    int rc;

    if ((rc = prov__edits_find(&edit, self->edits, file->path)) < 0)
        return rc;
    if (!edit)
        return file->path[0] == '/' ? PROV_OK : compare_other_file(result, self, file);

    if (prov__digest_equal(&file->digest, &edit->new))
        return PROV_OK;
    if (!prov__digest_equal(&file->digest, &edit->old))
        result->used = SOME_OTHER;
    else if (result->used == ONLY_NEW)
        result->used = SOME_OLD;
    return PROV_OK;
}

/* A hit on such a command would put back what it made of the old version. */
static int wrote_edited_file(bool *out, const prov__edits *edits, const prov_node *command,
                             const json_t *record)
{
    int rc = PROV_OK;

    *out = false;
    for (size_t i = 0; i < edits->count && rc == PROV_OK && !*out; i++)
        rc = prov__command_wrote(out, command, record, edits->items[i].name);
    return rc;
}

/* `place` counts from the end, and is 1 for the last. */
static void copy_acceptance(char out[PROV_UUID_SIZE], const prov_node *command, size_t place)
{
    const json_t *list = prov__accepted_by(command);
    size_t count = json_array_size(list);
    const json_t *acceptance = place <= count ? json_array_get(list, count - place) : NULL;
    const char *uuid = json_string_value(json_object_get(acceptance, "uuid"));

    snprintf(out, PROV_UUID_SIZE, "%s", uuid ? uuid : "");
}

static int add_candidate(comparison *self, prov_node *command)
{
    json_t *record = NULL;
    bool wrote;
    int rc;

    if ((rc = prov__trace_of_node(&record, command)) < 0)
        goto done;
    if ((rc = wrote_edited_file(&wrote, self->edits, command, record)) < 0 || wrote)
        goto done;
    if ((rc = PROV__RESERVE(self)) < 0)
        goto done;

    candidate *result = &self->items[self->count++];
    *result = (candidate){.id = command->id, .execution = *prov__node_execution(command)};
    copy_acceptance(result->acceptance, command, 1);
    copy_acceptance(result->acceptance_before, command, 2);
    rc = prov__used_files_visit(command, record, compare_file, self);

done:
    json_decref(record);
    return rc;
}

static int compare_if_servable(comparison *self, int64_t id)
{
    prov__source source = {0};
    int rc = find_as_source(&source, self->edits->store, id);

    if (rc == PROV_OK && source.node)
        rc = add_candidate(self, source.node);
    prov__source_clear(&source);
    return rc;
}

/* ---- Choosing one for each execution ---- */

/* By execution, whose UUID begins with the time at which it began. Within one, the best is first. */
static int compare_candidates(const void *left, const void *right)
{
    const candidate *a = left;
    const candidate *b = right;
    int order = memcmp(&a->execution, &b->execution, sizeof a->execution);

    if (order != 0)
        return order;
    if ((a->used == SOME_OTHER) != (b->used == SOME_OTHER))
        return a->used == SOME_OTHER ? 1 : -1;
    if (a->other_changes != b->other_changes)
        return a->other_changes < b->other_changes ? -1 : 1;
    if (a->used != b->used)
        return a->used < b->used ? -1 : 1;
    return a->id > b->id ? -1 : 1;
}

/* Whether this very edit has kept it already. That clone may be the worse candidate, as a file that
 * the edit named has changed since. To keep the result again would let that change pass unasked. */
static bool is_kept_already(const comparison *self, size_t index)
{
    const candidate *best = &self->items[index];

    for (size_t i = index + 1; i < self->count; i++) {
        const candidate *other = &self->items[i];

        if (memcmp(&other->execution, &best->execution, sizeof best->execution) != 0)
            break;
        if (other->used == ONLY_NEW && strcmp(other->acceptance_before, best->acceptance) == 0)
            return true;
    }
    return false;
}

static int take_candidate(prov__kept_results *out, candidate *best)
{
    int rc;

    if (best->used == SOME_OTHER && best->other_changes == 0)
        return prov__ids_add(&out->left_out, best->id);
    if (best->used != SOME_OLD)
        return PROV_OK;

    if ((rc = PROV__RESERVE(out)) < 0)
        return rc;
    out->items[out->count++] = (prov__kept_result){best->id, best->first_change};
    best->first_change = NULL;
    return PROV_OK;
}

static int choose_among(prov__kept_results *out, prov__edits *edits, const prov__ids *users)
{
    comparison self = {.edits = edits, .present = json_object()};
    int rc = self.present ? PROV_OK : prov__fail_memory();

    for (size_t i = 0; i < users->count && rc == PROV_OK; i++)
        rc = compare_if_servable(&self, users->items[i]);
    if (self.count > 1)
        qsort(self.items, self.count, sizeof *self.items, compare_candidates);

    for (size_t i = 0; i < self.count; i++) {
        candidate *result = &self.items[i];
        bool is_best = i == 0 || memcmp(&result->execution, &self.items[i - 1].execution,
                                        sizeof result->execution) != 0;

        if (rc == PROV_OK && is_best && !is_kept_already(&self, i))
            rc = take_candidate(out, result);
        free(result->first_change);
    }
    free(self.items);
    json_decref(self.present);
    return rc;
}

int prov__kept_results_choose(prov__kept_results *out, prov__edits *edits, prov_node *from)
{
    prov__node_set users = {0};
    int rc = from ? take_versions_from(edits, from) : PROV_OK;

    if (rc == PROV_OK)
        rc = search_results(&users, edits);
    if (rc == PROV_OK)
        rc = check_all_edited(edits);
    if (rc == PROV_OK)
        rc = choose_among(out, edits, &users.ids);
    prov__set_clear(&users);
    return rc;
}

void prov__kept_results_clear(prov__kept_results *results)
{
    for (size_t i = 0; i < results->count; i++)
        free(results->items[i].also_changed);
    free(results->items);
    prov__ids_clear(&results->left_out);
}
