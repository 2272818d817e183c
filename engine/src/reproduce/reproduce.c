/* Reproducing a lineage: run each step on the new outputs of those before it, and compare what it
 * makes with what it made then. */
#include <stdlib.h>
#include <string.h>

#include "audit/results.h"
#include "base/arguments.h"
#include "base/error.h"
#include "file/path.h"
#include "reproduce/step_run.h"
#include "reproduce/supply.h"
#include "reproduce/survey.h"
#include "store/content_read.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

/* How much of the end of its standard error is reported for a step that fails. */
#define STDERR_BYTES_SHOWN 2000

typedef enum verdict {
    REPRODUCED,
    DIFFERS,
    UNABLE, /* it cannot run here, so later steps get its recorded outputs */
    BLOCKED /* an earlier step did not make its input, so later steps are blocked too */
} verdict;

static const char *const verdict_names[] = {
    [REPRODUCED] = "reproduced",
    [DIFFERS] = "differs",
    [UNABLE] = "skipped",
    [BLOCKED] = "skipped",
};

/* What became of a step. */
typedef struct attempt {
    verdict verdict;
    prov__step_outcome outcome;
    bool has_other_inputs; /* than it had then */
} attempt;

typedef struct reproduction {
    prov_lineage *lineage;
    prov_reproduce_options options;
    prov__scratch scratch;
    attempt *attempts; /* one for each step */
    bool result_differs;

    /* The step at hand. */
    const prov__lineage_step *step;
    attempt *attempt;
    json_t *report;
    const char *ignored; /* the first of its outputs that differs and is ignored, or NULL */
} reproduction;

static int conclude(reproduction *self, verdict outcome, const char *message)
{
    self->attempt->verdict = outcome;

    int rc = prov__value_set(self->report, "verdict", json_string(verdict_names[outcome]));
    if (rc == PROV_OK)
        rc = prov__value_set(self->report, "message", prov_json_from_bytes(message));
    return rc;
}

static int skip(reproduction *self, const char *format, ...) PROV_PRINTF(2, 3);

static int skip(reproduction *self, const char *format, ...)
{
    prov__buffer message = {0};
    va_list arguments;

    va_start(arguments, format);
    prov__buffer_vprintf(&message, format, arguments);
    va_end(arguments);

    int rc = prov__buffer_check(&message);
    if (rc == PROV_OK)
        rc = conclude(self, UNABLE, message.bytes);
    prov__buffer_clear(&message);
    return rc;
}

static bool is_confined(const reproduction *self)
{
    return !(self->options.flags & PROV_REPRODUCE_UNCONFINED);
}

/* ---- Inputs ---- */

/* One that is not to be had is left out: the step may do without it. */
static int add_recorded_input(prov__tree *inputs, reproduction *self, const prov__entry *input)
{
    bool found = true;
    int rc;

    if (prov__entry_is_file(input) &&
        (rc = prov__supply_fetch(&found, &self->scratch, self->lineage, self->step, input)) < 0)
        return rc;
    return found ? prov__tree_add(inputs, input->name, input) : PROV_OK;
}

/* Adds an input as an earlier step has just made it. *found is false if that step has not. */
static int add_fed_input(bool *found, prov__tree *inputs, reproduction *self, const char *name,
                         const json_t *feed)
{
    const attempt *maker = &self->attempts[prov__feed_step(feed)];
    const prov__entry *recorded = prov__tree_find(&self->step->inputs, name);
    size_t count_before = inputs->count;
    char *output;
    int rc;

    if (maker->verdict == UNABLE) {
        rc = recorded ? add_recorded_input(inputs, self, recorded) : PROV_OK;
        *found = inputs->count > count_before;
        return rc;
    }

    if ((rc = prov_json_to_bytes(&output, json_object_get(feed, "output"))) < 0)
        return rc;
    const prov__entry *made = prov__tree_find(&maker->outcome.outputs, output);
    free(output);

    *found = made && prov__entry_is_file(made);
    if (!*found)
        return PROV_OK;

    /* The user may have made it executable between the two steps. */
    prov__entry input = *made;
    if (recorded && prov__entry_is_file(recorded)) {
        input.kind = recorded->kind;
        if (!prov__entry_equal(&input, recorded))
            self->attempt->has_other_inputs = true;
    }
    return prov__tree_add(inputs, name, &input);
}

/* *unmade is the first input that an earlier step should have made and did not, or NULL. */
static int add_fed_inputs(char **unmade, prov__tree *inputs, reproduction *self)
{
    const char *key;
    json_t *feed;

    json_object_foreach (self->step->feeds, key, feed) {
        bool found = true;
        char *name;
        int rc;

        if ((rc = prov__key_to_bytes(&name, key)) < 0)
            return rc;
        rc = add_fed_input(&found, inputs, self, name, feed);
        if (rc == PROV_OK && !found)
            rc = prov__string_printf(unmade, "its input '%s' was not made again",
                                     prov__file_name_shown(name));
        free(name);
        if (rc < 0 || !found)
            return rc;
    }
    return PROV_OK;
}

static int add_first_inputs(prov__tree *inputs, reproduction *self)
{
    for (size_t i = 0; i < self->step->inputs.count; i++) {
        const prov__entry *input = &self->step->inputs.items[i];
        json_t *feed;
        int rc;

        if ((rc = prov__feed_find(&feed, self->step, input->name)) < 0)
            return rc;
        if (!feed && (rc = add_recorded_input(inputs, self, input)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Comparing ---- */

static bool is_result(const reproduction *self, const char *name)
{
    const prov_lineage *lineage = self->lineage;

    if (self->step != &lineage->steps.items[lineage->steps.count - 1] || !*lineage->result_output)
        return false;
    return prov__path_within(name, lineage->result_output) != NULL;
}

/* Either entry may be NULL. */
static int compare_file(reproduction *self, const prov__entry *before, const prov__entry *after)
{
    const char *name = before ? before->name : after->name;
    json_t *differences = json_object_get(self->report, "differences");
    size_t count_before = json_array_size(differences);
    prov_audit_options rules = PROV_AUDIT_OPTIONS_INIT;
    bool has_contents = false;
    int rc;

    if (before && after && prov__entry_equal(before, after))
        return PROV_OK;

    if (before && after && prov__entry_is_file(before)) {
        rc = prov__supply_fetch(&has_contents, &self->scratch, self->lineage, self->step, before);
        if (rc < 0 || (rc = prov__scratch_commit(&self->scratch)) < 0)
            return rc;
    }
    if (has_contents) {
        rules.relative_tolerance = self->options.relative_tolerance;
        rules.absolute_tolerance = self->options.absolute_tolerance;
    }
    if (!is_result(self, name))
        rules.ignore = self->options.ignore;
    if (!self->ignored && prov__results_ignore(&rules, prov__file_name_shown(name)))
        self->ignored = prov__file_name_shown(name);

    rc = prov__results_compare_file(differences, self->scratch.store, prov__file_name_shown(name),
                                    before, after, &rules);
    if (is_result(self, name) && json_array_size(differences) > count_before)
        self->result_differs = true;
    return rc;
}

static int compare_outputs(reproduction *self)
{
    const prov__tree *before = &self->step->outputs;
    const prov__tree *after = &self->attempt->outcome.outputs;
    prov__strings withheld = {0};
    int rc = prov__fact_list(&withheld, self->step, "withheld_outputs");

    prov__strings_sort(&withheld);

    /* A stream sorts before the files, which are the better news. */
    for (size_t i = before->count; i > 0 && rc == PROV_OK; i--) {
        const prov__entry *entry = &before->items[i - 1];

        rc = compare_file(self, entry, prov__tree_find(after, entry->name));
    }

    for (size_t i = 0; i < after->count && rc == PROV_OK; i++) {
        const prov__entry *entry = &after->items[i];

        if (!prov__tree_find(before, entry->name) && !prov__names_cover(&withheld, entry->name))
            rc = compare_file(self, NULL, entry);
    }
    prov__strings_clear(&withheld);
    return rc;
}

static int report_stderr(reproduction *self)
{
    const prov__entry *printed =
        prov__tree_find(&self->attempt->outcome.outputs, PROV__STDERR_NAME);
    prov__content_reader reader = {0};
    char text[STDERR_BYTES_SHOWN + 1];
    size_t size = 0;

    if (!printed)
        return PROV_OK;

    int64_t start = printed->size > STDERR_BYTES_SHOWN ? printed->size - STDERR_BYTES_SHOWN : 0;
    int rc = prov__content_open(&reader, &self->scratch.store->core, &printed->digest, "stderr");
    if (rc == PROV_OK)
        rc = prov__content_read(&size, &reader, text, STDERR_BYTES_SHOWN, start);
    prov__content_close(&reader);
    if (rc < 0)
        return rc;

    text[size] = '\0';
    return prov__value_set(self->report, "stderr", prov_json_from_bytes(text));
}

/* What may explain a difference, or NULL. */
static const char *find_excuse(const reproduction *self)
{
    const prov__lineage_step *step = self->step;

    if (self->attempt->has_other_inputs)
        return "its inputs differ too";
    if (step->claim)
        return step->claim;
    return step->lack ? step->lack : step->caveat;
}

static int conclude_agreement(reproduction *self)
{
    const char *claim = self->step->claim;
    prov__buffer message = {0};

    if (self->ignored)
        prov__buffer_printf(&message, "it differs only in what is ignored, such as %s",
                            self->ignored);
    else
        prov__buffer_text(&message, "all outputs agree");
    if (claim)
        prov__buffer_text(&message, ", also with the edit that was accepted");

    int rc = prov__buffer_check(&message);
    if (rc == PROV_OK)
        rc = conclude(self, REPRODUCED, message.bytes);
    prov__buffer_clear(&message);
    return rc;
}

static int conclude_difference(reproduction *self, json_t *differences)
{
    char *message;
    int rc;

    if (self->step->missing_program && !self->attempt->has_other_inputs) {
        json_array_clear(differences);
        if ((rc = report_stderr(self)) < 0)
            return rc;
        return skip(self, "%s", self->step->missing_program);
    }

    if ((rc = prov__results_summarise(&message, differences, find_excuse(self))) < 0)
        return rc;
    rc = conclude(self, DIFFERS, message);
    free(message);
    return rc;
}

static int compare_and_conclude(reproduction *self)
{
    const prov__lineage_step *step = self->step;
    json_t *differences = json_object_get(self->report, "differences");
    int old_status = (int)json_integer_value(prov__fact(step, "exit_status"));
    int new_status = self->attempt->outcome.status;
    int rc;

    if (new_status != old_status && (rc = report_stderr(self)) < 0)
        return rc;

    /* Such a failure says nothing about the result. */
    if (new_status != old_status && step->lack && !step->missing_program &&
        !self->attempt->has_other_inputs)
        return skip(self, "%s, and it ended with status %d", step->lack, new_status);

    if ((rc = prov__results_compare_statuses(differences, old_status, new_status)) < 0)
        return rc;
    if ((rc = compare_outputs(self)) < 0)
        return rc;

    if (json_array_size(differences) > 0)
        return conclude_difference(self, differences);
    return conclude_agreement(self);
}

/* A run that may have used the user's files says nothing, whether it agrees or not. */
static int judge(reproduction *self)
{
    const prov__step_outcome *outcome = &self->attempt->outcome;
    const char *input = prov__fact_text(self->step, "absolute_input");

    if (outcome->original_used)
        return skip(self, "unconfined, it used '%s' in place of the scratch folder's",
                    outcome->original_used);
    if (input && !outcome->was_watched && !is_confined(self))
        return skip(self,
                    "it read '%s' by an absolute path, and unconfined nothing shows which copy "
                    "it read now",
                    input);
    return compare_and_conclude(self);
}

/* ---- One step ---- */

/* Copies what the step has made to where the user wants it, a stream under its file's name. */
static int keep_outputs(reproduction *self)
{
    const prov__tree *outputs = &self->attempt->outcome.outputs;
    prov__tree files = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < outputs->count && rc == PROV_OK; i++) {
        char *name;

        rc = prov__file_name_in_project(&name, self->step, outputs->items[i].name);
        if (name)
            rc = prov__tree_add(&files, name, &outputs->items[i]);
        free(name);
    }

    if (rc == PROV_OK)
        rc = prov__tree_settle(&files);
    if (rc == PROV_OK && files.count > 0)
        rc = prov__scratch_lay_out(&self->scratch, &files, self->options.keep_folder);
    prov__tree_clear(&files);
    return rc;
}

static int run_and_judge(reproduction *self, prov__tree *inputs)
{
    int rc;

    if ((rc = add_first_inputs(inputs, self)) < 0)
        return rc;
    if ((rc = prov__tree_settle(inputs)) < 0)
        return rc;
    if ((rc = prov__scratch_commit(&self->scratch)) < 0)
        return rc;

    rc = prov__step_run(&self->attempt->outcome, &self->scratch, self->lineage, self->step, inputs,
                        is_confined(self));
    if (rc == PROV_ENOPROGRAM || rc == PROV_ENOEXEC)
        return conclude(self, UNABLE, prov_error_message());
    if (rc < 0)
        return rc;

    if ((rc = judge(self)) < 0)
        return rc;
    if (!self->options.keep_folder || self->attempt->verdict == UNABLE)
        return PROV_OK;
    return keep_outputs(self);
}

/* The absolute path by which a step read a file shows in its new run. A write would show too late. */
static bool may_write_elsewhere(const prov__lineage_step *step)
{
    return prov__fact(step, "wrote_outside") || prov__fact(step, "spells_project");
}

static int try_step(reproduction *self)
{
    const char *output = prov__fact_text(self->step, "absolute_output");
    prov__tree inputs = {0};
    char *unmade = NULL;

    if (self->step->obstacle)
        return skip(self, "%s", self->step->obstacle);
    if (output && !is_confined(self))
        return skip(self,
                    "it wrote '%s' by an absolute path, so unconfined it could change your file",
                    output);
    if (may_write_elsewhere(self->step) && !is_confined(self))
        return skip(self, "unconfined, it could change files outside the scratch folder");

    int rc = add_fed_inputs(&unmade, &inputs, self);
    if (rc == PROV_OK && unmade)
        rc = conclude(self, BLOCKED, unmade);
    else if (rc == PROV_OK)
        rc = run_and_judge(self, &inputs);
    prov__tree_clear(&inputs);
    free(unmade);
    return rc;
}

static int announce(const reproduction *self)
{
    char *text;
    int rc;

    if (!self->options.step_ended)
        return PROV_OK;
    if ((rc = prov_json_format(&text, self->report, 0)) < 0)
        return rc;
    rc = self->options.step_ended(text, self->options.context);
    free(text);
    return rc < 0 ? rc : PROV_OK;
}

static int take_step(json_t *reports, reproduction *self, size_t index)
{
    int rc;

    self->step = &self->lineage->steps.items[index];
    self->attempt = &self->attempts[index];
    self->report = prov__step_heading(self->step);
    self->ignored = NULL;

    if ((rc = prov__value_append(reports, self->report)) < 0)
        return rc;
    if ((rc = prov__value_set(self->report, "differences", json_array())) < 0)
        return rc;
    if ((rc = prov__scratch_check_signals(&self->scratch)) < 0)
        return rc;
    if ((rc = try_step(self)) < 0)
        return rc;
    return announce(self);
}

/* ---- The whole lineage ---- */

/* The index of the first step with this verdict, or the number of steps. */
static size_t find_first(const reproduction *self, verdict wanted)
{
    size_t index = 0;

    while (index < self->lineage->steps.count && self->attempts[index].verdict != wanted)
        index++;
    return index;
}

static bool is_complete(const reproduction *self)
{
    for (size_t i = 0; i < self->lineage->steps.count; i++)
        if (self->attempts[i].verdict != REPRODUCED || self->lineage->steps.items[i].gap)
            return false;
    return true;
}

static verdict judge_result(const reproduction *self)
{
    verdict last = self->attempts[self->lineage->steps.count - 1].verdict;

    if (last == DIFFERS && *self->lineage->result_output && !self->result_differs)
        return REPRODUCED;
    return last;
}

static json_t *new_report(const reproduction *self, json_t *steps)
{
    const prov_lineage *lineage = self->lineage;
    size_t count = lineage->steps.count;
    size_t different = find_first(self, DIFFERS);
    const char *overall = verdict_names[REPRODUCED];

    if (different < count)
        overall = verdict_names[DIFFERS];
    else if (!is_complete(self))
        overall = "incomplete";

    /* clang-format off */
    return json_pack("{ss sO? s{so ss} sO sO}",
                     "verdict", overall,
                     "first_difference", json_object_get(json_array_get(steps, different), "name"),
                     "result",
                         "name", prov_json_from_bytes(lineage->result_name),
                         "verdict", verdict_names[judge_result(self)],
                     "steps", steps,
                     "warnings", lineage->warnings);
    /* clang-format on */
}

static int take_all_steps(char **json, reproduction *self)
{
    size_t count = self->lineage->steps.count;
    json_t *reports = json_array();
    int rc = PROV_OK;

    self->attempts = calloc(count, sizeof *self->attempts);
    if (!self->attempts) {
        json_decref(reports);
        return prov__fail_memory();
    }

    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        rc = take_step(reports, self, i);
    if (rc == PROV_OK)
        rc = prov__value_hand_over(json, new_report(self, reports), PROV_OK);

    for (size_t i = 0; i < count; i++)
        prov__step_outcome_clear(&self->attempts[i].outcome);
    free(self->attempts);
    json_decref(reports);
    return rc;
}

static int read_options(prov_reproduce_options *out, const prov_reproduce_options *given)
{
    const unsigned known_flags = PROV_REPRODUCE_UNCONFINED | PROV_REPRODUCE_DEFER_SIGNALS;
    int rc;

    if ((rc = prov__sized_copy(out, sizeof *out, given, sizeof *out, "prov_reproduce_options")) < 0)
        return rc;
    if ((rc = prov__flags_check(out->flags, known_flags, "prov_reproduce_options")) < 0)
        return rc;
    if ((rc = prov__tolerances_check(out->relative_tolerance, out->absolute_tolerance)) < 0)
        return rc;
    return out->keep_folder ? prov__check_folder_is_free(out->keep_folder) : PROV_OK;
}

int prov_lineage_reproduce(char **json, prov_lineage *lineage,
                           const prov_reproduce_options *options)
{
    reproduction self = {.lineage = lineage};
    int rc;

    if (!json || !lineage)
        return prov__fail_null();
    *json = NULL;

    if ((rc = read_options(&self.options, options)) < 0)
        return rc;
    if ((rc = prov__lineage_survey(lineage)) < 0)
        return rc;

    rc = prov__scratch_open(&self.scratch, self.options.flags & PROV_REPRODUCE_DEFER_SIGNALS);
    if (rc == PROV_OK)
        rc = take_all_steps(json, &self);
    prov__scratch_close(&self.scratch);
    return rc;
}
