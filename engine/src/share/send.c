#include "share/send.h"

#include <prov/validity.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "cache/source.h"
#include "node/node.h"
#include "share/contents.h"
#include "share/layout.h"
#include "share/manifest.h"
#include "share/objects.h"
#include "share/sharing_table.h"
#include "share/shelf.h"
#include "share/signer.h"
#include "value/value.h"

static bool may_share(const prov_node *node)
{
    /* Without a rank it cannot be a source. */
    if (!node->rank)
        return false;

    /* The digest of a secret would let anyone who reads the remote test guesses at it. */
    if (json_object_get(node->attributes, "secrets"))
        return false;

    /* The user signs only what really ran here: not what was cloned, fetched, parsed again or
     * recorded by hand. */
    if (prov_node_cached_from(node) || prov__value_at(node->attributes, "outcome.signed_by") ||
        prov__value_at(node->attributes, "outcome.reparsed_from"))
        return false;
    return prov__starts_with(node->type, "calculation.") &&
           strcmp(node->type, "calculation.manual") != 0;
}

int prov__result_enqueue(prov_node *node)
{
    if (!may_share(node))
        return PROV_OK;
    return prov__sharing_enqueue(node);
}

/* An object that is damaged or misfiled is simply another. */
static int is_manifest_of(bool *out, const prov__buffer *object, const prov__digest *place,
                          const prov_node *node)
{
    prov__manifest manifest = {0};
    int rc = prov__manifest_open(&manifest, object, place);

    *out = false;
    if (rc == PROV_OK && strcmp(prov__manifest_uuid(&manifest), node->uuid_text) == 0)
        rc = prov__signer_is_trusted(out, manifest.signer);
    prov__manifest_clear(&manifest);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

/* Looks for the manifest of this execution under `place`, its hash or its shelf. If it is not there, *free_slot is where it can go, or
 * PROV__SLOTS_MAX if all slots are taken. */
static int find_manifest(bool *is_there, int *free_slot, prov__remote *remote,
                         const prov__digest *place, const prov_node *node)
{
    prov__buffer object = {0};
    int rc = PROV_OK;
    int slot;

    *is_there = false;
    for (slot = 0; slot < PROV__SLOTS_MAX && !*is_there && rc == PROV_OK; slot++) {
        char name[PROV__OBJECT_NAME_SIZE];
        bool found;

        prov__manifest_name(name, place, slot);
        rc = prov__object_read(&found, &object, remote, name);
        if (!found)
            break;
        if (rc == PROV_ELIMIT)
            rc = PROV_OK;
        else
            rc = is_manifest_of(is_there, &object, place, node);
    }
    prov__buffer_clear(&object);
    *free_slot = slot;
    return rc;
}

int prov__result_is_there(bool *out, prov__remote *remote, prov_node *node)
{
    prov__digest shelf;
    bool has_shelf;
    int free_slot;
    int rc;

    *out = false;
    if ((rc = prov__shelf_of(&has_shelf, &shelf, node)) < 0)
        return rc;
    if (has_shelf && (rc = find_manifest(out, &free_slot, remote, &shelf, node)) < 0)
        return rc;
    return *out ? PROV_OK : find_manifest(out, &free_slot, remote, &node->hash, node);
}

/* It is read back, since on a plain server two who write one name at once both succeed. */
static int send_manifest(prov__remote *remote, const prov__digest *place, const prov_node *node,
                         const prov__buffer *object)
{
    for (int written = -1;;) {
        char name[PROV__OBJECT_NAME_SIZE];
        bool is_there;
        int free_slot;
        int rc;

        if ((rc = find_manifest(&is_there, &free_slot, remote, place, node)) < 0 || is_there)
            return rc;
        if (free_slot == PROV__SLOTS_MAX)
            return prov__fail(
                PROV_ELIMIT,
                "it takes no more than %d results for one hash that read the same "
                "variables and files of the project; declare what else varies with -i or "
                "--param, or clear old results with 'prov remote prune'",
                PROV__SLOTS_MAX);
        if (free_slot <= written)
            return prov__fail_not_served();

        rc = prov__object_write(remote, prov__manifest_name(name, place, free_slot), object);
        if (rc < 0 && rc != PROV_EEXISTS)
            return rc;
        written = free_slot;
    }
}

static int send_to_shelf(prov__remote *remote, const prov__digest *shelf, prov_node *node,
                         json_t *body)
{
    prov__buffer object = {0};
    int rc;

    if ((rc = prov__manifest_shelve(body, shelf)) < 0)
        goto done;
    if ((rc = prov__manifest_sign(&object, body)) < 0)
        goto done;
    if ((rc = prov__shelf_send_questions(remote, node)) < 0)
        goto done;
    rc = send_manifest(remote, shelf, node, &object);
done:
    prov__buffer_clear(&object);
    return rc;
}

/* `object` is the signed `body`. The slots of the hash are used first, as release 1.0 looks only
 * there. Once they are taken they are not read, so a result that is sent again may be in both. */
static int file_manifest(prov__remote *remote, prov_node *node, json_t *body,
                         const prov__buffer *object)
{
    prov__digest shelf;
    bool has_shelf;
    bool is_full = false;
    int rc;

    if ((rc = prov__shelf_of(&has_shelf, &shelf, node)) < 0)
        return rc;
    if (has_shelf && (rc = prov__slots_are_full(&is_full, remote, &node->hash)) < 0)
        return rc;

    if (!is_full) {
        rc = send_manifest(remote, &node->hash, node, object);
        if (rc != PROV_ELIMIT || !has_shelf)
            return rc;
    }
    return send_to_shelf(remote, &shelf, node, body);
}

static int send_contents_and_manifest(prov__remote *remote, prov_node *node)
{
    prov__buffer object = {0};
    prov__tree files = {0};
    json_t *body = NULL;
    int rc;

    if ((rc = prov__manifest_describe(&body, node)) < 0)
        goto done;
    if ((rc = prov__manifest_sign(&object, body)) < 0)
        goto done;
    if ((rc = prov__manifest_files(&files, body)) < 0)
        goto done;

    if ((rc = prov__contents_send(remote, &files)) < 0)
        goto done;
    rc = file_manifest(remote, node, body, &object);
done:
    prov__buffer_clear(&object);
    prov__tree_clear(&files);
    json_decref(body);
    return rc;
}

int prov__result_send(bool *sent, prov__remote *remote, prov_node *node)
{
    prov__verdict verdict;
    int rc;

    *sent = false;
    if (!may_share(node))
        return PROV_OK;
    if ((rc = prov__source_judge_validity(&verdict, node)) < 0 || verdict.reason)
        return rc;

    if ((rc = send_contents_and_manifest(remote, node)) < 0)
        return rc;
    *sent = true;
    return PROV_OK;
}
