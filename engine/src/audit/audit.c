/* Auditing a calculation: run it again, compare the results, and keep the report with its node. */
#include <inttypes.h>
#include <prov/audit.h>
#include <prov/validity.h>
#include <stdlib.h>

#include "accept/acceptances.h"
#include "audit/recorded_variables.h"
#include "audit/rerun.h"
#include "audit/results.h"
#include "base/arguments.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/host_state.h"
#include "base/strings.h"
#include "cache/accepted.h"
#include "command/observed/trace.h"
#include "node/node.h"
#include "node/user.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

/* The extra in which a node keeps the reports of its audits. */
#define AUDITS_EXTRA "audits"

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

/* A report as for an audit that was skipped. */
static int new_report(json_t **out, const prov_node *node)
{
    const char *author;
    int rc;

    if ((rc = prov__author(&author, node->store)) < 0)
        return rc;

    /* clang-format off */
    *out = json_pack("{sI ss sn s[] sn so so}",
                     "node", (json_int_t)node->id,
                     "verdict", "skipped",
                     "message",
                     "differences",
                     "rerun",
                     "by", prov__value_text(author),
                     "time", prov__value_time(prov__now()));
    /* clang-format on */
    if (!*out)
        return prov__fail_memory();
    return PROV_OK;
}

/* A command records its `programs` by name; other calculations may record one `program`. */
static bool program_changed(const prov_node *original, const prov_node *rerun)
{
    const json_t *original_programs = json_object_get(original->attributes, "programs");
    const char *name;
    json_t *identity;

    json_object_foreach (json_object_get(rerun->attributes, "programs"), name, identity) {
        const json_t *original_identity = json_object_get(original_programs, name);

        if (original_identity && !json_equal(identity, original_identity))
            return true;
    }
    return !prov__value_equal(json_object_get(original->attributes, "program"),
                              json_object_get(rerun->attributes, "program"));
}

/* What was not as in the first run, in words. *out is NULL if nothing is known of that. */
static int find_caveat(char **out, prov_node *original, const prov_node *rerun)
{
    json_t *record;

    *out = NULL;
    if (program_changed(original, rerun))
        return prov__string_set(out, "the program is not the one that ran then");

    int rc = prov__trace_of_node(&record, original);
    if (rc == PROV_OK)
        rc = prov__find_changed_variable(out, original, record);
    json_decref(record);
    return rc;
}

static int summarise(json_t *report, prov_node *original, const prov_node *rerun)
{
    char *message = NULL;
    char *caveat;

    int rc = find_caveat(&caveat, original, rerun);
    if (rc == PROV_OK)
        rc = prov__results_summarise(&message, json_object_get(report, "differences"), caveat);
    if (rc == PROV_OK)
        rc = prov__value_set(report, "message", json_string_nocheck(message));
    free(message);
    free(caveat);
    return rc;
}

/* Fills in the report, given the second run. */
static int judge(json_t *report, prov_node *original, prov_node *rerun,
                 const prov_audit_options *options)
{
    json_t *differences = json_object_get(report, "differences");
    int rc;

    if ((rc = prov__results_compare(differences, original, rerun, options)) < 0)
        return rc;

    const char *verdict = json_array_size(differences) > 0 ? "differs" : "reproduced";

    if ((rc = prov__value_set(report, "rerun", json_string(rerun->uuid_text))) < 0)
        return rc;
    if ((rc = prov__value_set(report, "verdict", json_string(verdict))) < 0)
        return rc;
    return summarise(report, original, rerun);
}

static int save_report(prov_node *node, json_t *report)
{
    json_t *earlier = json_object_get(node->extras, AUDITS_EXTRA);
    json_t *reports = json_is_array(earlier) ? json_copy(earlier) : json_array();
    char *text;
    int rc = prov__value_append(reports, json_incref(report));

    if ((rc = prov__value_hand_over(&text, reports, rc)) < 0)
        return rc;
    rc = prov_node_set_extra(node, AUDITS_EXTRA, text);
    free(text);
    return rc;
}

static int invalidate_if_different(prov_node *node, const json_t *report)
{
    const char *summary = text_of(report, "message");
    char *reason;
    int rc;

    if (json_array_size(json_object_get(report, "differences")) == 0)
        return PROV_OK;

    if ((rc = prov__string_printf(&reason, "an audit did not reproduce it: %s", summary)) < 0)
        return rc;
    rc = prov_node_invalidate(node, reason, 0, NULL, NULL);
    free(reason);
    return rc;
}

/* The fault may lie with the edit alone, so the calculation that really ran is left valid. */
static int revoke_if_different(const prov_node *node, json_t *report)
{
    const char *summary = text_of(report, "message");
    char *reason;
    int rc;

    if (json_array_size(json_object_get(report, "differences")) == 0)
        return PROV_OK;

    rc = prov__string_printf(&reason, "in an audit of node %" PRId64 ", %s", node->id, summary);
    if (rc == PROV_OK)
        rc = prov__acceptances_revoke_under(node, reason);
    free(reason);
    if (rc < 0)
        return rc;
    return prov__value_set(report, "message",
                           json_sprintf("%s, so the accepted edit no longer stands", summary));
}

/* Whether this failure means that the calculation cannot be run here, which skips its audit. */
static bool cannot_run(int error)
{
    return error == PROV_ENOTFOUND || error == PROV_ENOPROGRAM || error == PROV_ENOEXEC;
}

static int audit(json_t *report, prov_node *node, const prov_audit_options *options)
{
    prov_process *rerun = NULL;
    int rc = prov__acceptances_check_outside_files(node);

    if (rc == PROV_OK)
        rc = prov__rerun(&rerun, node, options);
    if (rc < 0) {
        if (cannot_run(rc))
            rc = prov__value_set(report, "message", prov__value_text(prov_error_message()));
        goto done;
    }

    if ((rc = judge(report, node, prov_process_node(rerun), options)) < 0)
        goto done;
    if (prov__accepted_by(node) && (rc = revoke_if_different(node, report)) < 0)
        goto done;
    if ((rc = save_report(node, report)) < 0)
        goto done;
    if (options->flags & PROV_AUDIT_INVALIDATE && !prov__accepted_by(node))
        rc = invalidate_if_different(node, report);

done:
    prov_process_free(rerun);
    return rc;
}

static int check_request(const prov_node *node, const prov_audit_options *options)
{
    PROV__SET_HOST_ASIDE(host);
    const unsigned known_flags = PROV_AUDIT_INVALIDATE | PROV_AUDIT_UNCONFINED;
    int rc;

    if ((rc = prov__flags_check(options->flags, known_flags, "prov_audit_options")) < 0)
        return rc;
    if ((rc = prov__node_check_stored(node, "audit it")) < 0)
        return rc;
    if (node->kind != PROV_CALCULATION)
        return prov__fail(
            PROV_ETYPE, "node %" PRId64 " is not a calculation; only those are audited", node->id);
    return prov__tolerances_check(options->relative_tolerance, options->absolute_tolerance);
}

/* The node that really ran. A clone stands in for it if the store does not hold that. One that
 * rests on an acceptance stands for itself, as it is the edited files that are to be tried. */
static int load_execution(prov_node **out, prov_node *calculation)
{
    char uuid[PROV_UUID_SIZE];

    prov__uuid_format(uuid, prov__node_execution(calculation));

    int rc = PROV_ENOTFOUND;
    if (!prov__accepted_by(calculation))
        rc = prov_node_load(out, calculation->store, uuid);
    if (rc == PROV_ENOTFOUND) {
        *out = prov_node_retain(calculation);
        return PROV_OK;
    }
    return rc;
}

int prov_node_audit(char **json, prov_node *calculation, const prov_audit_options *options)
{
    prov_audit_options given;
    prov_node *execution = NULL;
    json_t *report = NULL;
    int rc;

    if (!json || !calculation)
        return prov__fail_null();
    *json = NULL;

    rc = prov__sized_copy(&given, sizeof given, options, sizeof given, "prov_audit_options");
    if (rc < 0)
        return rc;
    if ((rc = check_request(calculation, &given)) < 0)
        return rc;
    if ((rc = load_execution(&execution, calculation)) < 0)
        return rc;

    rc = new_report(&report, execution);
    if (rc == PROV_OK)
        rc = audit(report, execution, &given);
    prov_node_free(execution);
    return prov__value_hand_over(json, report, rc);
}
