#include "process/function_code.h"

#include <inttypes.h>
#include <string.h>

#include "base/error.h"
#include "base/host_state.h"
#include "cache/verdict.h"
#include "digest/digest.h"
#include "identity/binary.h"
#include "identity/loaded.h"
#include "node/attributes.h"
#include "node/node.h"
#include "node/recipe.h"
#include "node/repository.h"
#include "node/transaction.h"
#include "node/write.h"
#include "process/function_state.h"
#include "process/process.h"
#include "text/utf8.h"
#include "tree/tree.h"
#include "tree/tree_table.h"
#include "value/value.h"

/* A longer identity is replaced by its digest, as every call's node holds it. */
#define IDENTITY_BYTES_KEPT 200

#define REMEDY "give the function a cache_version, or the call an identity"

int prov__function_check_is_one(const prov_process *process)
{
    if (!process)
        return prov__fail_no_process();
    if (process->kind->prepare != prov__function_code_prepare)
        return prov__fail(PROV_ETYPE, "'%s' is a %s, and this applies only to a function",
                          process->node->process_type, process->node->type);
    return PROV_OK;
}

/* ---- An identity of the caller's ---- */

static json_t *identity_value(const char *text)
{
    size_t length = strlen(text);
    char hex[PROV_HASH_SIZE];

    if (length <= IDENTITY_BYTES_KEPT)
        return prov_json_from_bytes(text);

    prov__digest digest = prov__digest_of(text, length);
    return json_pack("{ss}", "digest", prov__digest_format(hex, &digest));
}

static int set_identity(prov_process *process, const char *identity)
{
    int rc;

    if ((rc = prov__process_check_open(process, NULL)) < 0)
        return rc;
    if ((rc = prov__function_check_is_one(process)) < 0)
        return rc;
    if (!identity || !*identity)
        return prov__fail(PROV_EINVAL, "the identity of '%s' is NULL or empty",
                          process->node->process_type);

    prov__function *function = process->state;
    json_decref(function->identity);
    function->identity = identity_value(identity);
    return function->identity ? PROV_OK : prov__fail_memory();
}

int prov_process_set_identity(prov_process *process, const char *identity)
{
    return prov__process_note(process, set_identity(process, identity));
}

static int identify_as_declared(prov_node *node, const prov__function *function)
{
    json_int_t number = function->declared.cache_version;
    json_t *version = json_pack("{sO*}", "identity", function->identity);
    int rc;

    if ((rc = prov__recipe_set(node, PROV__CACHE_VERSION, version)) < 0)
        return rc;
    if (number == 0)
        return PROV_OK;
    return prov__value_set(version, "calculation", json_integer(number));
}

/* ---- Or else its binaries ---- */

static int do_not_cache(prov_process *process, const char *cause)
{
    return prov__node_put(process->node, "not_cached", json_sprintf("%s; " REMEDY, cause));
}

static int update_libraries(prov_process *process)
{
    prov__function *function = process->state;
    prov__session *session = process->store->session;
    int rc = prov__loaded_update(&session->loaded, &session->binaries, &process->store->core);

    function->watches_libraries = rc == PROV_OK;
    if (rc == PROV_ENOTFOUND)
        return do_not_cache(process, prov_error_message());
    return rc;
}

static int identify_by_binary(prov_process *process, const prov__function *function)
{
    prov_store *store = process->store;
    prov_node *node = process->node;
    json_t *identity;

    int rc = prov__binary_identity(&identity, &store->session->binaries, &store->core,
                                   (uintptr_t)function->declared.run);
    if (rc == PROV_ENOMEM)
        return rc;

    /* A workflow is never cached, so it can do without. */
    if (rc < 0 && node->kind == PROV_WORKFLOW)
        return PROV_OK;
    if (rc < 0)
        return do_not_cache(process, "the binary that holds the function cannot be read, or was "
                                     "replaced while in use");

    if ((rc = prov__recipe_set(node, PROV__CACHE_VERSION, identity)) < 0)
        return rc;
    return node->kind == PROV_WORKFLOW ? PROV_OK : update_libraries(process);
}

/* ---- The conditions on serving a result ----
 * They are recorded in its attribute "outcome", which is not hashed. */

static int check_rounding(prov__verdict *verdict, const prov_process *process, const json_t *record,
                          int64_t id)
{
    const char *recorded = json_string_value(json_object_get(record, "rounding"));
    const char *current = prov__rounding_text(process->rounding);
    const char *then = recorded ? recorded : "to nearest";
    const char *now = current ? current : "to nearest";

    if (strcmp(then, now) == 0)
        return PROV_OK;
    return prov__reject(verdict, PROV__REASON_CHANGED,
                        "node %" PRId64 " rounded %s, and this call rounds %s", id, then, now);
}

int prov__function_code_check(prov__verdict *verdict, prov_process *process, prov_node *source)
{
    const prov__function *function = process->state;
    const json_t *record = json_object_get(source->attributes, "outcome");
    prov_store *store = process->store;
    prov__session *session = store->session;

    int rc = check_rounding(verdict, process, record, source->id);
    if (rc < 0 || verdict->reason || !function->watches_libraries)
        return rc;

    rc = prov__loaded_update(&session->loaded, &session->binaries, &store->core);
    if (rc == PROV_ENOTFOUND)
        return prov__reject(verdict, PROV__REASON_NOT_CACHED, "%s", prov_error_message());
    if (rc < 0)
        return rc;

    const json_t *version = json_object_get(process->node->recipe, PROV__CACHE_VERSION);
    return prov__loaded_check(verdict, &session->loaded, &store->core, record,
                              json_string_value(json_object_get(version, "binary")), source->id);
}

int prov__function_set_outcome(prov_node *node, const char *key, json_t *value)
{
    json_t *callers = json_object_get(node->attributes, "outcome");
    json_t *outcome =
        json_is_object(callers) ? json_copy(callers) : json_pack("{sO*}", "value", callers);
    int rc;

    if ((rc = prov__node_put(node, "outcome", outcome)) < 0)
        return rc;
    return prov__value_set(outcome, key, json_incref(value));
}

static int record_libraries(json_t *record, prov_process *process)
{
    const prov__function *function = process->state;
    prov__loaded *loaded = &process->store->session->loaded;
    int rc;

    if (function->watches_libraries && (rc = update_libraries(process)) < 0)
        return rc;
    if (!function->watches_libraries)
        return PROV_OK;

    if (loaded->unloads != function->unloads)
        return do_not_cache(process, "a library was unloaded while it ran, and cannot be checked");
    return prov__loaded_record(record, loaded, &process->store->core);
}

static int add_to_outcome(prov_node *node, json_t *record)
{
    const char *key;
    json_t *value;
    int rc;

    json_object_foreach (record, key, value) {
        if ((rc = prov__function_set_outcome(node, key, value)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__function_code_end(prov_process *process)
{
    if (process->node->kind == PROV_WORKFLOW)
        return PROV_OK;

    json_t *record = json_pack("{ss*}", "rounding", prov__rounding_text(process->rounding));
    int rc = record ? record_libraries(record, process) : prov__fail_memory();

    if (rc == PROV_OK)
        rc = add_to_outcome(process->node, record);
    json_decref(record);
    return rc;
}

/* ---- Source code ----
 * It lies in the files of the process's own node, which are then not hashed. */

static int check_file_name(const char *name)
{
    prov__tree trial = {0};
    int rc = prov__tree_add(&trial, name, &(prov__entry){.kind = PROV__FILE});

    prov__tree_clear(&trial);
    return rc;
}

static int hold_source_code(prov__function *function, const char *name, const char *text)
{
    int rc;

    if ((rc = check_file_name(name)) < 0)
        return rc;
    if (json_object_get(function->source_code, name))
        return prov__fail(PROV_EEXISTS, "the call already has the source code '%s'", name);
    if (!function->source_code)
        function->source_code = json_object();
    return prov__value_set(function->source_code, name, json_string_nocheck(text));
}

static int fail_has_hashed_files(const prov_node *node)
{
    return prov__fail(PROV_ESTATE,
                      "the node of '%s' cannot hold both source code and hashed files; "
                      "pass the files as an input",
                      node->process_type);
}

static int save_files(prov_node *node)
{
    int64_t tree_before = node->tree_id;
    int rc;

    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__tree_save(&node->tree_id, &node->store->core, &node->tree);
    if (rc == PROV_OK)
        rc = prov__node_update(node);
    if ((rc = prov__txn_end(node->store, rc)) < 0)
        node->tree_id = tree_before;
    return rc;
}

static int store_source_code(prov_node *node, const char *name, const char *text)
{
    if (!json_object_get(node->recipe, PROV__IGNORED_REPOSITORY))
        return fail_has_hashed_files(node);

    int rc = prov__node_add_unhashed(node, name, text, strlen(text));
    if (rc == PROV_OK)
        rc = save_files(node);
    prov__node_release_contents(node);
    return rc;
}

static int add_source_code(prov_process *process, const char *name, const char *text)
{
    int rc;

    if ((rc = prov__function_check_is_one(process)) < 0)
        return rc;
    if (!name || !text)
        return prov__fail(PROV_EINVAL, "source code needs a name and a text");

    /* Under a watch each system call is slow, so the store is left alone until that has ended. */
    prov__function *function = process->state;
    if (prov__process_awaits_caller(process) && function->watch.host_watch)
        return hold_source_code(function, name, text);
    if (prov__process_awaits_caller(process))
        return store_source_code(process->node, name, text);

    if ((rc = prov__process_check_open(process, NULL)) < 0)
        return rc;
    return hold_source_code(function, name, text);
}

int prov_process_add_source_code(prov_process *process, const char *name, const char *text)
{
    return prov__process_note(process, add_source_code(process, name, text));
}

/* This leaves the hash as it is, since the node has no files yet. */
static int make_room_for_source_code(prov_node *node, const prov__function *function)
{
    bool may_get_some = function->source_code || !function->declared.run;

    if (node->tree.count > 0 && function->source_code)
        return fail_has_hashed_files(node);
    if (node->tree.count > 0 || !may_get_some)
        return PROV_OK;
    return prov__recipe_set(node, PROV__IGNORED_REPOSITORY, json_true());
}

/* ---- The steps of a call ---- */

int prov__function_code_prepare(prov_process *process)
{
    const prov__function *function = process->state;
    int rc;

    if ((rc = make_room_for_source_code(process->node, function)) < 0)
        return rc;
    if (function->identity || function->declared.cache_version)
        return identify_as_declared(process->node, function);
    return identify_by_binary(process, function);
}

int prov__function_code_begin(prov_process *process)
{
    prov__function *function = process->state;
    const char *name;
    json_t *text;
    int rc;

    if (function->watches_libraries && (rc = update_libraries(process)) < 0)
        return rc;
    function->unloads = process->store->session->loaded.unloads;

    json_object_foreach (function->source_code, name, text) {
        rc = prov__node_add_unhashed(process->node, name, json_string_value(text),
                                     json_string_length(text));
        if (rc < 0)
            return rc;
    }
    json_object_clear(function->source_code);
    return PROV_OK;
}

int prov__function_code_store_held(prov_process *process)
{
    const prov__function *function = process->state;
    const char *name;
    json_t *text;
    int rc = PROV_OK;

    json_object_foreach (function->source_code, name, text)
        if (rc == PROV_OK)
            rc = store_source_code(process->node, name, json_string_value(text));
    return rc;
}
