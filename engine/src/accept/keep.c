#include "accept/keep.h"

#include <stdlib.h>
#include <string.h>

#include "accept/used_files.h"
#include "base/error.h"
#include "cache/accepted.h"
#include "command/history.h"
#include "command/labels.h"
#include "command/observed/trace.h"
#include "node/attributes.h"
#include "node/hash.h"
#include "node/neighbours.h"
#include "node/transaction.h"
#include "node/write.h"
#include "trace/record.h"
#include "value/value.h"

/* The rank of a real run is a time in microseconds, and so far above this. Whatever really ran with
 * the new files is thus served before a result that is only said to be the same. */
#define KEPT_RANKS_END 1000000000

typedef struct keeper {
    prov_node *clone;
    json_t *record; /* NULL if the command was not watched */
    prov__edits *edits;
    const prov__mentioned *mentioned;
    bool *applied; /* for each edit, whether the command used its old version */
} keeper;

/* ---- Putting the new versions in ---- */

static int replace_version(prov__used_file *file, void *context)
{
    keeper *self = context;
    prov__edit *edit;
    int rc = prov__edits_find(&edit, self->edits, file->path);

    if (rc < 0 || !edit || !prov__digest_equal(&file->digest, &edit->old))
        return rc;

    file->digest = edit->new;
    file->size = edit->size;
    self->applied[edit - self->edits->items] = true;
    return PROV_OK;
}

static int replace_digits(json_t *digits, const prov__edit *edit)
{
    char new[PROV_HASH_SIZE];
    prov__digest digest;

    if (!json_is_string(digits) || !prov__digest_parse(&digest, json_string_value(digits)) ||
        !prov__digest_equal(&digest, &edit->old))
        return PROV_OK;
    if (json_string_set(digits, prov__digest_format(new, &edit->new)) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

/* The key has no paths for these. The record has, and still requires each at its own. */
static int replace_libraries_and_interpreters(json_t *identity, const prov__edit *edit)
{
    while (identity) {
        const char *name;
        json_t *digits;
        int rc;

        json_object_foreach (json_object_get(identity, "libraries"), name, digits)
            if ((rc = replace_digits(digits, edit)) < 0)
                return rc;

        identity = json_object_get(identity, "interpreter");
        if ((rc = replace_digits(json_object_get(identity, "digest"), edit)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int apply_to_watched(keeper *self, size_t index)
{
    const char *name;
    json_t *identity;
    int rc;

    json_object_foreach (json_object_get(self->clone->attributes, "programs"), name, identity)
        if ((rc = replace_libraries_and_interpreters(identity, &self->edits->items[index])) < 0)
            return rc;
    return prov__mentioned_require(self->record, self->clone, &self->mentioned[index]);
}

static int apply_edits(keeper *self)
{
    int rc = prov__used_files_visit(self->clone, self->record, replace_version, self);

    for (size_t i = 0; self->record && i < self->edits->count && rc == PROV_OK; i++)
        if (self->applied[i])
            rc = apply_to_watched(self, i);
    return rc;
}

/* ---- The node ---- */

static int note_acceptance(prov_node *clone, const prov__acceptance *acceptance)
{
    json_t *earlier = prov__accepted_by(clone);
    int rc;

    if (earlier)
        return prov__value_append(earlier, json_incref(acceptance->description));

    if (!json_is_object(json_object_get(clone->attributes, "outcome")) &&
        (rc = prov__node_put(clone, "outcome", json_object())) < 0)
        return rc;
    return prov__value_set(json_object_get(clone->attributes, "outcome"), "accepted",
                           json_pack("[O]", acceptance->description));
}

/* Those from its files are made anew, once it is stored. */
static int copy_other_inputs(prov_node *clone, prov_node *source)
{
    prov__ports inputs = {0};
    int rc = prov__node_ports(&inputs, source, PROV_INCOMING, PROV_LINKS_INPUT);

    for (size_t i = 0; i < inputs.count && rc == PROV_OK; i++) {
        const prov__port *input = &inputs.items[i];

        if (!prov__starts_with(input->label, PROV__FILE_LABELS) &&
            !prov__starts_with(input->label, PROV__READ_LABELS))
            rc = prov__ports_add(&clone->incoming, input->type, input->label, input->node);
    }
    prov__ports_clear(&inputs);
    return rc;
}

/* `clone` starts as a second copy of the source in memory. */
static int store_clone(prov_node *clone, prov_node *source)
{
    int rc;

    prov__node_renew(clone);
    clone->execution = *prov__node_execution(source);
    prov__uuid_format(clone->cached_from_text, &clone->execution);
    clone->tree_id = 0;
    clone->hashed = false;
    prov__string_set(&clone->miss, NULL);
    json_object_clear(clone->extras);

    if ((rc = copy_other_inputs(clone, source)) < 0)
        return rc;
    if ((rc = prov__node_hash(clone)) < 0)
        return rc;

    rc = prov__query_integer(&clone->rank, PROV__DB(clone->store),
                             "SELECT 1 + coalesce(max(rank), 0) FROM node"
                             " WHERE hash = ?1 AND rank < ?2",
                             PROV__ARGS(arg_digest(&clone->hash), arg_int(KEPT_RANKS_END)));
    return rc < 0 ? rc : prov__node_write(clone);
}

/* ---- Its links ---- */

typedef struct key_files {
    const prov__tree *inputs;
    const char *stdin_name; /* may be NULL */
} key_files;

static bool is_in_key(const prov__entry *entry, void *context)
{
    const key_files *key = context;

    if (key->stdin_name && strcmp(entry->name, key->stdin_name) == 0)
        return true;
    return prov__tree_find(key->inputs, entry->name) != NULL;
}

/* A record has no sizes. A file that is not new was linked to the source, and so is in some tree. */
static int measure(prov__entry *file, const keeper *self)
{
    for (size_t i = 0; i < self->edits->count; i++) {
        const prov__edit *edit = &self->edits->items[i];
        const prov__entry *named = prov__tree_find(&self->mentioned[i].files, file->name);

        if (prov__digest_equal(&file->digest, &edit->new)) {
            file->size = edit->size;
            return PROV_OK;
        }
        if (named && prov__digest_equal(&file->digest, &named->digest)) {
            file->size = named->size;
            return PROV_OK;
        }
    }
    return prov__query_integer(&file->size, PROV__DB(self->clone->store),
                               "SELECT size FROM tree_entry WHERE digest = ?1",
                               PROV__ARGS(arg_digest(&file->digest)));
}

static int link_files(const keeper *self)
{
    const char *project = self->edits->project;
    prov_node *clone = self->clone;
    key_files key = {.inputs = &clone->tree, .stdin_name = prov__node_text(clone, "stdin")};
    prov__tree found = {0};
    int rc;

    rc = prov__history_link_node(clone, project, key.stdin_name, key.inputs, PROV__FILE_LABELS);
    if (rc < 0)
        return rc;

    rc = prov__trace_inputs(&found, self->record, false);
    prov__tree_drop(&found, 0, is_in_key, &key);
    for (size_t i = 0; i < found.count && rc == PROV_OK; i++)
        rc = measure(&found.items[i], self);
    if (rc == PROV_OK)
        rc = prov__history_link_node(clone, project, key.stdin_name, &found, PROV__READ_LABELS);
    prov__tree_clear(&found);
    return rc;
}

static int link_outputs(const keeper *self, prov__ports *outputs)
{
    prov__port *record = prov__ports_find(outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL);
    int rc;

    if (record && self->record) {
        prov_node_free(record->node);
        if ((rc = prov__trace_to_node(&record->node, self->clone->store, self->record)) < 0)
            return rc;
    }

    /* The bytes of the new record enter the store as a transaction begins. */
    if ((rc = prov__txn_begin(self->clone->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(self->clone->store, prov__outputs_clone(self->clone, outputs));
}

int prov__result_keep(int64_t *id, prov__source *source, const prov__acceptance *acceptance,
                      prov__edits *edits, const prov__mentioned *mentioned)
{
    keeper self = {.edits = edits, .mentioned = mentioned};
    int rc;

    self.applied = calloc(edits->count, sizeof *self.applied);
    if (!self.applied)
        return prov__fail_memory();

    if ((rc = prov_node_load_id(&self.clone, edits->store, source->node->id)) < 0)
        goto done;
    if ((rc = prov__trace_of_node(&self.record, source->node)) < 0)
        goto done;
    if ((rc = apply_edits(&self)) < 0)
        goto done;
    if ((rc = note_acceptance(self.clone, acceptance)) < 0)
        goto done;

    if ((rc = store_clone(self.clone, source->node)) < 0)
        goto done;
    if ((rc = link_files(&self)) < 0)
        goto done;
    if ((rc = link_outputs(&self, &source->outputs)) < 0)
        goto done;
    rc = prov__acceptance_note_clone(acceptance, self.clone, source->node);
    *id = self.clone->id;

done:
    prov_node_free(self.clone);
    json_decref(self.record);
    free(self.applied);
    return rc;
}
