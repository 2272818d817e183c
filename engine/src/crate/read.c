/* Taking a lineage from a crate. Nothing in it is trusted: all that does not follow format.h is
 * refused here, before the user is even asked. */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "crate/format.h"
#include "file/path.h"
#include "tree/tree_value.h"
#include "value/json_bytes.h"
#include "value/value.h"

static int fail_unfit(const prov_lineage *lineage, const char *key)
{
    return prov__fail(PROV_ECORRUPT,
                      "the crate '%s' is refused: its " PROV__CRATE_MANIFEST
                      " has no fit value for '%.200s'",
                      lineage->crate_path, key);
}

static int read_tree(prov__tree *out, const prov_lineage *lineage, const json_t *step,
                     const char *key)
{
    json_t *files = json_object_get(step, key);
    const char *name;
    json_t *entry;
    int rc;

    if (!json_is_object(files))
        return fail_unfit(lineage, key);

    json_object_foreach (files, name, entry) {
        if ((rc = prov__tree_add_record(out, name, entry)) == PROV_ENOMEM)
            return rc;
        if (rc < 0 || out->items[out->count - 1].size < 0)
            return fail_unfit(lineage, name);
    }

    if ((rc = prov__tree_settle(out)) == PROV_EEXISTS)
        return fail_unfit(lineage, key);
    return rc;
}

/* The working folder may not be a file, nor lie behind a link. */
static int check_inputs(const prov_lineage *lineage, const prov__lineage_step *step)
{
    const prov__tree *inputs = &step->inputs;
    char *folder;
    int rc;

    for (size_t i = 0; i < inputs->count; i++)
        if (!prov__crate_allows_input(&inputs->items[i]))
            return fail_unfit(lineage, inputs->items[i].name);

    if ((rc = prov__fact_bytes(&folder, step, "folder")) < 0)
        return rc;

    const prov__entry *there = prov__tree_find(inputs, folder);
    if (!there)
        there = prov__tree_find_above(inputs, folder);
    free(folder);
    return there && there->kind != PROV__FOLDER ? fail_unfit(lineage, "folder") : PROV_OK;
}

static int read_feeds(const prov_lineage *lineage, prov__lineage_step *step, json_t *feeds)
{
    json_int_t own_index = (json_int_t)lineage->steps.count - 1;
    const char *input;
    json_t *feed;

    if (!json_is_object(feeds))
        return fail_unfit(lineage, "feeds");

    json_object_foreach (feeds, input, feed) {
        const json_t *maker = json_object_get(feed, "step");
        bool is_earlier = json_is_integer(maker) && json_integer_value(maker) >= 0 &&
                          json_integer_value(maker) < own_index;

        if (!is_earlier || !json_is_string(json_object_get(feed, "output")) ||
            !prov__path_is_plain(input))
            return fail_unfit(lineage, input);
    }
    return json_object_update(step->feeds, feeds) < 0 ? prov__fail_memory() : PROV_OK;
}

static int read_step(prov_lineage *lineage, const json_t *given)
{
    prov__lineage_step *step;
    const char *misfit;
    int rc;

    if ((rc = prov__lineage_add_step(&step, lineage)) < 0)
        return rc;
    if ((rc = prov__crate_copy_facts(&misfit, step->facts, given)) < 0)
        return rc;
    if (misfit)
        return fail_unfit(lineage, misfit);

    if ((rc = read_tree(&step->inputs, lineage, given, "input_files")) < 0)
        return rc;
    if ((rc = read_tree(&step->outputs, lineage, given, "output_files")) < 0)
        return rc;
    if ((rc = check_inputs(lineage, step)) < 0)
        return rc;
    return read_feeds(lineage, step, json_object_get(given, "feeds"));
}

static int read_steps(prov_lineage *lineage, const json_t *steps)
{
    const json_t *step;
    size_t i;
    int rc;

    if (json_array_size(steps) == 0)
        return fail_unfit(lineage, "steps");
    json_array_foreach (steps, i, step)
        if ((rc = read_step(lineage, step)) < 0)
            return rc;
    return PROV_OK;
}

/* A result that the last step does not list would agree without being compared. */
static int read_result(prov_lineage *lineage, const json_t *result)
{
    const prov__lineage_step *last = &lineage->steps.items[lineage->steps.count - 1];
    const json_t *name = json_object_get(result, "name");
    const json_t *output = json_object_get(result, "output");
    int rc;

    if (!json_is_string(name) || !json_is_string(output))
        return fail_unfit(lineage, "result");
    if ((rc = prov_json_to_bytes(&lineage->result_name, name)) < 0)
        return rc;
    if ((rc = prov_json_to_bytes(&lineage->result_output, output)) < 0)
        return rc;

    if (*lineage->result_output && !prov__tree_holds(&last->outputs, lineage->result_output))
        return fail_unfit(lineage, "result");
    return PROV_OK;
}

/* A member that someone has taken out, to make the crate smaller, is merely lacking. */
static int read_members(prov_lineage *lineage, json_t *files)
{
    const char *member;
    json_t *file;
    int rc;

    lineage->members = json_object();
    if (!json_is_object(files))
        return fail_unfit(lineage, "files");

    json_object_foreach (files, member, file) {
        const char *digest = json_string_value(json_object_get(file, "digest"));
        json_t *size = json_object_get(file, "size");

        if (!digest || !json_is_integer(size) || json_integer_value(size) < 0)
            return fail_unfit(lineage, member);
        if (!prov__zip_has(&lineage->crate, member))
            continue;

        json_t *listed = json_pack("{ss sO}", "name", member, "size", size);
        if ((rc = prov__value_set(lineage->members, digest, listed)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int read_outside_files(prov_lineage *lineage, json_t *files)
{
    if (!json_is_object(files))
        return fail_unfit(lineage, "outside_files");
    return json_object_update(lineage->outside_files, files) < 0 ? prov__fail_memory() : PROV_OK;
}

static int read_manifest(prov_lineage *lineage, const json_t *manifest)
{
    json_int_t format = json_integer_value(json_object_get(manifest, "format"));
    int rc;

    if (format > PROV__CRATE_FORMAT)
        return prov__fail(PROV_EVERSION, "the crate '%s' needs a newer release of prov",
                          lineage->crate_path);
    if (format != PROV__CRATE_FORMAT)
        return fail_unfit(lineage, "format");

    if ((rc = read_steps(lineage, json_object_get(manifest, "steps"))) < 0)
        return rc;
    if ((rc = read_result(lineage, json_object_get(manifest, "result"))) < 0)
        return rc;
    if ((rc = read_members(lineage, json_object_get(manifest, "files"))) < 0)
        return rc;
    if ((rc = read_outside_files(lineage, json_object_get(manifest, "outside_files"))) < 0)
        return rc;
    return prov__crate_check_size(lineage);
}

static int read_crate(prov_lineage *lineage, const char *path)
{
    json_t *manifest = NULL;
    int rc;

    if ((rc = prov__string_set(&lineage->crate_path, path)) < 0)
        return rc;
    if ((rc = prov__zip_open(&lineage->crate, lineage->crate_path, "a crate")) < 0)
        return rc;
    if (!prov__zip_has(&lineage->crate, PROV__CRATE_MANIFEST))
        return prov__fail(
            PROV_EINVAL,
            "'%s' is not a crate of prov's: it has no " PROV__CRATE_MANIFEST " at its top", path);

    rc = prov__zip_read_json(&manifest, &lineage->crate, PROV__CRATE_MANIFEST,
                             PROV__CRATE_MANIFEST_BYTES_MAX);
    if (rc == PROV_OK)
        rc = read_manifest(lineage, manifest);
    json_decref(manifest);
    return rc;
}

int prov_lineage_of_crate(prov_lineage **out, const char *path)
{
    if (!out || !path)
        return prov__fail_null();

    int rc = prov__lineage_new(out);
    if (rc == PROV_OK)
        rc = read_crate(*out, path);
    if (rc < 0) {
        prov_lineage_free(*out);
        *out = NULL;
    }
    return rc;
}
