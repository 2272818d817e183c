#include "share/shelf.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "command/in_pipeline.h"
#include "command/observed/trace.h"
#include "node/node.h"
#include "process/process.h"
#include "share/layout.h"
#include "share/objects.h"
#include "share/signed_object.h"
#include "share/signer.h"
#include "trace/question.h"

#define OBJECT_KIND "prov-question"

/* Takes `place` one step on the way from a hash to a shelf. */
static int follow_answer(prov__digest *place, const json_t *question, const prov__digest *answer)
{
    prov__digester digester;
    char *text;
    int rc;

    if ((rc = prov_json_format(&text, question, 0)) < 0)
        return rc;

    prov__digester_init(&digester);
    prov__digester_add(&digester, place, sizeof *place);
    prov__digester_add(&digester, answer, sizeof *answer);
    prov__digester_add(&digester, text, strlen(text));
    *place = prov__digester_finish(&digester);
    free(text);
    return PROV_OK;
}

/* ---- The shelf of a result ---- */

/* Equal questions of one signer have equal bytes. Each is read back, as a manifest is. */
static int write_unless_there(prov__remote *remote, const prov__digest *place,
                              const prov__buffer *object)
{
    prov__buffer other = {0};
    int rc = PROV_OK;

    for (int slot = 0; slot < PROV__SLOTS_MAX; slot++) {
        char name[PROV__OBJECT_NAME_SIZE];
        bool found;

        rc = prov__object_read(&found, &other, remote, prov__question_name(name, place, slot));
        if (rc == PROV_OK && !found) {
            rc = prov__object_write(remote, name, object);
            if (rc == PROV_OK || rc == PROV_EEXISTS)
                rc = prov__object_read(&found, &other, remote, name);
            if (rc == PROV_OK && !found)
                rc = prov__fail_not_served();
        }
        if (rc == PROV_ELIMIT && found)
            continue;
        if (rc < 0)
            goto done;
        if (other.size == object->size && memcmp(other.bytes, object->bytes, other.size) == 0)
            goto done;
    }
    rc = prov__fail(PROV_ELIMIT,
                    "it takes no more than %d sets of names of files or variables for one hash; "
                    "declare those that vary with -i or --env, which puts them in the hash",
                    PROV__SLOTS_MAX);
done:
    prov__buffer_clear(&other);
    return rc;
}

static int send_question(prov__remote *remote, const prov__digest *place, json_t *question)
{
    prov__buffer object = {0};
    int rc = prov__signed_object_make(&object, OBJECT_KIND, question);

    if (rc == PROV_OK)
        rc = write_unless_there(remote, place, &object);
    prov__buffer_clear(&object);
    return rc;
}

/* Unless `remote` is NULL, the questions are sent on the way. */
static int walk_to_shelf(bool *exists, prov__digest *place, prov_node *result, prov__remote *remote)
{
    json_t *record;
    int rc = prov__trace_of_node(&record, result);

    *exists = record != NULL;
    *place = result->hash;
    for (prov__topic topic = 0; record && topic < PROV__TOPIC_COUNT && rc == PROV_OK; topic++) {
        json_t *question = NULL;
        prov__digest answer;

        rc = prov__question_of_record(&question, &answer, record, topic);
        if (rc == PROV_OK && remote)
            rc = send_question(remote, place, question);
        if (rc == PROV_OK)
            rc = follow_answer(place, question, &answer);
        json_decref(question);
    }
    json_decref(record);
    return rc;
}

int prov__shelf_of(bool *exists, prov__digest *out, prov_node *result)
{
    return walk_to_shelf(exists, out, result, NULL);
}

int prov__shelf_send_questions(prov__remote *remote, prov_node *result)
{
    prov__digest shelf;
    bool exists;

    return walk_to_shelf(&exists, &shelf, result, remote);
}

/* ---- The shelves for a process ---- */

static int add_once(prov__shelves *list, const prov__digest *place)
{
    int rc;

    for (size_t i = 0; i < list->count; i++)
        if (prov__digest_equal(&list->items[i], place))
            return PROV_OK;

    if ((rc = PROV__RESERVE(list)) < 0)
        return rc;
    list->items[list->count++] = *place;
    return PROV_OK;
}

/* The remote sees where an answer leads, so a stranger's question is not answered. */
static int answer_object(prov__shelves *out, prov__digest place, const prov__buffer *object,
                         const prov__trace_scope *scope)
{
    char signer[PROV_KEY_SIZE];
    json_t *question = NULL;
    prov__digest answer;
    bool is_trusted;
    int rc;

    if ((rc = prov__signed_object_open(&question, signer, OBJECT_KIND, object)) < 0)
        goto done;
    if ((rc = prov__signer_is_trusted(&is_trusted, signer)) < 0 || !is_trusted)
        goto done;
    if ((rc = prov__question_answer(&answer, question, scope)) < 0)
        goto done;
    if ((rc = follow_answer(&place, question, &answer)) < 0)
        goto done;
    rc = add_once(out, &place);
done:
    json_decref(question);

    /* One that is damaged, or has no answer here, leads nowhere. */
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

/* Adds where each of the questions under `place` leads. */
static int answer_questions(prov__shelves *out, prov__remote *remote, const prov__digest *place,
                            const prov__trace_scope *scope)
{
    prov__buffer object = {0};
    bool found = true;
    int rc = PROV_OK;

    for (int slot = 0; slot < PROV__SLOTS_MAX && found && rc == PROV_OK; slot++) {
        char name[PROV__OBJECT_NAME_SIZE];

        rc = prov__object_read(&found, &object, remote, prov__question_name(name, place, slot));
        if (rc == PROV_ELIMIT)
            rc = PROV_OK;
        else if (rc == PROV_OK && found)
            rc = answer_object(out, *place, &object, scope);
    }
    prov__buffer_clear(&object);
    return rc;
}

int prov__shelves_find(prov__shelves *out, prov__remote *remote, prov_process *process)
{
    prov__shelves halfway = {0};
    prov__trace_scope scope;
    int rc;

    if (strcmp(process->node->type, "calculation.command") != 0 ||
        !prov__command_is_observed(process))
        return PROV_OK;
    if ((rc = prov__trace_scope_of(&scope, process)) < 0)
        return rc;

    rc = answer_questions(&halfway, remote, &process->node->hash, &scope);
    for (size_t i = 0; i < halfway.count && rc == PROV_OK; i++)
        rc = answer_questions(out, remote, &halfway.items[i], &scope);
    free(halfway.items);
    return rc;
}
