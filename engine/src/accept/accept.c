/* Accepting edits: work out what would be kept, ask, and then record just that. */
#include <inttypes.h>
#include <prov/accept.h>
#include <stdlib.h>
#include <string.h>

#include "accept/keep.h"
#include "accept/results.h"
#include "base/arguments.h"
#include "base/error.h"
#include "base/host_state.h"
#include "node/transaction.h"
#include "store/lock.h"
#include "text/utf8.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

typedef struct proposal {
    prov__edits edits;
    prov__mentioned *mentioned; /* one for each edit */
    prov__kept_results results;
    json_t *versions; /* the edits, as an acceptance records them */
    json_t *report;
} proposal;

static void proposal_clear(proposal *self)
{
    for (size_t i = 0; self->mentioned && i < self->edits.count; i++)
        prov__mentioned_clear(&self->mentioned[i]);
    free(self->mentioned);
    prov__edits_clear(&self->edits);
    prov__kept_results_clear(&self->results);
    json_decref(self->versions);
}

/* ---- What would be kept ---- */

static int report_results(json_t *report, const prov__kept_results *results)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < results->count && rc == PROV_OK; i++) {
        const prov__kept_result *result = &results->items[i];

        rc = prov__value_append(json_object_get(report, "results"),
                                json_pack("{sI sn so}", "node", (json_int_t)result->id, "clone",
                                          "also_changed", prov__value_text(result->also_changed)));
    }
    for (size_t i = 0; i < results->left_out.count && rc == PROV_OK; i++)
        rc = prov__value_append(json_object_get(report, "left_out"),
                                json_integer(results->left_out.items[i]));
    return rc;
}

static int report_mentioned_files(json_t *list, const proposal *self)
{
    prov__strings names = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < self->edits.count; i++)
        for (size_t k = 0; k < self->mentioned[i].files.count && rc == PROV_OK; k++)
            rc = prov__strings_add(&names, self->mentioned[i].files.items[k].name);
    prov__strings_sort(&names);

    for (size_t i = 0; i < names.count && rc == PROV_OK; i++)
        rc = prov__value_append(list, prov_json_from_bytes(names.items[i]));
    prov__strings_clear(&names);
    return rc;
}

static int make_report(proposal *self)
{
    json_t *edits;
    int rc = prov__edits_describe(&edits, &self->edits, true);

    self->report = json_pack("{sn so s[] s[] s[] s[]}", "id", "edits", edits, "results", "left_out",
                             "also_counted", "revoked_before");
    if (rc < 0)
        return rc;
    if (!self->report)
        return prov__fail_memory();

    if ((rc = report_results(self->report, &self->results)) < 0)
        return rc;
    if ((rc = report_mentioned_files(json_object_get(self->report, "also_counted"), self)) < 0)
        return rc;
    return prov__acceptances_find_revoked(json_object_get(self->report, "revoked_before"),
                                          self->edits.store, self->versions);
}

static int propose(proposal *self, prov_store *store, const char *const *paths, prov_node *from)
{
    PROV__SET_HOST_ASIDE(host);
    prov__edits *edits = &self->edits;
    int rc;

    if ((rc = prov__edits_open(edits, store, paths)) < 0)
        return rc;
    if ((rc = prov__kept_results_choose(&self->results, edits, from)) < 0)
        return rc;
    if ((rc = prov__edits_read_texts(edits)) < 0)
        return rc;
    if ((rc = prov__edits_describe(&self->versions, edits, false)) < 0)
        return rc;

    self->mentioned = calloc(edits->count, sizeof *self->mentioned);
    if (!self->mentioned)
        return prov__fail_memory();
    for (size_t i = 0; i < edits->count; i++)
        if ((rc = prov__mentioned_find(&self->mentioned[i], edits, &edits->items[i])) < 0)
            return rc;
    return make_report(self);
}

/* ---- Recording ---- */

static int keep_result(proposal *self, size_t index, const prov__acceptance *acceptance)
{
    json_t *item = json_array_get(json_object_get(self->report, "results"), index);
    int64_t id = self->results.items[index].id;
    prov__source source = {0};
    int64_t clone = 0;
    int rc = prov__kept_result_load(&source, self->edits.store, id);

    if (rc == PROV_OK)
        rc = prov__result_keep(&clone, &source, acceptance, &self->edits, self->mentioned);
    prov__source_clear(&source);
    return rc < 0 ? rc : prov__value_set(item, "clone", json_integer(clone));
}

static int write_acceptance(proposal *self, const char *reason)
{
    prov__acceptance acceptance = {0};
    int rc = prov__acceptance_add(&acceptance, self->edits.store, self->versions, reason);

    for (size_t i = 0; i < self->results.count && rc == PROV_OK; i++)
        rc = keep_result(self, i, &acceptance);
    json_decref(acceptance.description);
    return rc < 0 ? rc : prov__value_set(self->report, "id", json_integer(acceptance.id));
}

static int store_files_and_acceptance(proposal *self, const char *reason)
{
    prov_store *store = self->edits.store;
    int rc;

    if ((rc = prov__kept_results_check(&self->results, store)) < 0)
        return rc;
    if ((rc = prov__edits_store(&self->edits)) < 0)
        return rc;
    for (size_t i = 0; i < self->edits.count; i++)
        if ((rc = prov__mentioned_store(&self->mentioned[i], &self->edits)) < 0)
            return rc;

    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    return prov__txn_end(store, write_acceptance(self, reason));
}

static int record(proposal *self, const char *reason)
{
    PROV__SET_HOST_ASIDE(host);
    prov__core *core = &self->edits.store->core;
    int rc;

    if ((rc = prov__contents_hold(core)) < 0)
        return rc;
    rc = store_files_and_acceptance(self, reason);
    prov__contents_release(core);
    return rc;
}

/* No lock is held while a person thinks. */
static int confirm_and_record(proposal *self, const prov_accept_options *options)
{
    char *text;
    int rc;

    if (options->confirm) {
        if ((rc = prov_json_format(&text, self->report, 0)) < 0)
            return rc;
        rc = options->confirm(text, options->context);
        free(text);
        if (rc < 0)
            return rc;
    }
    return record(self, options->reason);
}

/* ---- The call ---- */

static int check_request(const char *const *paths, const prov_accept_options *options)
{
    const char *reason = options->reason ? options->reason : "";
    int rc;

    if ((rc = prov__flags_check(options->flags, PROV_ACCEPT_DRY_RUN, "prov_accept_options")) < 0)
        return rc;
    if (!paths[0])
        return prov__fail(PROV_EINVAL, "name the file whose edit is to be accepted");
    if (options->from && (rc = prov__node_check_stored(options->from, "compare with it")) < 0)
        return rc;
    if (options->from && strcmp(options->from->type, "calculation.command") != 0)
        return prov__fail(PROV_ETYPE, "node %" PRId64 " is a %s; name the run of a command",
                          options->from->id, options->from->type);

    bool is_blank = reason[strspn(reason, " \t\n")] == '\0';
    if (is_blank && !(options->flags & PROV_ACCEPT_DRY_RUN))
        return prov__fail(PROV_EINVAL, "give a reason why the edit changes no result");
    return prov__utf8_check(reason, "the reason");
}

int prov_accept_edits(char **json, prov_store *store, const char *const *paths,
                      const prov_accept_options *options)
{
    prov_accept_options given;
    proposal self = {0};
    int rc;

    if (!json || !store || !paths)
        return prov__fail_null();
    *json = NULL;

    rc = prov__sized_copy(&given, sizeof given, options, sizeof given, "prov_accept_options");
    if (rc < 0)
        return rc;
    if ((rc = check_request(paths, &given)) < 0)
        return rc;

    rc = propose(&self, store, paths, given.from);
    if (rc == PROV_OK && self.results.count > 0 && !(given.flags & PROV_ACCEPT_DRY_RUN))
        rc = confirm_and_record(&self, &given);
    proposal_clear(&self);
    return prov__value_hand_over(json, self.report, rc);
}
