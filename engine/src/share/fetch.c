/* Looking for a result on the remotes. */
#include "base/clock.h"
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
    int64_t fetched;
    bool failed_here; /* the error is not the remote's */
} search;

int prov__source_check_signer(prov__verdict *verdict, const prov_node *source)
{
    const char *key = json_string_value(
        json_object_get(json_object_get(source->attributes, "outcome"), "signed_by"));

    if (!key || prov__key_is_trusted(key))
        return PROV_OK;
    return prov__reject(
        verdict, "untrusted",
        "node %" PRId64
        " was signed with a key that you do not trust; to use it: prov key trust %.51s",
        source->id, key);
}

static int pass_over(search *s, const char *reason, const char *problem)
{
    if (!s->verdict.reason)
        prov__reject(&s->verdict, reason, "the remote '%s' has a result, but %s", s->remote->name,
                     problem);
    return 0;
}

/* 1 if a trusted key signed it and none has withdrawn it. */
static int check_standing(search *s, const prov__shared *shared)
{
    const char *writer = json_string_value(prov__value_at(shared->body, "calculation.user"));
    const json_t *withdrawal;
    json_t *marks = NULL;
    char problem[400];
    int rc;

    if (!prov__key_is_trusted(shared->key)) {
        snprintf(problem, sizeof problem,
                 "you do not trust its key, which claims to be %.80s's; once its owner confirms "
                 "it: prov key trust %s",
                 writer ? writer : "", shared->key);
        return pass_over(s, "untrusted", problem);
    }
    if ((rc = prov__withdrawals_read(&marks, s->remote, prov__entry_uuid(shared))) == PROV_OK &&
        !(rc = !(withdrawal = prov__withdrawal_standing(marks)))) {
        snprintf(problem, sizeof problem, "%.80s withdrew it: %.200s",
                 json_string_value(json_object_get(withdrawal, "author")),
                 json_string_value(json_object_get(withdrawal, "reason")));
        pass_over(s, "invalid", problem);
    }
    json_decref(marks);
    /* One that is banned or cleared here stays so. */
    if (rc > 0 &&
        (rc = prov__query_int(
             NULL, PROV__DB(s->remote->store),
             "SELECT 1 FROM invalidation WHERE node = prov_uuid_of(?1) AND lifted IS NULL UNION "
             "ALL SELECT 1 FROM node WHERE uuid = prov_uuid_of(?1) AND rank IS NULL",
             PROV__ARGS(arg_text(prov__entry_uuid(shared))))) >= 0)
        rc = !rc;
    return rc;
}

/* 1 if it is worth its download. A trace is fetched for that, and nothing else. */
static int screen(search *s, prov__shared *shared)
{
    const prov__port *trace = prov__ports_find(&shared->source.outputs, PROV_LINK_CREATE, "trace");
    prov__verdict verdict = {0};
    int rc;

    if (!s->process || !s->process->kind->accept_metadata)
        return 1;
    if ((trace && (rc = prov__contents_fetch(s->remote, &trace->node->tree)) < 0) ||
        (rc = s->process->kind->accept_metadata(&verdict, &shared->source, s->process)) < 0)
        return rc;
    return !verdict.reason;
}

/* 1 after a hit. */
static int consider(search *s, const prov__buffer *object)
{
    prov__shared shared = {0};
    prov__tree files = {0};
    int rc;

    if ((rc = prov__entry_open(&shared, object, s->hash)) == PROV_OK &&
        (rc = check_standing(s, &shared)) > 0 &&
        (rc = prov__entry_build(&shared, s->remote->store, s->hash)) == PROV_OK &&
        (rc = screen(s, &shared)) > 0 && (rc = prov__entry_files(&files, shared.body)) == PROV_OK &&
        (rc = prov__contents_fetch(s->remote, &files)) == PROV_OK &&
        (rc = prov__entry_store(&shared, s->remote)) == PROV_OK) {
        s->fetched += shared.source.node->id != 0;
        s->failed_here = s->process && (rc = s->serve(s->process)) < 0;
    }
    prov__shared_clear(&shared);
    prov__tree_clear(&files);
    return rc;
}

/* Whether a failure is of one entry, and not of the remote as a whole. */
static bool is_entrys_own(int rc)
{
    return rc == PROV_ECORRUPT || rc == PROV_EINVAL || rc == PROV_ELIMIT || rc == PROV_EVERSION ||
           rc == PROV_EEXISTS || rc == PROV_ETYPE || rc == PROV_ENOTFOUND;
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

/* The newest first. */
static int search_remote(search *s)
{
    char name[PROV__NAME_SIZE], problem[400];
    prov__buffer object = {0};
    int slot = count_slots(&object, s), rc = slot < 0 ? slot : 0;

    for (; rc == 0 && slot-- > 0; prov__buffer_truncate(&object, 0)) {
        if ((rc = object.size ? 1
                              : prov__object_read(&object, s->remote,
                                                  prov__entry_name(name, s->hash, slot))) > 0)
            rc = consider(s, &object);
        if (!s->failed_here && is_entrys_own(rc)) {
            snprintf(problem, sizeof problem, "it cannot be used: %.360s", prov_error_message());
            rc = pass_over(s, "damaged", problem);
        }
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
    if (s.verdict.reason && strcmp(s.verdict.reason, "damaged") == 0)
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

int prov__remotes_ask(prov_process *process, int (*serve)(prov_process *process))
{
    search s = {.hash = &process->node->hash, .process = process, .serve = serve};
    prov__core *core = &process->store->core;
    prov__ids ids = {0};
    int rc = core->db.depth > 0 || strcmp(process->miss.reason, "cleared") == 0
                 ? PROV_OK
                 : list_answering(&ids, process->store);

    for (size_t i = 0;
         i < ids.count && rc == PROV_OK && (rc = prov__contents_hold(core)) == PROV_OK; i++) {
        if ((s.remote = connect_to(process->store, ids.items[i])) && (rc = search_remote(&s)) < 0 &&
            !s.failed_here && rc != PROV_ENOMEM) {
            give_up(s.remote, rc);
            rc = PROV_OK;
        }
        prov__contents_release(core);
    }
    if (rc == PROV_OK && s.verdict.reason && strcmp(process->miss.reason, "new") == 0)
        process->miss = s.verdict;
    prov__ids_clear(&ids);
    return rc < 0 ? rc : PROV_OK;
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
