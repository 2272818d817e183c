/* Looking for a result on the remotes. */
#include "base/clock.h"
#include "cache/deleted.h"
#include "cache/fingerprint.h"
#include "identity/memo.h"
#include "share/share.h"
#include "store/lock.h"
#include "value/value.h"
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REST_AFTER_SILENCE (60 * PROV__SECOND)

typedef struct search {
    prov__remote *remote;
    const prov__digest *hash;
    prov_process *process; /* NULL to fetch all */
    int (*serve)(prov_process *process);
    prov__verdict verdict; /* on the newest that could not serve */
    json_t *out_of_use;    /* {rank, fingerprint} of each that is withdrawn or lacks its contents */
    int64_t fetched;
    bool hit;
    bool failed_here; /* the error is not the remote's */
} search;

int prov__source_check_signer(prov__verdict *verdict, const prov_node *source)
{
    const char *key = json_string_value(
        json_object_get(json_object_get(source->attributes, "outcome"), "signed_by"));

    if (!key || prov__key_is_trusted(key))
        return PROV_OK;
    return prov__reject(
        verdict, PROV__REASON_UNTRUSTED,
        "node %" PRId64
        " was signed with a key that you do not trust; to use it: prov key trust %.51s",
        source->id, key);
}

static void pass_over(search *s, prov__reason reason, const char *problem)
{
    if (!s->verdict.reason)
        prov__reject(&s->verdict, reason, "the remote '%s' has a result, but %s", s->remote->name,
                     problem);
}

/* Whether a failure is of one entry, and not of the remote as a whole. */
static bool is_entrys_own(int rc)
{
    return rc == PROV_ECORRUPT || rc == PROV_EINVAL || rc == PROV_ELIMIT || rc == PROV_EVERSION ||
           rc == PROV_EEXISTS || rc == PROV_ETYPE || rc == PROV_ENOTFOUND;
}

static bool check_trust(search *s, const prov__shared *shared)
{
    const char *writer = json_string_value(prov__value_at(shared->body, "calculation.user"));
    char problem[400];

    if (prov__key_is_trusted(shared->key))
        return true;
    snprintf(problem, sizeof problem,
             "you do not trust its key, which claims to be %.80s's; once its owner confirms it: "
             "prov key trust %s",
             writer ? writer : "", shared->key);
    pass_over(s, PROV__REASON_UNTRUSTED, problem);
    return false;
}

static int check_withdrawn(bool *withdrawn, search *s, const prov__shared *shared)
{
    json_t *marks = NULL;
    int rc = prov__withdrawals_read(&marks, s->remote, prov__entry_uuid(shared));
    const json_t *withdrawal = rc == PROV_OK ? prov__withdrawal_standing(marks) : NULL;

    *withdrawn = withdrawal != NULL;
    if (withdrawal) {
        char problem[400];

        snprintf(problem, sizeof problem, "%.80s withdrew it: %.200s",
                 json_string_value(json_object_get(withdrawal, "author")),
                 json_string_value(json_object_get(withdrawal, "reason")));
        pass_over(s, PROV__REASON_INVALID, problem);
    }
    json_decref(marks);
    return rc;
}

/* One that is banned, cleared or deleted here stays so. */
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

/* Whether it could serve this call. A trace is fetched for that, and nothing else. */
static int screen(bool *fits, search *s, prov__shared *shared)
{
    const prov__port *trace = prov__ports_find(&shared->source.outputs, PROV_LINK_CREATE, "trace");
    prov__verdict verdict = {0};
    int rc;

    *fits = true;
    if (!s->process || !s->process->kind->accept_metadata)
        return PROV_OK;
    if (trace && (rc = prov__contents_fetch(s->remote, &trace->node->tree)) < 0)
        return rc;
    if ((rc = s->process->kind->accept_metadata(&verdict, &shared->source, s->process)) < 0)
        return rc;
    *fits = !verdict.reason;
    return PROV_OK;
}

/* The store will never hold this result, so only this search knows what it has replaced. */
static int note_out_of_use(search *s, const prov__shared *shared)
{
    json_t *fingerprint;
    int rc;

    if (!s->out_of_use)
        s->out_of_use = json_array();
    if ((rc = prov__fingerprint_of_outputs(&fingerprint, &shared->source.outputs)) < 0)
        return rc;
    return prov__value_append(s->out_of_use,
                              json_pack("{sI so}", "rank", (json_int_t)shared->source.node->rank,
                                        "fingerprint", fingerprint));
}

static int is_replaced(bool *out, const search *s, const prov__shared *shared)
{
    json_t *fingerprint;
    json_t *other;
    size_t i;
    int rc;

    *out = false;
    if ((rc = prov__fingerprint_of_outputs(&fingerprint, &shared->source.outputs)) < 0)
        return rc;
    json_array_foreach (s->out_of_use, i, other) {
        bool newer = json_integer_value(json_object_get(other, "rank")) > shared->source.node->rank;

        if (newer && prov__fingerprint_replaces(json_object_get(other, "fingerprint"), fingerprint))
            *out = true;
    }
    json_decref(fingerprint);
    return PROV_OK;
}

static int fetch_contents(search *s, const prov__shared *shared)
{
    prov__tree files = {0};
    int rc = prov__entry_files(&files, shared->body);

    if (rc == PROV_OK)
        rc = prov__contents_fetch(s->remote, &files);
    prov__tree_clear(&files);
    return rc;
}

/* Brings a result into the store, and offers it to the process if there is one. */
static int adopt(search *s, prov__shared *shared)
{
    int rc = prov__entry_store(shared, s->remote);

    if (rc < 0)
        return rc;
    if (shared->source.node->id)
        s->fetched++;
    if (!s->process)
        return PROV_OK;

    rc = s->serve(s->process);
    s->hit = s->process->hit;
    s->failed_here = rc < 0;
    return rc < 0 ? rc : PROV_OK;
}

/* For an entry that is trusted, and built. */
static int consider_result(search *s, prov__shared *shared, bool withdrawn)
{
    bool unwanted;
    bool replaced;
    bool fits;
    int rc;

    if ((rc = is_unwanted_here(&unwanted, shared->source.node)) < 0 || unwanted)
        return rc;
    if ((rc = is_replaced(&replaced, s, shared)) < 0 || replaced)
        return rc;

    rc = screen(&fits, s, shared);
    if (!fits)
        return rc;
    if (rc == PROV_OK && !withdrawn)
        rc = fetch_contents(s, shared);
    if (rc == PROV_OK && !withdrawn)
        return adopt(s, shared);

    prov__failure failure = {0};
    prov__failure_keep(&failure, rc);
    if ((rc = note_out_of_use(s, shared)) < 0)
        return rc;
    return prov__failure_raise(&failure);
}

static int consider(search *s, const prov__buffer *object)
{
    prov__shared shared = {0};
    bool withdrawn;
    int rc;

    if ((rc = prov__entry_open(&shared, object, s->hash)) < 0)
        goto done;
    if (!check_trust(s, &shared))
        goto done;
    if ((rc = check_withdrawn(&withdrawn, s, &shared)) < 0)
        goto done;
    if ((rc = prov__entry_build(&shared, s->remote->store, s->hash)) < 0)
        goto done;
    rc = consider_result(s, &shared, withdrawn);
done:
    prov__shared_clear(&shared);
    return rc;
}

static int count_slots(prov__buffer *last, search *s)
{
    char name[PROV__NAME_SIZE];
    prov__buffer next = {0}, spare;
    int count = 0, rc = PROV_OK;

    while (
        count < PROV__SLOTS_MAX &&
        ((rc = prov__object_read(&next, s->remote, prov__entry_name(name, s->hash, count))) > 0 ||
         rc == PROV_ELIMIT)) {
        prov__buffer_truncate(&next, rc > 0 ? next.size : 0);
        spare = *last, *last = next, next = spare;
        count++;
    }
    prov__buffer_clear(&next);
    return rc < 0 && rc != PROV_ELIMIT ? rc : count;
}

/* `object` is empty, or else holds what is in that slot. */
static int consider_slot(search *s, prov__buffer *object, int slot)
{
    char name[PROV__NAME_SIZE];
    int found = 1;

    if (object->size == 0)
        found = prov__object_read(object, s->remote, prov__entry_name(name, s->hash, slot));

    int rc = found > 0 ? consider(s, object) : found;
    if (s->failed_here || !is_entrys_own(rc))
        return rc;

    char problem[400];
    snprintf(problem, sizeof problem, "it cannot be used: %.360s", prov_error_message());
    pass_over(s, PROV__REASON_DAMAGED, problem);
    return PROV_OK;
}

/* The newest first, until a hit. */
static int search_remote(search *s)
{
    prov__buffer object = {0};
    int count = count_slots(&object, s);
    int rc = count < 0 ? count : PROV_OK;

    for (int slot = count - 1; slot >= 0 && rc == PROV_OK && !s->hit; slot--) {
        rc = consider_slot(s, &object, slot);
        prov__buffer_truncate(&object, 0);
    }
    prov__buffer_clear(&object);
    return rc;
}

int prov__remote_fetch_all(int64_t *count, prov__remote *remote, const prov__digest *hash)
{
    search s = {.remote = remote, .hash = hash};
    int rc = prov__contents_hold(&remote->store->core);

    if (rc < 0)
        return rc;
    rc = search_remote(&s);
    prov__contents_release(&remote->store->core);
    json_decref(s.out_of_use);

    if (s.verdict.reason == PROV__REASON_DAMAGED)
        prov__notice(&remote->store->core, "%s", s.verdict.message);
    *count += s.fetched;
    return rc;
}

/* ---- A handle's own connections ---- */

void prov__remotes_forget(prov_store *store)
{
    prov__session *session = store->session;

    for (size_t i = 0; i < session->remotes.count; i++)
        prov__remote_close(&session->remotes.items[i]);
    free(session->remotes.items);
    memset(&session->remotes, 0, sizeof session->remotes);
}

static int list_answering(prov__ids *ids, prov_store *store)
{
    return prov__query_ids(ids, PROV__DB(store),
                           "SELECT id FROM remote WHERE abs(?1 - silent_at) > ?2 ORDER BY id",
                           PROV__ARGS(arg_int(prov__now()), arg_int(REST_AFTER_SILENCE)));
}

int prov__remotes_exist(prov_store *store)
{
    return prov__query_int(NULL, PROV__DB(store), "SELECT 1 FROM remote", NULL);
}

typedef struct complaint {
    prov__remote *remote;
    int rc;
} complaint;

static int complain(char **out, void *context)
{
    const complaint *c = context;
    prov_store *store = c->remote->store;

    prov__remote_blame(c->remote, c->rc);
    prov__notice(&store->core, "%s; going on without it", prov_error_message());
    if (c->rc == PROV_EUNREACHABLE && prov__txn_begin(store, PROV__WRITE) == PROV_OK)
        prov__txn_end(
            store, prov__execute(PROV__DB(store), "UPDATE remote SET silent_at = ?2 WHERE id = ?1",
                                 PROV__ARGS(arg_int(c->remote->id), arg_int(prov__now()))));
    return prov__string_set(out, "");
}

/* Says so once, and then leaves it alone for a while: all users of the store do, if it kept us
 * waiting. */
static void give_up(prov__remote *remote, int rc)
{
    char question[48], *answer = NULL;

    snprintf(question, sizeof question, "remote %" PRId64 " failed", remote->id);
    if (!remote->failed_at)
        (void)prov__memo_ask(&answer, remote->store->session->memo, question, complain,
                             &(complaint){remote, rc});
    remote->failed_at = prov__elapsed();
    free(answer);
}

static prov__remote *connect_to(prov_store *store, int64_t id)
{
    prov__session *session = store->session;
    prov__remote *remote = NULL;
    int64_t failed_at;
    int rc;

    for (size_t i = 0; i < session->remotes.count; i++)
        remote = session->remotes.items[i].id == id ? &session->remotes.items[i] : remote;
    if (remote && (!remote->failed_at || prov__elapsed() - remote->failed_at < REST_AFTER_SILENCE))
        return remote->failed_at ? NULL : remote;
    if (!remote && PROV__RESERVE(&session->remotes) < 0)
        return NULL;
    if (!remote)
        *(remote = &session->remotes.items[session->remotes.count++]) = (prov__remote){0};
    failed_at = remote->failed_at;
    prov__remote_close(remote);
    if ((rc = prov__remote_open(remote, store, id)) == PROV_OK)
        return remote;
    remote->failed_at = failed_at;
    give_up(remote, rc);
    return NULL;
}

/* A remote that fails is given up, and is no failure of the calculation's. */
static int ask_remote(search *s, int64_t id)
{
    prov_store *store = s->process->store;
    int rc = prov__contents_hold(&store->core);

    if (rc < 0)
        return rc;
    s->remote = connect_to(store, id);
    if (s->remote)
        rc = search_remote(s);
    if (rc < 0 && !s->failed_here && rc != PROV_ENOMEM) {
        give_up(s->remote, rc);
        rc = PROV_OK;
    }
    prov__contents_release(&store->core);
    return rc;
}

int prov__remotes_ask(prov_process *process, int (*serve)(prov_process *process))
{
    search s = {.hash = &process->node->hash, .process = process, .serve = serve};
    prov__ids ids = {0};

    if (PROV__DB(process->store)->depth > 0 || process->miss.reason == PROV__REASON_CLEARED)
        return PROV_OK;

    int rc = list_answering(&ids, process->store);
    for (size_t i = 0; i < ids.count && rc == PROV_OK && !s.hit; i++)
        rc = ask_remote(&s, ids.items[i]);
    prov__ids_clear(&ids);
    json_decref(s.out_of_use);

    if (rc == PROV_OK && !s.hit && s.verdict.reason && process->miss.reason == PROV__REASON_NEW)
        process->miss = s.verdict;
    return rc;
}

/* What follows each first entry: the next slot, and its withdrawals. */
static int list_sequels(prov__strings *names, prov__remote *remote, const prov__digest *hashes,
                        size_t count)
{
    char name[PROV__NAME_SIZE];
    prov__buffer object = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < count && rc >= 0; i++) {
        prov__shared shared = {0};

        if ((rc = prov__object_read(&object, remote, prov__entry_name(name, &hashes[i], 0))) > 0 &&
            (rc = prov__strings_add(names, prov__entry_name(name, &hashes[i], 1))) == PROV_OK &&
            prov__entry_open(&shared, &object, &hashes[i]) == PROV_OK)
            rc =
                prov__strings_add(names, prov__withdrawal_name(name, prov__entry_uuid(&shared), 0));
        prov__shared_clear(&shared);
    }
    prov__buffer_clear(&object);
    return rc < 0 && rc != PROV_ELIMIT ? rc : PROV_OK;
}

void prov__remotes_anticipate(prov_store *store, const prov__digest *hashes, size_t count)
{
    prov__ids ids = {0};

    (void)list_answering(&ids, store);
    for (size_t i = 0; i < ids.count; i++) {
        prov__remote *remote = connect_to(store, ids.items[i]);
        prov__strings firsts = {0}, sequels = {0};
        char name[PROV__NAME_SIZE];
        int rc = PROV_OK;

        for (size_t k = 0; remote && k < count && rc == PROV_OK; k++)
            rc = prov__strings_add(&firsts, prov__entry_name(name, &hashes[k], 0));
        if (remote && rc == PROV_OK &&
            ((rc = prov__objects_anticipate(remote, &firsts)) < 0 ||
             (rc = list_sequels(&sequels, remote, hashes, count)) < 0 ||
             (rc = prov__objects_anticipate(remote, &sequels)) < 0))
            give_up(remote, rc);
        prov__strings_clear(&firsts);
        prov__strings_clear(&sequels);
    }
    prov__ids_clear(&ids);
}
