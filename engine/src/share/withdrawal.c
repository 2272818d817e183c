#include "share/withdrawal.h"

#include <string.h>

#include "base/error.h"
#include "cache/marks.h"
#include "cache/record.h"
#include "db/db.h"
#include "node/node.h"
#include "node/transaction.h"
#include "share/layout.h"
#include "share/objects.h"
#include "share/signed_object.h"
#include "share/signer.h"
#include "value/value.h"

#define OBJECT_KIND "prov-withdrawal"

static json_t *find_same_mark(const json_t *marks, const json_t *mark)
{
    json_t *other;
    size_t i;

    json_array_foreach (marks, i, other)
        if (json_equal(json_object_get(other, "time"), json_object_get(mark, "time")))
            return other;
    return NULL;
}

static bool is_lifted(const json_t *mark)
{
    return json_is_integer(json_object_get(mark, "lifted"));
}

/* ---- Reading ---- */

static bool is_mark_of(const json_t *mark, const char *uuid)
{
    const char *node = json_string_value(json_object_get(mark, "node"));

    return node && strcmp(node, uuid) == 0 && json_is_string(json_object_get(mark, "author")) &&
           json_is_string(json_object_get(mark, "reason")) &&
           json_is_integer(json_object_get(mark, "time"));
}

static int merge_mark(json_t *marks, json_t *mark)
{
    int rc;

    /* A withdrawal is always of the whole execution. */
    if ((rc = prov__value_set(mark, "whole", json_integer(1))) < 0)
        return rc;

    json_t *known = find_same_mark(marks, mark);
    if (!known)
        return prov__value_append(marks, json_incref(mark));
    if (is_lifted(mark) && json_object_update(known, mark) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

/* One that is damaged, misfiled or not trusted is passed over. */
static int add_withdrawal(json_t *marks, const prov__buffer *object, const char *uuid)
{
    char signer[PROV_KEY_SIZE];
    bool counts = false;
    json_t *mark;
    int rc = prov__signed_object_open(&mark, signer, OBJECT_KIND, object);

    if (rc == PROV_OK && is_mark_of(mark, uuid))
        rc = prov__signer_is_trusted(&counts, signer);
    if (rc == PROV_OK && counts)
        rc = merge_mark(marks, mark);
    json_decref(mark);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

static int read_slots(int *free_slot, json_t *marks, prov__remote *remote, const char *uuid)
{
    prov__buffer object = {0};
    int rc = PROV_OK;
    int slot;

    for (slot = 0; slot < PROV__SLOTS_MAX && rc == PROV_OK; slot++) {
        char name[PROV__OBJECT_NAME_SIZE];
        bool found;

        rc = prov__object_read(&found, &object, remote, prov__withdrawal_name(name, uuid, slot));
        if (!found)
            break;
        if (rc == PROV_ELIMIT)
            rc = PROV_OK;
        else
            rc = add_withdrawal(marks, &object, uuid);
    }
    prov__buffer_clear(&object);
    *free_slot = slot;
    return rc;
}

int prov__withdrawals_read(json_t **out, prov__remote *remote, const char *uuid)
{
    int free_slot;

    *out = json_array();
    return read_slots(&free_slot, *out, remote, uuid);
}

const json_t *prov__withdrawal_standing(const json_t *marks)
{
    const json_t *mark;
    size_t i;

    json_array_foreach (marks, i, mark)
        if (!is_lifted(mark))
            return mark;
    return NULL;
}

/* ---- Applying ---- */

static int store_marks(prov_store *store, const json_t *marks)
{
    const json_t *mark;
    size_t i;
    int rc;

    json_array_foreach (marks, i, mark) {
        if ((rc = prov__mark_import(store, mark)) < 0)
            return rc;

        /* One that was known here may have been lifted since. */
        if (is_lifted(mark) && (rc = prov__mark_import_lifting(store, mark)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__withdrawals_apply(prov_store *store, const json_t *marks)
{
    int rc;

    if (json_array_size(marks) == 0)
        return PROV_OK;

    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    rc = store_marks(store, marks);
    return prov__txn_end(store, rc);
}

/* ---- Sending ---- */

/* A mark that was lifted before it was ever published need not be. */
static bool needs_publishing(const json_t *mark, const json_t *published)
{
    const json_t *known = find_same_mark(published, mark);

    if (!known)
        return !is_lifted(mark);
    return is_lifted(mark) && !is_lifted(known);
}

/* Losing the slot to another writer is no failure: the caller looks again. */
static int write_mark(prov__remote *remote, const char *uuid, int slot, const json_t *mark)
{
    char name[PROV__OBJECT_NAME_SIZE];
    prov__buffer object = {0};
    int rc = prov__signed_object_make(&object, OBJECT_KIND, mark);

    if (rc == PROV_OK) {
        rc = prov__object_write(remote, prov__withdrawal_name(name, uuid, slot), &object);
        if (rc == PROV_EEXISTS)
            rc = PROV_OK;
    }
    prov__buffer_clear(&object);
    return rc;
}

/* It is read back, since on a plain server two who write one name at once both succeed. */
static int send_mark(prov__remote *remote, const char *uuid, const json_t *mark)
{
    for (int written = -1;;) {
        json_t *published = json_array();
        int free_slot;
        int rc = read_slots(&free_slot, published, remote, uuid);
        bool needed = needs_publishing(mark, published);

        json_decref(published);
        if (rc < 0 || !needed)
            return rc;
        if (free_slot == PROV__SLOTS_MAX)
            return prov__fail(PROV_ELIMIT, "it has no room for another withdrawal of that result");
        if (free_slot <= written)
            return prov__fail_not_served();

        if ((rc = write_mark(remote, uuid, free_slot, mark)) < 0)
            return rc;
        written = free_slot;
    }
}

int prov__withdrawals_send(prov__remote *remote, prov_node *node)
{
    json_t *record = NULL;
    int rc = prov__record_of(&record, node);
    const json_t *marks = json_object_get(record, "marks");

    for (size_t i = 0; i < json_array_size(marks) && rc == PROV_OK; i++) {
        const json_t *mark = json_array_get(marks, i);
        bool bans_execution = json_integer_value(json_object_get(mark, "whole")) != 0;

        if (bans_execution)
            rc = send_mark(remote, node->uuid_text, mark);
    }
    json_decref(record);
    return rc;
}
