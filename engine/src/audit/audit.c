#include "audit/audit.h"

#include <inttypes.h>
#include <prov/validity.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "file/files.h"
#include "job/job.h"
#include "value/value.h"

static int give_input(prov_link_type type, const char *label, prov_node *input, void *process)
{
    (void)type;
    return prov_process_set_input(process, label, input);
}

static int function_again(prov_process **out, prov_node *node, const prov_function *function)
{
    const char *key;
    json_t *value;
    int rc;

    if (strcmp(node->type, "calculation.function") != 0)
        return prov__fail(PROV_ENOTFOUND, "a %s cannot be run again from its record", node->type);
    if (!function || !function->name || strcmp(function->name, node->process_type) != 0)
        return prov__fail(PROV_ENOTFOUND,
                          "only the program that holds the function '%s' can run it",
                          node->process_type);
    if ((rc = prov_process_new(out, node->store, function)) < 0)
        return rc;
    json_object_foreach (node->attributes, key, value)
        if (rc == PROV_OK && !prov__attribute_is_updatable(key))
            rc = prov__node_put((*out)->node, key, json_incref(value));
    return rc < 0 ? rc
                  : prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_INPUT, give_input, *out);
}

/* Not in the store, since an output may not lie there. */
static int make_scratch(char **out)
{
    const char *base = getenv("TMPDIR");
    char *name;
    int rc = prov__string_printf(&name, "%s/prov-audit-XXXXXX", base && *base ? base : "/tmp");

    if (rc == PROV_OK && (!mkdtemp(name) || !(*out = realpath(name, NULL))))
        rc = prov__fail_errno("cannot make the scratch folder '%s'", name);
    free(name);
    return rc;
}

static int run_again(prov_process **out, prov_node *node, const prov_audit_options *options)
{
    char *scratch = NULL;
    int rc;

    if (prov_node_state(node) != PROV_STATE_FINISHED)
        return prov__fail(PROV_ENOTFOUND, "it did not finish");
    if (strcmp(node->type, PROV__JOB_TYPE) == 0)
        rc = prov__job_again(out, node);
    else if (strcmp(node->type, "calculation.command") != 0)
        rc = function_again(out, node, options->function);
    else if ((rc = make_scratch(&scratch)) == PROV_OK)
        rc = prov__command_again(out, node, scratch, !(options->flags & PROV_AUDIT_UNCONFINED));
    if (rc == PROV_OK &&
        (rc = prov__node_put((*out)->node, "not_cached",
                             json_sprintf("it is an audit of node %s", node->uuid_text))) ==
            PROV_OK &&
        (rc = prov_node_set_label((*out)->node, "audit")) == PROV_OK)
        rc = prov_process_run(*out, options->context);
    if (scratch) {
        prov__failure failure = {0};

        prov__failure_keep(&failure, rc);
        (void)prov__remove_tree(scratch);
        prov__failure_raise(&failure);
    }
    free(scratch);
    /* An output that was not made is a difference, like any other. */
    return *out && prov_node_state((*out)->node) == PROV_STATE_FINISHED ? PROV_OK : rc;
}

static int judge(json_t *report, prov_node *node, prov_node *rerun,
                 const prov_audit_options *options)
{
    json_t *differences = json_object_get(report, "differences"), *first;
    json_t *programs = json_object_get(node->attributes, "programs");
    bool other_program = false;
    const char *name;
    json_t *identity;
    int rc = prov__results_compare(differences, node, rerun, options);

    if (rc < 0)
        return rc;
    json_object_foreach (json_object_get(rerun->attributes, "programs"), name, identity)
        other_program |= json_object_get(programs, name) &&
                         !json_equal(identity, json_object_get(programs, name));
    other_program |= !prov__value_equal(json_object_get(node->attributes, "program"),
                                        json_object_get(rerun->attributes, "program"));
    first = json_array_get(differences, 0);
    return json_object_update_new(
               report,
               json_pack(
                   "{ss ss so}", "rerun", rerun->uuid_text, "verdict",
                   first ? "differs" : "reproduced", "message",
                   json_sprintf(
                       "%s%s%s%s%s",
                       first ? json_string_value(json_object_get(first, "output")) : "all outputs",
                       first ? " " : " agree",
                       first ? json_string_value(json_object_get(first, "message")) : "",
                       json_array_size(differences) > 1 ? ", and more" : "",
                       other_program ? " (the program is not the one that ran then)" : ""))) < 0
               ? prov__fail_memory()
               : PROV_OK;
}

static int record(prov_node *node, json_t *report, const prov_audit_options *options)
{
    json_t *earlier = json_object_get(node->extras, "audits");
    json_t *all = json_is_array(earlier) ? json_copy(earlier) : json_array();
    char *text, *reason = NULL;
    int rc = prov__value_hand_over(&text, all, prov__value_append(all, json_incref(report)));

    if (rc == PROV_OK)
        rc = prov_node_set_extra(node, "audits", text);
    if (rc == PROV_OK && options->flags & PROV_AUDIT_INVALIDATE &&
        json_array_size(json_object_get(report, "differences")) > 0 &&
        (rc = prov__string_printf(&reason, "an audit did not reproduce it: %s",
                                  json_string_value(json_object_get(report, "message")))) ==
            PROV_OK)
        rc = prov_node_invalidate(node, reason, 0, NULL, NULL);
    free(reason);
    free(text);
    return rc;
}

static int audit(json_t **report, prov_node *node, const prov_audit_options *options)
{
    prov_process *rerun = NULL;
    const char *author;
    int rc = prov__author(&author, node->store);

    if (rc < 0)
        return rc;
    *report = json_pack("{sI ss sn s[] sn so so}", "node", (json_int_t)node->id, "verdict",
                        "skipped", "message", "differences", "rerun", "by",
                        prov__value_text(author), "time", prov__value_time(prov__now()));
    rc = *report ? run_again(&rerun, node, options) : prov__fail_memory();
    if (rc == PROV_ENOTFOUND || rc == PROV_ENOPROGRAM || rc == PROV_ENOEXEC)
        rc = prov__value_set(*report, "message", prov__value_text(prov_error_message()));
    else if (rc == PROV_OK && rerun && (rc = judge(*report, node, rerun->node, options)) == PROV_OK)
        rc = record(node, *report, options);
    prov_process_free(rerun);
    return rc;
}

int prov_node_audit(char **json, prov_node *calculation, const prov_audit_options *options)
{
    prov_audit_options given;
    prov_node *original = NULL;
    json_t *report = NULL;
    char uuid[PROV_UUID_SIZE];
    int rc;

    if (!json || !calculation)
        return prov__fail_null();
    *json = NULL;
    if ((rc = prov__sized_copy(&given, sizeof given, options, sizeof given, "prov_audit_options")) <
            0 ||
        (rc = prov__flags_check(given.flags, PROV_AUDIT_INVALIDATE | PROV_AUDIT_UNCONFINED,
                                "prov_audit_options")) < 0 ||
        (rc = prov__node_check_stored(calculation, "audit it")) < 0)
        return rc;
    if (calculation->kind != PROV_CALCULATION)
        return prov__fail(PROV_ETYPE,
                          "node %" PRId64 " is not a calculation; only those are audited",
                          calculation->id);
    if (!(given.relative_tolerance >= 0 && given.absolute_tolerance >= 0))
        return prov__fail(PROV_EINVAL, "a tolerance is a number that is not negative");
    rc = prov_node_load(&original, calculation->store,
                        prov__uuid_format(uuid, prov__node_execution(calculation)));
    if (rc == PROV_OK || rc == PROV_ENOTFOUND)
        rc = audit(&report, original ? original : calculation, &given);
    prov_node_free(original);
    return prov__value_hand_over(json, report, rc);
}
