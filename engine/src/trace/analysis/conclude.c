#include "trace/analysis/conclude.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/error.h"
#include "file/path.h"
#include "trace/analysis/draft.h"
#include "trace/analysis/import_names.h"
#include "trace/analysis/listings.h"
#include "trace/analysis/outputs.h"
#include "trace/analysis/paths.h"
#include "trace/relocation.h"
#include "trace/search_paths.h"
#include "trace/variables.h"
#include "value/json_bytes.h"
#include "value/value.h"

static int copy_findings(prov__trace_result *result, const prov__activity *activity)
{
    int rc;

    if ((rc = prov__string_set(&result->network, activity->network)) < 0)
        return rc;
    if ((rc = prov__string_set(&result->unseen, activity->unseen)) < 0)
        return rc;
    return prov__string_set(&result->unrepeatable, activity->unrepeatable);
}

static int add_unless_empty(json_t *record, const char *key, json_t *part)
{
    if (!part)
        return prov__fail_memory();
    if (json_object_size(part) == 0 && json_array_size(part) == 0)
        return PROV_OK;
    return prov__value_set(record, key, json_incref(part));
}

static int add_optional_parts(json_t *record, const prov__draft *draft)
{
    const struct {
        const char *key;
        json_t *part;
    } parts[] = {
        {"attributes", draft->attributes}, {"left", draft->left},         {"modes", draft->modes},
        {"log_sizes", draft->log_sizes},   {"absolute", draft->absolute}, {"logs", draft->logs},
        {"removed", draft->removed},       {"scratch", draft->scratch},   {"texts", draft->texts},
        {"log_ends", draft->log_ends},
    };
    int rc = PROV_OK;

    for (size_t i = 0; i < PROV__COUNT(parts) && rc == PROV_OK; i++)
        rc = add_unless_empty(record, parts[i].key, parts[i].part);
    if (rc == PROV_OK && json_object_size(draft->absolute) > 0)
        rc = prov__value_set(record, "project", prov__value_text(draft->scope->project));
    return rc;
}

/* Takes `written`. */
static int make_record(prov__draft *draft, json_t *written)
{
    json_t *origin;
    int rc;

    /* The project's own files are checked first, as those are what most often changes. */
    draft->result->record =
        json_pack("{sO sO so sO}", "paths", draft->project_paths, "listings", draft->listings,
                  "written", written, "declared", draft->declared);
    if (!draft->result->record ||
        json_object_update(draft->project_paths, draft->outside_paths) < 0)
        return prov__fail_memory();

    if ((rc = prov__origin_of(&origin, draft->scope)) < 0)
        return rc;
    if ((rc = prov__value_set(draft->result->record, "origin", origin)) < 0)
        return rc;
    return add_optional_parts(draft->result->record, draft);
}

static int survey_project(prov__draft *draft)
{
    json_t *origin;
    int rc = prov__origin_of(&origin, draft->scope);

    if (rc < 0)
        return rc;

    const char *project = json_string_value(json_object_get(origin, "project"));
    const char *home = json_string_value(json_object_get(origin, "home"));
    const char *temporary = json_string_value(json_object_get(origin, "temporary"));
    bool holds_home = home && prov__path_within(home, project);

    draft->project_has_only_work = !holds_home && !prov__path_within(temporary, project);
    json_decref(origin);
    return PROV_OK;
}

static int conclude_files(prov__draft *draft)
{
    json_t *written;
    int rc;

    if ((rc = survey_project(draft)) < 0)
        return rc;
    if ((rc = prov__review_listings(draft)) < 0)
        return rc;
    if ((rc = prov__conclude_paths(draft)) < 0)
        return rc;
    if ((rc = prov__conclude_listings(draft)) < 0)
        return rc;
    if ((rc = prov__conclude_import_names(draft)) < 0)
        return rc;
    if ((rc = prov__conclude_declared_outputs(draft)) < 0)
        return rc;
    if ((rc = prov__choose_kept_outputs(&written, draft)) < 0) {
        json_decref(written);
        return rc;
    }
    return make_record(draft, written);
}

static int conclude(prov__draft *draft)
{
    const prov__activity *activity = draft->activity;
    int rc;

    if ((rc = prov__home_folder(&draft->home, draft->scope)) < 0)
        return rc;
    if ((rc = copy_findings(draft->result, activity)) < 0)
        return rc;
    if ((rc = prov__state_reader_pause(&draft->reader, conclude_files(draft))) < 0)
        return rc;

    prov__fingerprint_key_load(draft->scope->key);
    rc = prov__search_paths_record(draft->result->record, draft->scope, draft->libraries,
                                   activity->imports.count > 0);
    if (rc < 0)
        return rc;
    return prov__variables_record(draft->result->record, draft->scope, activity->variable_patterns);
}

int prov__trace_conclude(prov__trace_result *out, const prov__activity *activity,
                         const prov__trace_scope *scope)
{
    prov__draft draft = {
        .result = out,
        .activity = activity,
        .scope = scope,
        .reader = {.core = scope->core},
        .project_paths = json_object(),
        .outside_paths = json_object(),
        .listings = json_object(),
        .attributes = json_object(),
        .left = json_object(),
        .modes = json_object(),
        .log_sizes = json_object(),
        .log_ends = json_object(),
        .declared = json_object(),
        .absolute = json_object(),
        .logs = json_array(),
        .texts = json_array(),
        .removed = json_array(),
        .scratch = json_array(),
        .libraries = json_object(),
    };
    json_t *parts[] = {draft.project_paths, draft.outside_paths, draft.listings,  draft.attributes,
                       draft.modes,         draft.log_sizes,     draft.left,      draft.absolute,
                       draft.logs,          draft.texts,         draft.libraries, draft.removed,
                       draft.scratch,       draft.log_ends};
    int rc = PROV_OK;

    out->changed_paths = json_object();
    out->only_written = json_object();
    out->all_writes_shown = true;
    for (size_t i = 0; i < PROV__COUNT(parts); i++)
        if (!parts[i])
            rc = prov__fail_memory();
    if (rc == PROV_OK)
        rc = conclude(&draft);

    for (size_t i = 0; i < PROV__COUNT(parts); i++)
        json_decref(parts[i]);
    json_decref(draft.declared);
    prov__tree_clear(&draft.written);
    free(draft.home);
    return rc;
}
