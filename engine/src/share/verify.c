/* `prov remote verify`: checking what a remote holds, and sending again what it has lost. */
#include <inttypes.h>
#include <prov/remote.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/arguments.h"
#include "base/error.h"
#include "node/load.h"
#include "node/node.h"
#include "share/connection.h"
#include "share/contents.h"
#include "share/inventory.h"
#include "share/layout.h"
#include "share/send.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

typedef struct verify_state {
    prov__remote remote;
    bool repair;
    json_t *problems;
    json_t *checked_contents; /* a set: an object whose names are digests */
    int64_t manifest_count;
    int64_t unrepaired;
} verify_state;

static int add_problem(verify_state *verify, const char *kind, bool repaired, const char *subject,
                       const char *problem)
{
    char message[PROV__OBJECT_NAME_SIZE + sizeof ": " + PROV__MESSAGE_SIZE];

    if (!repaired)
        verify->unrepaired++;

    snprintf(message, sizeof message, "%s: %s", subject, problem);
    json_t *item = json_pack("{ss so sb}", "kind", kind, "message", prov__value_text(message),
                             "repaired", repaired);
    return prov__value_append(verify->problems, item);
}

static int verify_content(verify_state *verify, const prov__entry *file)
{
    bool intact;
    bool repaired = false;
    int rc;

    if (json_object_get(verify->checked_contents, file->name))
        return PROV_OK;
    if ((rc = prov__value_set(verify->checked_contents, file->name, json_true())) < 0)
        return rc;
    if ((rc = prov__content_check(&intact, &verify->remote, file)) < 0 || intact)
        return rc;

    if (verify->repair) {
        rc = prov__content_send(&verify->remote, file, true);
        if (rc < 0 && rc != PROV_ENOTFOUND)
            return rc;
        repaired = rc == PROV_OK;
    }

    char name[PROV__OBJECT_NAME_SIZE];
    prov__content_name(name, &file->digest);
    return add_problem(verify, "content", repaired, name, "it is missing or damaged");
}

static int verify_manifest(const char *name, const prov__digest *result_hash,
                           const prov__tree *files, void *context)
{
    verify_state *verify = context;
    int rc = PROV_OK;

    (void)result_hash;
    verify->manifest_count++;
    if (!files)
        return add_problem(verify, "entry", false, name, prov_error_message());

    for (size_t i = 0; i < files->count && rc == PROV_OK; i++)
        rc = verify_content(verify, &files->items[i]);
    return rc;
}

static int verify_manifests(verify_state *verify)
{
    prov__remote *remote = &verify->remote;
    prov__inventory hashes = {0};
    int rc = prov__inventory_of_hashes(&hashes, remote);

    for (size_t i = 0; i < hashes.count && rc == PROV_OK; i++)
        rc = prov__inventory_each_manifest(remote, &hashes.items[i], verify_manifest, verify);
    free(hashes.items);
    return rc;
}

static int verify_sent_result(prov_node *node, void *context)
{
    verify_state *verify = context;
    bool is_there;
    bool repaired = false;
    int rc;

    if ((rc = prov__result_is_there(&is_there, &verify->remote, node)) < 0 || is_there)
        return rc;

    if (verify->repair) {
        rc = prov__result_send(&repaired, &verify->remote, node);
        if (rc < 0 && rc != PROV_ENOTFOUND)
            return rc;
    }

    char subject[sizeof "node -9223372036854775808"];
    snprintf(subject, sizeof subject, "node %" PRId64, node->id);
    return add_problem(verify, "result", repaired, subject, "it was sent, and is no longer there");
}

/* Each result that this store has sent, and that is still in use, should be there. */
static int verify_sent_results(verify_state *verify)
{
    prov_store *store = verify->remote.store;
    prov__ids sent = {0};
    int rc =
        prov__query_ids(&sent, PROV__DB(store),
                        "SELECT id"
                        " FROM sharing CROSS JOIN node ON id = node"
                        " WHERE remote = ?1 AND unsent = 0 AND rank IS NOT NULL"
                        "  AND attributes -> '$.outcome.signed_by' IS NULL"
                        "  AND uuid NOT IN (SELECT node FROM invalidation WHERE lifted IS NULL)",
                        PROV__ARGS(arg_int(verify->remote.id)));

    if (rc == PROV_OK)
        rc = prov__nodes_visit(store, &sent, verify_sent_result, verify);
    prov__ids_clear(&sent);
    return rc;
}

/* Takes the reference to the list of problems. */
static json_t *make_report(const verify_state *verify)
{
    json_int_t content_count = (json_int_t)json_object_size(verify->checked_contents);

    return json_pack("{sI sI sI so}", "entries", (json_int_t)verify->manifest_count, "contents",
                     content_count, "unrepaired", (json_int_t)verify->unrepaired, "problems",
                     verify->problems);
}

int prov_remote_verify(char **json, prov_store *store, const char *name, unsigned flags)
{
    if (!json || !store || !name)
        return prov__fail_null();

    verify_state verify = {
        .repair = flags & PROV_VERIFY_REPAIR,
        .problems = json_array(),
        .checked_contents = json_object(),
    };
    int rc;

    if ((rc = prov__flags_check(flags, PROV_VERIFY_REPAIR, __func__)) < 0)
        goto done;
    if ((rc = prov__remote_open_named(&verify.remote, store, name)) < 0)
        goto done;
    if ((rc = verify_manifests(&verify)) < 0)
        goto done;
    rc = verify_sent_results(&verify);
done:
    rc = prov__remote_blame(&verify.remote, rc);
    rc = prov__value_hand_over(json, make_report(&verify), rc);
    prov__remote_close(&verify.remote);
    json_decref(verify.checked_contents);
    return rc;
}
