/* Withdrawals. Each is one invalidation of an execution, known by its time; a later one with the
 * same time lifts it. */
#include "base/error.h"
#include "node/record.h"
#include "share/share.h"
#include "value/value.h"
#include <string.h>

#define KIND "prov-withdrawal"

static json_t *same_mark(const json_t *marks, const json_t *mark)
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

static int add_mark(json_t *marks, const prov__buffer *object, const char *uuid)
{
    char key[PROV_KEY_SIZE];
    const char *node, *author, *reason;
    json_t *mark, *known;
    json_int_t time;
    int rc = prov__unwrap(&mark, key, KIND, object);

    if (rc == PROV_OK &&
        json_unpack(mark, "{ss ss ss sI}", "node", &node, "author", &author, "reason", &reason,
                    "time", &time) == 0 &&
        strcmp(node, uuid) == 0 && prov__key_is_trusted(key) &&
        (rc = prov__value_set(mark, "whole", json_integer(1))) == PROV_OK) {
        if (!(known = same_mark(marks, mark)))
            rc = prov__value_append(marks, json_incref(mark));
        else if (is_lifted(mark) && json_object_update(known, mark) < 0)
            rc = prov__fail_memory();
    }
    json_decref(mark);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

/* Gives the first free slot. */
static int read_all(json_t *marks, prov__remote *remote, const char *uuid)
{
    char name[PROV__NAME_SIZE];
    prov__buffer object = {0};
    int slot = 0, rc = PROV_OK;

    for (; slot < PROV__SLOTS_MAX &&
           (rc = prov__object_read(&object, remote, prov__withdrawal_name(name, uuid, slot))) != 0;
         slot++)
        if (rc != PROV_ELIMIT && (rc < 0 || (rc = add_mark(marks, &object, uuid)) < 0))
            break;
    prov__buffer_clear(&object);
    return rc < 0 && rc != PROV_ELIMIT ? rc : slot;
}

int prov__withdrawals_read(json_t **out, prov__remote *remote, const char *uuid)
{
    int rc = read_all(*out = json_array(), remote, uuid);

    return rc < 0 ? rc : PROV_OK;
}

const json_t *prov__withdrawal_standing(const json_t *marks)
{
    for (size_t i = 0; i < json_array_size(marks); i++)
        if (!is_lifted(json_array_get(marks, i)))
            return json_array_get(marks, i);
    return NULL;
}

int prov__withdrawals_apply(prov_store *store, const json_t *marks)
{
    json_t *record, *mark;
    size_t i;
    int rc;

    if (json_array_size(marks) == 0)
        return PROV_OK;
    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    rc = (record = json_pack("{sO}", "marks", marks)) ? prov__record_store(store, 0, record)
                                                      : prov__fail_memory();
    json_array_foreach (marks, i, mark)
        if (rc == PROV_OK && is_lifted(mark))
            rc = prov__execute(
                PROV__DB(store),
                "UPDATE invalidation SET lifted = ?3, lifted_by = ?4 WHERE node = prov_uuid_of(?1) "
                "AND whole AND time = ?2 AND lifted IS NULL",
                PROV__ARGS(arg_text(json_string_value(json_object_get(mark, "node"))),
                           arg_int(json_integer_value(json_object_get(mark, "time"))),
                           arg_int(json_integer_value(json_object_get(mark, "lifted"))),
                           arg_text(json_string_value(json_object_get(mark, "lifted_by")))));
    json_decref(record);
    return prov__txn_end(store, rc);
}

/* It is read back, since a plain server lets two who write one name at once both succeed. */
static int send_mark(prov__remote *remote, const char *uuid, const json_t *mark)
{
    for (int attempt = 0; attempt < PROV__SLOTS_MAX; attempt++) {
        json_t *published = json_array();
        int slot = read_all(published, remote, uuid), rc = slot;
        const json_t *known = same_mark(published, mark);
        bool needed = known ? is_lifted(mark) && !is_lifted(known) : !is_lifted(mark);
        char name[PROV__NAME_SIZE];
        prov__buffer object = {0};

        if (rc >= 0 && needed && (rc = prov__sign(&object, KIND, mark)) == PROV_OK)
            rc = prov__object_write(remote, prov__withdrawal_name(name, uuid, slot), &object);
        prov__buffer_clear(&object);
        json_decref(published);
        if (rc < 0 || !needed)
            return rc < 0 ? rc : PROV_OK;
    }
    return prov__fail(PROV_ELIMIT, "it has no room for another withdrawal of that result");
}

int prov__withdrawals_send(prov__remote *remote, prov_node *node)
{
    json_t *record, *mark;
    size_t i;
    int rc = prov__record_of(&record, node);

    json_array_foreach (json_object_get(record, "marks"), i, mark)
        if (rc == PROV_OK && json_integer_value(json_object_get(mark, "whole")))
            rc = send_mark(remote, node->uuid_text, mark);
    json_decref(record);
    return rc;
}
