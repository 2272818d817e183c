#include "share/manifest.h"

#include <string.h>

#include "base/error.h"
#include "base/uuid.h"
#include "cache/record.h"
#include "db/row_values.h"
#include "node/node.h"
#include "node/recipe.h"
#include "node/repository.h"
#include "share/layout.h"
#include "share/signed_object.h"
#include "tree/tree_value.h"
#include "value/json_bytes.h"
#include "value/value.h"

#define OBJECT_KIND "prov-entry"

/* ---- Writing ---- */

static int add_files(json_t *files, const prov__tree *tree)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++)
        rc = prov__value_set_bytes(files, tree->items[i].name, prov__entry_record(&tree->items[i]));
    return rc;
}

/* Makes a node's record into its description. */
static int complete_record(json_t *record, prov_node *node, json_t *email, json_t *files)
{
    /* Invalidations travel as withdrawals, and the other two matter only in this store. */
    json_object_del(record, "marks");
    json_object_del(record, "products");
    json_object_del(record, "miss");

    /* clang-format off */
    json_t *members = json_pack("{ss ss* so sI sO ss* sO sO}",
                                "uuid", node->uuid_text,
                                "process_type", node->process_type,
                                "label", prov__value_text(prov_node_label(node)),
                                "created", (json_int_t)node->created,
                                "user", email,
                                "computer", prov_node_computer(node),
                                "attributes", node->attributes,
                                "files", files);
    /* clang-format on */

    if (json_object_update_new(record, members) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

/* Sets the member `name` of an object to the description of a node. */
static int add_node(json_t *object, const char *name, prov_node *node)
{
    json_t *files = json_object();
    json_t *users = json_array();
    json_t *record = NULL;
    const prov__tree *tree;
    int rc;

    if ((rc = prov__node_tree(&tree, node)) < 0)
        goto done;
    if ((rc = prov__record_of(&record, node)) < 0)
        goto done;
    rc = prov__query_values(users, PROV__DB(node->store), "SELECT email FROM user WHERE id = ?1",
                            PROV__ARGS(arg_int(node->user_id)));
    if (rc < 0)
        goto done;
    if ((rc = add_files(files, tree)) < 0)
        goto done;

    json_t *email = json_object_get(json_array_get(users, 0), "email");
    if ((rc = complete_record(record, node, email, files)) < 0)
        goto done;
    rc = prov__value_set(object, name, json_incref(record));
done:
    json_decref(record);
    json_decref(users);
    json_decref(files);
    return rc;
}

typedef struct describing {
    json_t *body;
    const prov_node *calculation;
} describing;

static int add_linked_node(prov_link_type type, const char *label, prov_node *other, void *context)
{
    const describing *state = context;

    if (type == PROV_LINK_CREATE)
        return add_node(json_object_get(state->body, "outputs"), label, other);
    if (prov__input_is_hashed(state->calculation, label))
        return add_node(json_object_get(state->body, "inputs"), label, other);
    return PROV_OK;
}

int prov__manifest_describe(json_t **out, prov_node *calculation)
{
    *out = json_pack("{ss s{} s{}}", "hash", calculation->hash_text, "inputs", "outputs");

    describing state = {.body = *out, .calculation = calculation};
    int rc;

    if ((rc = add_node(*out, "calculation", calculation)) < 0)
        return rc;
    rc = prov_node_each_link(calculation, PROV_INCOMING, PROV_LINK_INPUT_CALC, add_linked_node,
                             &state);
    if (rc < 0)
        return rc;
    return prov_node_each_link(calculation, PROV_OUTGOING, PROV_LINK_CREATE, add_linked_node,
                               &state);
}

int prov__manifest_shelve(json_t *body, const prov__digest *shelf)
{
    char hex[PROV_HASH_SIZE];
    int rc;

    if ((rc = prov__value_set(body, "result_hash", json_incref(json_object_get(body, "hash")))) < 0)
        return rc;
    return prov__value_set(body, "hash", json_string(prov__digest_format(hex, shelf)));
}

int prov__manifest_sign(prov__buffer *out, const json_t *body)
{
    int rc;

    if ((rc = prov__signed_object_make(out, OBJECT_KIND, body)) < 0)
        return rc;
    if (out->size > PROV__OBJECT_BYTES_MAX)
        return prov__fail(PROV_ELIMIT, "its entry is larger than the limit of 16 MiB");
    return PROV_OK;
}

/* ---- Reading ---- */

const char *prov__manifest_uuid(const prov__manifest *manifest)
{
    const json_t *calculation = json_object_get(manifest->body, "calculation");

    return json_string_value(json_object_get(calculation, "uuid"));
}

prov__digest prov__manifest_result_hash(const prov__manifest *manifest)
{
    const char *text = json_string_value(json_object_get(manifest->body, "result_hash"));
    prov__digest hash = {0};

    if (!text)
        text = json_string_value(json_object_get(manifest->body, "hash"));
    (void)prov__digest_parse(&hash, text);
    return hash;
}

/* Withdrawals are filed by this text, so another spelling of a UUID would escape them. */
static bool is_canonical_uuid(const char *text)
{
    char canonical[PROV_UUID_SIZE];
    prov__uuid uuid;

    if (!text || !prov__uuid_parse(&uuid, text))
        return false;
    prov__uuid_format(canonical, &uuid);
    return strcmp(canonical, text) == 0;
}

int prov__manifest_open(prov__manifest *out, const prov__buffer *object, const prov__digest *hash)
{
    int rc;

    if ((rc = prov__signed_object_open(&out->body, out->signer, OBJECT_KIND, object)) < 0)
        return rc;

    const char *signed_hash = json_string_value(json_object_get(out->body, "hash"));
    char expected_hash[PROV_HASH_SIZE];

    prov__digest_format(expected_hash, hash);
    if (!signed_hash || strcmp(signed_hash, expected_hash) != 0)
        return prov__fail(PROV_ECORRUPT, "it is filed under another hash than it was signed for");
    if (!is_canonical_uuid(prov__manifest_uuid(out)))
        return prov__fail(PROV_ECORRUPT, "it names no calculation");
    return PROV_OK;
}

void prov__manifest_clear(prov__manifest *manifest)
{
    prov__source_clear(&manifest->source);
    json_decref(manifest->body);
    manifest->body = NULL;
}

int prov__manifest_node_files(prov__tree *out, const json_t *description)
{
    json_t *files = json_object_get(description, "files");
    const char *name;
    json_t *record;
    int rc;

    json_object_foreach (files, name, record)
        if ((rc = prov__tree_add_record(out, name, record)) < 0)
            return rc;
    return PROV_OK;
}

static int list_result_files(prov__tree *out, const json_t *body)
{
    const json_t *calculation = json_object_get(body, "calculation");
    json_t *outputs = json_object_get(body, "outputs");
    const char *label;
    json_t *output;
    int rc;

    /* A job's own files are not hashed, and are part of its result. A command's own files are its
     * inputs, which are not sent. */
    bool is_job = json_is_true(prov__value_at(calculation, "recipe." PROV__IGNORED_REPOSITORY));
    if (is_job && (rc = prov__manifest_node_files(out, calculation)) < 0)
        return rc;

    json_object_foreach (outputs, label, output)
        if ((rc = prov__manifest_node_files(out, output)) < 0)
            return rc;
    return PROV_OK;
}

static int add_by_digest(prov__tree *out, const prov__entry *file)
{
    prov__entry content = {.kind = PROV__FILE, .size = file->size, .digest = file->digest};
    char hex[PROV_HASH_SIZE];

    prov__digest_format(hex, &file->digest);
    return prov__tree_add(out, hex, &content);
}

int prov__manifest_files(prov__tree *out, const json_t *body)
{
    prov__tree named = {0};
    int rc = list_result_files(&named, body);

    for (size_t i = 0; i < named.count && rc == PROV_OK; i++)
        if (prov__entry_is_file(&named.items[i]))
            rc = add_by_digest(out, &named.items[i]);
    prov__tree_clear(&named);

    if (rc < 0)
        return rc;
    return prov__tree_settle(out);
}
