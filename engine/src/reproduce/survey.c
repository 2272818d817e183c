#include "reproduce/survey.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "exec/environment.h"
#include "file/path.h"
#include "identity/program.h"
#include "reproduce/scratch.h"
#include "reproduce/step_record.h"
#include "reproduce/supply.h"
#include "store/reading.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

#define INVALID     "its result is invalidated"
#define LOST_RECORD "the record of the files that it used is gone"

typedef struct survey {
    prov_lineage *lineage;
    prov__core *core; /* for its stat cache */
    prov__strings environment;
    json_t *programs; /* from each name to what is there now: its digests, or null */
    json_t *blamed;   /* its keys are the recorded digests of the programs that were warned of */
    prov__warnings warnings;
} survey;

/* ---- Programs ---- */

/* Gives JSON null for a program that is not there. */
static int identify(json_t **out, survey *self, const char *name)
{
    const char *project = self->lineage->project;
    prov__tree digested = {0};
    const prov__program_search search = {
        .core = self->core,
        .environment = &self->environment,
        .folder = project ? project : "/",
        .project = project,
        .watched = &digested,
    };
    json_t *identity = NULL;
    char *path = NULL;

    int rc = prov__program_find(&path, &search, name);
    if (rc == PROV_OK)
        rc = prov__program_identity(&identity, &search, path);

    *out = rc == PROV_OK ? prov__program_digests(identity) : json_null();
    json_decref(identity);
    prov__tree_clear(&digested);
    free(path);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

static int identify_once(const json_t **out, survey *self, const char *key)
{
    json_t *digests;
    char *name;
    int rc;

    if (!json_object_get(self->programs, key)) {
        if ((rc = prov__key_to_bytes(&name, key)) < 0)
            return rc;
        rc = identify(&digests, self, name);
        free(name);
        if (rc < 0)
            return rc;
        if ((rc = prov__value_set(self->programs, key, digests)) < 0)
            return rc;
    }
    *out = json_object_get(self->programs, key);
    return PROV_OK;
}

/* `recorded` is NULL if only the program's presence counts. *absence gets the news of a lack. */
static int check_program(survey *self, prov__lineage_step *step, const char *name,
                         const json_t *recorded, char **absence)
{
    bool is_among_files = (strchr(name, '/') && name[0] != '/') || strstr(name, "{{");
    const json_t *present;
    int rc;

    if (is_among_files)
        return PROV_OK;
    if ((rc = identify_once(&present, self, name)) < 0)
        return rc;

    if (!json_is_null(present) && (!recorded || json_equal(recorded, present)))
        return PROV_OK;

    const char *digest = json_string_value(json_object_get(recorded, "digest"));
    if (digest && (rc = prov__value_set(self->blamed, digest, json_true())) < 0)
        return rc;

    if (json_is_null(present))
        return prov__warn(&self->warnings, step, absence, "the program '%s' is missing", name);
    return prov__warn(&self->warnings, step, &step->caveat,
                      "the program '%s' is not the one that ran then", name);
}

static int check_programs(survey *self, prov__lineage_step *step)
{
    const char *first = json_string_value(json_array_get(prov__fact(step, "arguments"), 0));
    json_t *programs = prov__fact(step, "programs");
    const char *name;
    json_t *recorded;
    int rc;

    /* Another machine identified its programs in its own way. */
    if (prov__fact(step, "on_computer"))
        programs = NULL;

    recorded = json_object_get(programs, first);
    if ((rc = check_program(self, step, first, recorded, &step->obstacle)) < 0)
        return rc;

    json_object_foreach (programs, name, recorded) {
        if (strcmp(name, first) == 0)
            continue;
        if ((rc = check_program(self, step, name, recorded, &step->missing_program)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Inputs ---- */

static int sort_input(prov__strings *missing, prov__strings *borrowed, survey *self,
                      const prov__lineage_step *step, const prov__entry *input)
{
    prov__supply supply;
    bool is_first;
    int rc;

    if ((rc = prov__is_first_input(&is_first, step, input)) < 0 || !is_first)
        return rc;
    if ((rc = prov__supply_find(&supply, self->lineage, step, input)) < 0)
        return rc;

    if (supply == PROV__SUPPLY_KEPT)
        return PROV_OK;
    return prov__strings_add(supply == PROV__SUPPLY_NONE ? missing : borrowed,
                             prov__file_name_shown(input->name));
}

static int check_inputs(survey *self, prov__lineage_step *step)
{
    const char *lack =
        self->lineage->store ? "neither the store nor the project has" : "the crate does not hold";
    prov__strings missing = {0};
    prov__strings borrowed = {0};
    int rc = prov__fact_list(&missing, step, "withheld_inputs");

    for (size_t i = 0; i < step->inputs.count && rc == PROV_OK; i++)
        rc = sort_input(&missing, &borrowed, self, step, &step->inputs.items[i]);

    if (rc == PROV_OK)
        rc = prov__warn_of_names(&self->warnings, step, &step->lack, lack, &missing);
    if (rc == PROV_OK)
        rc = prov__warn_of_names(&self->warnings, step, NULL,
                                 "only the project, and not the store, has", &borrowed);
    prov__strings_clear(&missing);
    prov__strings_clear(&borrowed);
    return rc;
}

/* ---- Variables ---- */

static int warn_of_unset(survey *self, prov__lineage_step *step, char **first, const char *text,
                         const char *key)
{
    prov__strings unset = {0};
    const json_t *name;
    size_t i;
    int rc = PROV_OK;

    json_array_foreach (prov__fact(step, key), i, name)
        if (rc == PROV_OK && !prov__environment_get(&self->environment, json_string_value(name)))
            rc = prov__strings_add(&unset, json_string_value(name));

    if (rc == PROV_OK)
        rc = prov__warn_of_names(&self->warnings, step, first, text, &unset);
    prov__strings_clear(&unset);
    return rc;
}

static int check_variables(survey *self, prov__lineage_step *step)
{
    const char *change = prov__fact_text(step, "variable_change");
    int rc;

    if ((rc = warn_of_unset(self, step, &step->lack, "no value is set for the secret", "secrets")) <
        0)
        return rc;
    if ((rc = warn_of_unset(self, step, &step->lack, "no value is set for the variable",
                            "given_variables")) < 0)
        return rc;

    if (change)
        return prov__warn(&self->warnings, step, &step->caveat, "%s", change);
    return warn_of_unset(self, step, &step->caveat,
                         "it may have read variables that are not set now:", "seen_variables");
}

/* ---- What the record alone shows ---- */

/* Warns of the names that a fact lists. */
static int warn_of_fact(prov__warnings *warnings, const prov__lineage_step *step, char **first,
                        const char *text, const char *key)
{
    prov__strings names = {0};
    int rc = prov__fact_list(&names, step, key);

    if (rc == PROV_OK)
        rc = prov__warn_of_names(warnings, step, first, text, &names);
    prov__strings_clear(&names);
    return rc;
}

static int warn_of_reach(prov__warnings *warnings, const prov__lineage_step *step, char **lack)
{
    int rc = warn_of_fact(warnings, step, lack, "a scratch folder has nothing at", "read_beside");

    if (rc < 0)
        return rc;
    return warn_of_fact(warnings, step, lack, "it may not write outside the project, to",
                        "wrote_outside");
}

static int warn_of_spelling(prov__warnings *warnings, const prov__lineage_step *step, char **lack)
{
    const char *speller = prov__fact_text(step, "spells_project");

    if (!speller)
        return PROV_OK;
    return prov__warn(warnings, step, lack,
                      "'%s' has the project's absolute path, which leads elsewhere in a copy",
                      speller);
}

/* A crate does not say who gave it. */
static int warn_of_acceptance(prov__warnings *warnings, const prov__lineage_step *step,
                              char **claim)
{
    const char *acceptance = prov__fact_text(step, "acceptance");

    if (acceptance)
        return prov__warn(warnings, step, claim, "its result rests on %s", acceptance);
    return warn_of_fact(warnings, step, claim, "its result rests on an accepted edit to",
                        "accepted");
}

/* The places at which the lineage is cut, as an input had a maker that is no step. */
static int warn_of_gaps(prov__warnings *warnings, const prov__lineage_step *step, char **gap)
{
    static const struct {
        const char *fact;
        const char *text;
    } gaps[] = {
        {"other_makers", "only commands run again, so it starts from the recorded result of"},
        {"appended_inputs", "what a run only added to is not made again, so it gets the recorded"},
        {"made_outside", "what a run wrote outside the project is not made again:"},
    };
    int rc = PROV_OK;

    if (prov__fact(step, "has_joined_input"))
        rc = prov__warn(warnings, step, gap,
                        "an input joins what was printed with other text, and so is taken as it "
                        "is recorded");
    for (size_t i = 0; i < PROV__COUNT(gaps) && rc == PROV_OK; i++)
        rc = warn_of_fact(warnings, step, gap, gaps[i].text, gaps[i].fact);
    return rc;
}

int prov__warn_of_record(prov__warnings *warnings, const prov__lineage_step *step)
{
    int rc;

    if ((rc = warn_of_reach(warnings, step, NULL)) < 0)
        return rc;
    if ((rc = warn_of_spelling(warnings, step, NULL)) < 0)
        return rc;
    if ((rc = warn_of_acceptance(warnings, step, NULL)) < 0)
        return rc;
    if (prov__fact(step, "invalid") && (rc = prov__warn(warnings, step, NULL, INVALID)) < 0)
        return rc;
    return warn_of_gaps(warnings, step, NULL);
}

int prov__lineage_check_whole(const prov_lineage *lineage)
{
    for (size_t i = 0; i < lineage->steps.count; i++) {
        const prov__lineage_step *step = &lineage->steps.items[i];

        if (prov__fact(step, "lost_record"))
            return prov__fail(PROV_ESTATE,
                              "the inputs of the step '%s' are not known, as " LOST_RECORD
                              "; run it and the steps after it again",
                              prov__fact_text(step, "name"));
    }
    return PROV_OK;
}

/* The scratch folder can take the project's place only if we know that place, and it is there. */
static int check_spelling(survey *self, prov__lineage_step *step)
{
    bool may_have_used_it = prov__fact(step, "absolute_input") || prov__fact(step, "unwatched");
    char *origin;
    int rc;

    if ((rc = prov__fact_bytes(&origin, step, "origin")) < 0)
        return rc;
    if (!origin || access(origin, X_OK) < 0)
        rc = warn_of_spelling(&self->warnings, step, &step->lack);
    if (rc == PROV_OK && !origin && may_have_used_it && prov__fact(step, "spells_project"))
        rc = prov__warn(&self->warnings, step, &step->gap,
                        "it may read its author's project, and not the new outputs");
    free(origin);
    return rc;
}

static int check_record(survey *self, prov__lineage_step *step)
{
    prov__warnings *warnings = &self->warnings;
    int rc;

    if (prov__fact(step, "lost_record"))
        return prov__warn(warnings, step, &step->obstacle, LOST_RECORD);

    if ((rc = warn_of_reach(warnings, step, &step->lack)) < 0)
        return rc;
    if ((rc = check_spelling(self, step)) < 0)
        return rc;
    if ((rc = warn_of_acceptance(warnings, step, &step->claim)) < 0)
        return rc;
    if (prov__fact(step, "invalid") && (rc = prov__warn(warnings, step, NULL, INVALID)) < 0)
        return rc;
    if ((rc = warn_of_gaps(warnings, step, &step->gap)) < 0)
        return rc;

    if (prov__fact(step, "on_computer"))
        return prov__warn(warnings, step, &step->caveat,
                          "it ran as a job on a computer, and now runs on this machine");

    /* Most such steps have all that they need, so this is said only of one that fails. */
    if (prov__fact(step, "unwatched") && !step->lack)
        return prov__string_set(&step->lack, "it was not watched, so it has only the files that "
                                             "it declared");
    return PROV_OK;
}

/* ---- Files outside the project ---- */

/* A crate may name any path, and some of the kernel's files never end. */
static bool is_kernel_file(const char *path)
{
    char *real = realpath(path, NULL);
    bool is_one = real && (prov__path_within(real, "/proc") || prov__path_within(real, "/sys"));

    free(real);
    return is_one;
}

static int sort_outside_file(prov__strings *missing, prov__strings *changed, survey *self,
                             const char *key, const char *digest)
{
    char hex[PROV_HASH_SIZE];
    prov__reading file;
    char *path;
    int rc;

    if (digest && json_object_get(self->blamed, digest))
        return PROV_OK;
    if ((rc = prov__key_to_bytes(&path, key)) < 0)
        return rc;

    if (is_kernel_file(path) || prov__file_identify(&file, self->core, path) < 0)
        return prov__strings_adopt(missing, path);
    if (!digest || strcmp(digest, prov__digest_format(hex, &file.digest)) != 0)
        return prov__strings_adopt(changed, path);
    free(path);
    return PROV_OK;
}

static int check_outside_files(survey *self)
{
    prov__strings missing = {0};
    prov__strings changed = {0};
    const char *key;
    json_t *digest;
    int rc = PROV_OK;

    json_object_foreach (self->lineage->outside_files, key, digest)
        if (rc == PROV_OK)
            rc = sort_outside_file(&missing, &changed, self, key, json_string_value(digest));

    if (rc == PROV_OK)
        rc = prov__warn_of_names(&self->warnings, NULL, NULL,
                                 "files outside the project are missing:", &missing);
    if (rc == PROV_OK)
        rc = prov__warn_of_names(&self->warnings, NULL, NULL,
                                 "files outside the project have changed:", &changed);
    prov__strings_clear(&missing);
    prov__strings_clear(&changed);
    return rc;
}

/* ---- The whole lineage ---- */

static int check_all(survey *self)
{
    static int (*const checks[])(survey *, prov__lineage_step *) = {
        check_programs,
        check_inputs,
        check_variables,
        check_record,
    };
    int rc;

    if ((rc = prov__environment_inherit(&self->environment)) < 0)
        return rc;

    for (size_t i = 0; i < self->lineage->steps.count; i++)
        for (size_t k = 0; k < PROV__COUNT(checks); k++)
            if ((rc = checks[k](self, &self->lineage->steps.items[i])) < 0)
                return rc;
    return check_outside_files(self);
}

int prov__lineage_survey(prov_lineage *lineage)
{
    survey self = {.lineage = lineage};
    prov__scratch scratch = {0};
    int rc = PROV_OK;

    if (lineage->warnings)
        return PROV_OK;

    if (!lineage->store)
        rc = prov__scratch_open(&scratch, false);
    if (rc == PROV_OK) {
        self.core = lineage->store ? &lineage->store->core : &scratch.store->core;
        self.programs = json_object();
        self.blamed = json_object();
        rc = check_all(&self);
    }

    json_t *warnings = prov__warnings_take(&self.warnings);
    if (rc == PROV_OK && !warnings)
        rc = prov__fail_memory();
    if (rc == PROV_OK)
        lineage->warnings = json_incref(warnings);

    json_decref(warnings);
    json_decref(self.programs);
    json_decref(self.blamed);
    prov__strings_clear(&self.environment);
    prov__scratch_close(&scratch);
    return rc;
}

int prov_lineage_describe(char **json, prov_lineage *lineage)
{
    int rc;

    if (!json || !lineage)
        return prov__fail_null();
    *json = NULL;

    if ((rc = prov__lineage_survey(lineage)) < 0)
        return rc;

    /* clang-format off */
    json_t *description = json_pack("{s{so} s[] sO}",
                                    "result", "name", prov_json_from_bytes(lineage->result_name),
                                    "steps",
                                    "warnings", lineage->warnings);
    /* clang-format on */
    json_t *steps = json_object_get(description, "steps");

    for (size_t i = 0; i < lineage->steps.count && rc == PROV_OK; i++)
        rc = prov__value_append(steps, prov__step_heading(&lineage->steps.items[i]));
    return prov__value_hand_over(json, description, rc);
}
