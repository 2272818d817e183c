#include "share/fetch.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/error.h"
#include "cache/deleted.h"
#include "cache/fingerprint.h"
#include "process/process.h"
#include "share/contents.h"
#include "share/layout.h"
#include "share/manifest.h"
#include "share/manifest_nodes.h"
#include "share/objects.h"
#include "share/pool.h"
#include "share/remote_table.h"
#include "share/shelf.h"
#include "share/signer.h"
#include "share/withdrawal.h"
#include "store/lock.h"
#include "value/value.h"

#define PROBLEM_SIZE 400

/* With so many slots taken, one request is spent on asking whether all are. */
#define MANY_SLOTS 4

/* A search for one hash, which may go through several remotes. */
typedef struct remote_search {
    const prov__digest *place; /* the hash, or the shelf, whose slots are being read */
    prov_process *process;     /* NULL to fetch all results */
    int (*serve)(prov_process *process);

    prov__remote *remote;  /* the one that is being searched */
    prov__verdict verdict; /* on the newest result that could not serve */
    json_t *out_of_use;    /* {rank, fingerprint} of each that is withdrawn or lacks its contents */
    int64_t fetched;
    bool hit;
    bool serve_failed; /* so the error is not the remote's */
} remote_search;

int prov__source_check_signer(prov__verdict *verdict, const prov_node *source)
{
    const json_t *outcome = json_object_get(source->attributes, "outcome");
    const char *signer = json_string_value(json_object_get(outcome, "signed_by"));
    bool is_trusted;
    int rc;

    if (!signer)
        return PROV_OK;
    if ((rc = prov__signer_is_trusted(&is_trusted, signer)) < 0 || is_trusted)
        return rc;
    return prov__reject(verdict, PROV__REASON_UNTRUSTED,
                        "node %" PRId64 " was signed with a key that you do not trust; "
                        "to use it: prov key trust %.51s",
                        source->id, signer);
}

/* ---- Judging one manifest ---- */

static void pass_over(remote_search *search, prov__reason reason, const char *problem)
{
    if (!search->verdict.reason)
        prov__reject(&search->verdict, reason, "the remote '%s' has a result, but %s",
                     search->remote->name, problem);
}

static void pass_over_untrusted(remote_search *search, const prov__manifest *manifest)
{
    const char *user = json_string_value(prov__value_at(manifest->body, "calculation.user"));
    char problem[PROBLEM_SIZE];

    snprintf(problem, sizeof problem,
             "you do not trust its key, which claims to be %.80s's; once its owner confirms it: "
             "prov key trust %s",
             user ? user : "", manifest->signer);
    pass_over(search, PROV__REASON_UNTRUSTED, problem);
}

static int check_withdrawn(bool *withdrawn, remote_search *search, const prov__manifest *manifest)
{
    json_t *marks = NULL;
    int rc = prov__withdrawals_read(&marks, search->remote, prov__manifest_uuid(manifest));
    const json_t *mark = rc == PROV_OK ? prov__withdrawal_standing(marks) : NULL;

    *withdrawn = mark != NULL;
    if (mark) {
        char problem[PROBLEM_SIZE];

        snprintf(problem, sizeof problem, "%.80s withdrew it: %.200s",
                 json_string_value(json_object_get(mark, "author")),
                 json_string_value(json_object_get(mark, "reason")));
        pass_over(search, PROV__REASON_INVALID, problem);
    }
    json_decref(marks);
    return rc;
}

/* A result that was deleted, invalidated or cleared in this store stays out of use. */
static int is_unwanted_here(bool *out, const prov_node *calculation)
{
    prov__verdict deleted = {0};
    int rc = prov__deleted_check(&deleted, calculation->store, &calculation->uuid);

    *out = deleted.reason != PROV__REASON_NONE;
    if (rc < 0 || *out)
        return rc;
    return prov__query_exists(out, PROV__DB(calculation->store),
                              "SELECT 1 FROM invalidation WHERE node = ?1 AND lifted IS NULL"
                              " UNION ALL"
                              " SELECT 1 FROM node WHERE uuid = ?1 AND rank IS NULL",
                              PROV__ARGS(arg_uuid(&calculation->uuid)));
}

/* The store will never hold this result, so only this search knows what it has replaced. */
static int note_out_of_use(remote_search *search, const prov__source *result)
{
    json_t *fingerprint;
    int rc;

    if (!search->out_of_use)
        search->out_of_use = json_array();
    if ((rc = prov__fingerprint_of_outputs(&fingerprint, &result->outputs)) < 0)
        return rc;

    json_t *note =
        json_pack("{sI so}", "rank", (json_int_t)result->node->rank, "fingerprint", fingerprint);
    return prov__value_append(search->out_of_use, note);
}

/* Whether a newer result that is out of use had other outputs. */
static int is_replaced(bool *out, const remote_search *search, const prov__source *result)
{
    json_t *fingerprint;
    json_t *other;
    size_t i;
    int rc;

    *out = false;
    if ((rc = prov__fingerprint_of_outputs(&fingerprint, &result->outputs)) < 0)
        return rc;

    json_array_foreach (search->out_of_use, i, other) {
        bool newer = json_integer_value(json_object_get(other, "rank")) > result->node->rank;

        if (newer && prov__fingerprint_replaces(json_object_get(other, "fingerprint"), fingerprint))
            *out = true;
    }
    json_decref(fingerprint);
    return PROV_OK;
}

/* Whether the process rules a result out by its metadata. Only the trace is fetched to tell. */
static int is_ruled_out(bool *out, remote_search *search, prov__source *result)
{
    prov_process *process = search->process;
    prov__verdict verdict = {0};
    int rc;

    *out = false;
    if (!process || !process->kind->accept_metadata)
        return PROV_OK;

    const prov__port *trace = prov__ports_find(&result->outputs, PROV_LINK_CREATE, "trace");
    if (trace && (rc = prov__contents_fetch(search->remote, &trace->node->tree)) < 0)
        return rc;
    if ((rc = process->kind->accept_metadata(&verdict, result, process)) < 0)
        return rc;
    *out = verdict.reason != PROV__REASON_NONE;
    return PROV_OK;
}

static int fetch_contents(prov__remote *remote, const prov__manifest *manifest)
{
    prov__tree files = {0};
    int rc = prov__manifest_files(&files, manifest->body);

    if (rc == PROV_OK)
        rc = prov__contents_fetch(remote, &files);
    prov__tree_clear(&files);
    return rc;
}

/* Brings a result into the store, and offers it to the process if there is one. */
static int store_and_serve(remote_search *search, prov__manifest *manifest)
{
    int rc;

    if ((rc = prov__manifest_store(manifest, search->remote)) < 0)
        return rc;
    if (manifest->source.node->id)
        search->fetched++;
    if (!search->process)
        return PROV_OK;

    rc = search->serve(search->process);
    search->hit = search->process->hit;
    search->serve_failed = rc < 0;
    return rc;
}

/* For a manifest whose signer is trusted, and whose nodes are built. */
static int consider_result(remote_search *search, prov__manifest *manifest, bool withdrawn)
{
    prov__source *result = &manifest->source;
    bool unwanted;
    bool replaced;
    bool ruled_out;
    int rc;

    if ((rc = is_unwanted_here(&unwanted, result->node)) < 0 || unwanted)
        return rc;
    if ((rc = is_replaced(&replaced, search, result)) < 0 || replaced)
        return rc;

    rc = is_ruled_out(&ruled_out, search, result);
    if (ruled_out)
        return PROV_OK;
    if (rc == PROV_OK && !withdrawn)
        rc = fetch_contents(search->remote, manifest);
    if (rc == PROV_OK && !withdrawn)
        return store_and_serve(search, manifest);

    /* It is withdrawn or cannot be fetched, but it still replaces older results. */
    prov__failure failure = {0};
    prov__failure_keep(&failure, rc);
    if ((rc = note_out_of_use(search, result)) < 0)
        return rc;
    return prov__failure_raise(&failure);
}

static int consider_object(remote_search *search, const prov__buffer *object)
{
    prov__manifest manifest = {0};
    prov__digest hash;
    bool is_trusted;
    bool withdrawn;
    int rc;

    if ((rc = prov__manifest_open(&manifest, object, search->place)) < 0)
        goto done;
    if ((rc = prov__signer_is_trusted(&is_trusted, manifest.signer)) < 0)
        goto done;
    if (!is_trusted) {
        pass_over_untrusted(search, &manifest);
        goto done;
    }
    if ((rc = check_withdrawn(&withdrawn, search, &manifest)) < 0)
        goto done;

    hash = search->process ? search->process->node->hash : prov__manifest_result_hash(&manifest);
    if ((rc = prov__manifest_build(&manifest, search->remote->store, &hash)) < 0)
        goto done;
    rc = consider_result(search, &manifest, withdrawn);
done:
    prov__manifest_clear(&manifest);
    return rc;
}

/* ---- Searching one remote ---- */

static int read_slot(bool *found, prov__buffer *out, const remote_search *search, int slot)
{
    char name[PROV__OBJECT_NAME_SIZE];

    prov__manifest_name(name, search->place, slot);
    return prov__object_read(found, out, search->remote, name);
}

/* Counts the slots that are taken. The last one is usually all that is needed, so its object is
 * kept in `last`, unless it is too large. */
static int count_slots(int *count, prov__buffer *last, const remote_search *search)
{
    prov__buffer next = {0};
    int rc = PROV_OK;

    *count = 0;
    while (*count < PROV__SLOTS_MAX) {
        bool is_full = false;
        bool found;

        if (*count == MANY_SLOTS &&
            (rc = prov__slots_are_full(&is_full, search->remote, search->place)) < 0)
            break;
        if (is_full)
            *count = PROV__SLOTS_MAX - 1;

        rc = read_slot(&found, &next, search, *count);
        if (!found)
            break;
        if (rc == PROV_ELIMIT) {
            prov__buffer_truncate(&next, 0);
            rc = PROV_OK;
        }

        prov__buffer previous = *last;
        *last = next;
        next = previous;
        (*count)++;
    }
    prov__buffer_clear(&next);
    return rc;
}

/* Whether a failure is that of one manifest, and not of the remote as a whole. */
static bool is_failure_of_manifest(int rc)
{
    return rc == PROV_ECORRUPT || rc == PROV_EINVAL || rc == PROV_ELIMIT || rc == PROV_EVERSION ||
           rc == PROV_EEXISTS || rc == PROV_ETYPE || rc == PROV_ENOTFOUND;
}

/* `object` is empty, or else holds what is in that slot. */
static int consider_slot(remote_search *search, prov__buffer *object, int slot)
{
    bool found = true;
    int rc = PROV_OK;

    if (object->size == 0)
        rc = read_slot(&found, object, search, slot);
    if (rc == PROV_OK && found)
        rc = consider_object(search, object);
    if (search->serve_failed || !is_failure_of_manifest(rc))
        return rc;

    char problem[PROBLEM_SIZE];
    snprintf(problem, sizeof problem, "it cannot be used: %.360s", prov_error_message());
    pass_over(search, PROV__REASON_DAMAGED, problem);
    return PROV_OK;
}

/* Goes through the slots, the newest first, until there is a hit. The other arguments are what
 * count_slots() gave. */
static int consider_slots(remote_search *search, int count, prov__buffer *last)
{
    int rc = PROV_OK;

    for (int slot = count - 1; slot >= 0 && rc == PROV_OK && !search->hit; slot--) {
        rc = consider_slot(search, last, slot);
        prov__buffer_truncate(last, 0);
    }
    return rc;
}

static int search_shelves(remote_search *search)
{
    const prov__digest *hash = search->place;
    prov__shelves shelves = {0};
    prov__buffer last = {0};
    int rc = prov__shelves_find(&shelves, search->remote, search->process);

    for (size_t i = shelves.count; i > 0 && rc == PROV_OK && !search->hit; i--) {
        int count;

        search->place = &shelves.items[i - 1];
        rc = count_slots(&count, &last, search);
        if (rc == PROV_OK)
            rc = consider_slots(search, count, &last);
    }
    search->place = hash;
    prov__buffer_clear(&last);
    free(shelves.items);
    return rc;
}

/* What is on shelves is newer than what is under the hash. */
static int search_remote(remote_search *search)
{
    prov__buffer last = {0};
    int count;
    int rc = count_slots(&count, &last, search);

    if (rc == PROV_OK && count == PROV__SLOTS_MAX && search->process)
        rc = search_shelves(search);
    if (rc == PROV_OK)
        rc = consider_slots(search, count, &last);
    prov__buffer_clear(&last);
    return rc;
}

int prov__remote_fetch_all(int64_t *count, prov__remote *remote, const prov__digest *hash)
{
    remote_search search = {.remote = remote, .place = hash};
    prov__core *core = &remote->store->core;
    int rc;

    if ((rc = prov__contents_hold(core)) < 0)
        return rc;
    rc = search_remote(&search);
    prov__contents_release(core);
    json_decref(search.out_of_use);

    if (search.verdict.reason == PROV__REASON_DAMAGED)
        prov__notice(core, "%s", search.verdict.message);
    *count += search.fetched;
    return rc;
}

/* ---- A look-up ---- */

/* A remote that fails is given up, and the calculation goes on without it. */
static int ask_remote(remote_search *search, int64_t id)
{
    prov_store *store = search->process->store;
    int rc;

    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;

    search->remote = prov__pool_connect(store, id);
    if (search->remote)
        rc = search_remote(search);
    if (rc < 0 && !search->serve_failed && rc != PROV_ENOMEM) {
        prov__pool_give_up(search->remote, rc);
        rc = PROV_OK;
    }
    prov__contents_release(&store->core);
    return rc;
}

int prov__remotes_ask(prov_process *process, int (*serve)(prov_process *process))
{
    /* A batch holds the write lock, so all other writers would wait for the network too. */
    bool in_batch = PROV__DB(process->store)->depth > 0;

    if (in_batch || process->miss.reason == PROV__REASON_CLEARED)
        return PROV_OK;

    remote_search search = {.place = &process->node->hash, .process = process, .serve = serve};
    prov__ids remotes = {0};
    int rc = prov__remotes_answering(&remotes, process->store);

    for (size_t i = 0; i < remotes.count && rc == PROV_OK && !search.hit; i++)
        rc = ask_remote(&search, remotes.items[i]);
    prov__ids_clear(&remotes);
    json_decref(search.out_of_use);
    if (rc < 0 || search.hit)
        return rc;

    /* Any reason that the store itself gave tells the user more than a remote's. */
    if (search.verdict.reason && process->miss.reason == PROV__REASON_NEW)
        process->miss = search.verdict;
    return PROV_OK;
}
