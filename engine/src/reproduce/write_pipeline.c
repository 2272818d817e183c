/* Writing a lineage out as a project: its first inputs, a prov.json, and a store with its results. */
#include <prov/archive.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "file/path.h"
#include "graph/selection.h"
#include "reproduce/misses.h"
#include "reproduce/step_rule.h"
#include "reproduce/supply.h"
#include "reproduce/survey.h"
#include "store/content_put.h"
#include "trace/private.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

#define PIPELINE_FILE "prov.json"

typedef struct project {
    prov_lineage *lineage;
    prov__scratch scratch;
    prov__warnings warnings;

    json_t *names;      /* of the steps in the pipeline, by index */
    json_t *writers;    /* from each path to how many steps write at it or below it */
    json_t *wanted;     /* an object whose keys are the files that one step takes from another */
    prov__tree files;   /* what goes into the folder */
    int64_t file_count; /* of the first inputs among those */
} project;

static int fail_clash(const char *name)
{
    return prov__fail(PROV_EUNSUPPORTED,
                      "these steps cannot be one pipeline, as '%s' is not the same file for all of "
                      "them; give each version its own name",
                      name);
}

static const prov__lineage_step *step_at(const project *self, size_t index)
{
    return &self->lineage->steps.items[index];
}

/* A standard input that had no file in the project gets one. */
static int name_input(char **out, const project *self, size_t index, const char *name)
{
    int rc = prov__file_name_in_project(out, step_at(self, index), name);

    if (rc < 0 || *out)
        return rc;
    return prov__string_printf(out, "%s.stdin",
                               json_string_value(json_array_get(self->names, index)));
}

/* ---- First inputs ---- */

static int add_file(prov__strings *missing, project *self, size_t index, const prov__entry *input)
{
    prov__entry file = *input;
    bool is_private = false;
    bool found;
    char *name;
    int rc;

    if ((rc = name_input(&name, self, index, input->name)) < 0)
        return rc;
    rc = prov__supply_fetch(&found, &self->scratch, self->lineage, step_at(self, index), input);

    /* A trace does not record who may read a file. */
    if (rc == PROV_OK && self->lineage->project)
        rc = prov__is_private(&is_private, self->lineage->project, name);
    if (is_private)
        file.privacy = prov__privacy_inside((prov__privacy){0}, 0);

    if (rc == PROV_OK)
        rc = found ? prov__tree_add(&self->files, name, &file) : prov__strings_add(missing, name);
    free(name);
    return rc;
}

static int add_input(prov__strings *missing, project *self, size_t index, const prov__entry *input)
{
    const prov__lineage_step *step = step_at(self, index);
    bool is_first;
    char *name;
    int rc;

    if (!prov__entry_is_file(input))
        return prov__tree_add(&self->files, input->name, input);

    if ((rc = prov__is_first_input(&is_first, step, input)) < 0)
        return rc;
    if ((rc = prov__file_name_in_project(&name, step, input->name)) < 0)
        return rc;

    if (is_first || !name)
        rc = add_file(missing, self, index, input);
    else
        rc = prov__value_set_bytes(self->wanted, name, json_true());
    free(name);
    return rc;
}

static int add_inputs(project *self, size_t index)
{
    const prov__lineage_step *step = step_at(self, index);
    prov__strings missing = {0};
    int rc = prov__fact_list(&missing, step, "withheld_inputs");

    for (size_t i = 0; i < step->inputs.count && rc == PROV_OK; i++)
        rc = add_input(&missing, self, index, &step->inputs.items[i]);

    if (rc == PROV_OK)
        rc = prov__warn_of_names(&self->warnings, step, NULL, "you must supply", &missing);
    if (rc == PROV_OK)
        rc = prov__scratch_commit(&self->scratch);
    prov__strings_clear(&missing);
    return rc;
}

/* ---- Files that steps write ---- */

/* A folder that a step makes must not be there before it. */
static bool is_made_folder(const prov__entry *entry, void *made)
{
    return entry->kind == PROV__FOLDER && prov__tree_holds(made, entry->name);
}

static int add_made_folders(prov__tree *made, const prov__lineage_step *step)
{
    for (size_t i = 0; i < step->outputs.count; i++) {
        const char *name = step->outputs.items[i].name;
        char *parent;
        int rc;

        if ((rc = prov__path_parent(&parent, name)) < 0)
            return rc;
        if (strcmp(parent, ".") != 0 && !prov__tree_holds(&step->inputs, parent))
            rc = prov__tree_add(made, parent, &(prov__entry){.kind = PROV__FOLDER});
        free(parent);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int drop_made_folders(project *self)
{
    prov__tree made = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < self->lineage->steps.count && rc == PROV_OK; i++)
        rc = add_made_folders(&made, step_at(self, i));
    if (rc == PROV_OK)
        rc = prov__tree_settle(&made);
    if (rc == PROV_OK)
        prov__tree_drop(&self->files, 0, is_made_folder, &made);
    prov__tree_clear(&made);
    return rc;
}

static json_int_t writer_count(const project *self, const char *name)
{
    return json_integer_value(json_object_get(self->writers, name));
}

/* Adds an output's name, and those of the folders above it, to the keys of `paths`. */
static int add_written(json_t *paths, const project *self, char *name, const prov__entry *output)
{
    const prov__entry *first_input = prov__tree_find(&self->files, name);
    int rc;

    if (first_input && !prov__entry_equal(first_input, output))
        return fail_clash(name);

    for (;;) {
        if ((rc = prov__value_set_bytes(paths, name, json_true())) < 0)
            return rc;

        char *slash = strrchr(name, '/');
        if (!slash)
            return PROV_OK;
        *slash = '\0';
    }
}

static int count_writers(project *self, const prov__lineage_step *step)
{
    json_t *paths = json_object();
    const char *path;
    json_t *value;
    int rc = PROV_OK;

    for (size_t i = 0; i < step->outputs.count && rc == PROV_OK; i++) {
        const prov__entry *output = &step->outputs.items[i];
        char *name;

        rc = prov__file_name_in_project(&name, step, output->name);
        if (name)
            rc = add_written(paths, self, name, output);
        free(name);
    }

    json_object_foreach (paths, path, value)
        if (rc == PROV_OK)
            rc = prov__value_set(self->writers, path, json_integer(writer_count(self, path) + 1));
    json_decref(paths);
    return rc;
}

/* Several steps may write a file only if it is nobody's input, and nobody declares it. */
static int check_writers(project *self)
{
    const char *name;
    json_t *item;
    size_t k;
    int rc;

    for (size_t i = 0; i < self->lineage->steps.count; i++)
        if ((rc = count_writers(self, step_at(self, i))) < 0)
            return rc;

    json_object_foreach (self->wanted, name, item)
        if (writer_count(self, name) != 1)
            return fail_clash(name);

    for (size_t i = 0; i < self->lineage->steps.count; i++)
        json_array_foreach (prov__fact(step_at(self, i), "declared_outputs"), k, item)
            if (writer_count(self, json_string_value(item)) > 1)
                return fail_clash(json_string_value(item));
    return PROV_OK;
}

static int choose_files(project *self)
{
    int rc;

    for (size_t i = 0; i < self->lineage->steps.count; i++)
        if ((rc = add_inputs(self, i)) < 0)
            return rc;

    if ((rc = prov__tree_settle(&self->files)) == PROV_EEXISTS)
        return prov__fail(PROV_EUNSUPPORTED,
                          "these steps cannot be one pipeline, as among their first inputs %s",
                          prov_error_message());
    if (rc < 0)
        return rc;
    if (prov__tree_holds(&self->files, PIPELINE_FILE))
        return fail_clash(PIPELINE_FILE);

    for (size_t i = 0; i < self->files.count; i++)
        if (prov__entry_is_file(&self->files.items[i]))
            self->file_count++;

    if ((rc = drop_made_folders(self)) < 0)
        return rc;
    return check_writers(self);
}

/* ---- The pipeline's file ---- */

static int name_steps(project *self)
{
    json_t *taken = json_object();
    int rc = PROV_OK;

    for (size_t i = 0; i < self->lineage->steps.count && rc == PROV_OK; i++)
        rc = prov__value_append(self->names, prov__step_plain_name(taken, step_at(self, i)));
    json_decref(taken);
    return rc;
}

static int list_needs(json_t *needs, const project *self, const prov__lineage_step *step)
{
    prov__node_set makers = {0};
    const char *input;
    json_t *feed;
    int rc = PROV_OK;

    json_object_foreach (step->feeds, input, feed)
        if (rc == PROV_OK)
            rc = prov__set_put(&makers, (int64_t)prov__feed_step(feed));
    prov__set_sort(&makers);

    for (size_t i = 0; i < makers.ids.count && rc == PROV_OK; i++) {
        json_t *name = json_array_get(self->names, (size_t)makers.ids.items[i]);

        rc = prov__value_append(needs, json_incref(name));
    }
    prov__set_clear(&makers);
    return rc;
}

static int add_rule(json_t *rules, prov__rule_context *context, project *self, size_t index)
{
    const prov__lineage_step *step = step_at(self, index);
    json_t *rule = json_object();
    json_t *needs = json_array();
    char *stdin_name = NULL;

    int rc = prov__value_set(rules, json_string_value(json_array_get(self->names, index)), rule);
    if (rc == PROV_OK)
        rc = list_needs(needs, self, step);
    if (rc == PROV_OK &&
        (prov__tree_find(&step->inputs, PROV__STDIN_NAME) || prov__fact(step, "stdin")))
        rc = name_input(&stdin_name, self, index, PROV__STDIN_NAME);

    context->needs = needs;
    context->stdin_name = stdin_name;
    if (rc == PROV_OK)
        rc = prov__step_rule(rule, step, context);
    if (rc == PROV_OK)
        rc = prov__warn_of_record(&self->warnings, step);
    if (rc == PROV_OK && self->lineage->store)
        rc = prov__warn_of_miss(&self->warnings, step);

    json_decref(needs);
    free(stdin_name);
    return rc;
}

/* A pipeline takes its texts as they stand, and so would miss the bytes behind stand-ins. */
static int check_is_utf8(const char *text)
{
    char *bytes;
    int rc;

    if ((rc = prov__key_to_bytes(&bytes, text)) < 0)
        return rc;
    if (strcmp(bytes, text) != 0)
        rc = prov__fail(PROV_EUNSUPPORTED, "these steps cannot be a pipeline, as one has an "
                                           "argument or a file's name that is not UTF-8");
    free(bytes);
    return rc;
}

static int format_pipeline(prov__buffer *text, project *self)
{
    prov__rule_context context = {.writers = self->writers, .first_inputs = &self->files};
    json_t *document = json_pack("{s{}}", "steps");
    int rc = PROV_OK;

    for (size_t i = 0; i < self->lineage->steps.count && rc == PROV_OK; i++)
        rc = add_rule(json_object_get(document, "steps"), &context, self, i);
    if (rc == PROV_OK && context.uses_braces)
        rc = prov__value_set(document, "values", json_pack("{ss}", PROV__BRACES_VALUE, "{{"));

    if (rc == PROV_OK)
        rc = prov__value_print(text, document, PROV_JSON_PRETTY);
    prov__buffer_text(text, "\n");
    json_decref(document);

    if (rc < 0 || (rc = prov__buffer_check(text)) < 0)
        return rc;
    return check_is_utf8(text->bytes);
}

static int add_pipeline_file(project *self)
{
    prov__entry file = {.kind = PROV__FILE};
    prov__buffer text = {0};
    int rc = format_pipeline(&text, self);

    file.size = (int64_t)text.size;
    if (rc == PROV_OK)
        rc = prov__content_put(&file.digest, &self->scratch.store->core, text.bytes, text.size);
    if (rc == PROV_OK)
        rc = prov__tree_add(&self->files, PIPELINE_FILE, &file);
    prov__buffer_clear(&text);

    if (rc < 0 || (rc = prov__scratch_commit(&self->scratch)) < 0)
        return rc;
    return prov__tree_settle(&self->files);
}

/* ---- Its store ---- */

/* It takes a handle of its own, as the notices about an archive would mean nothing to the user. */
static int export_results(const project *self, const char *archive)
{
    const prov_store_options quiet = {.size = sizeof quiet, .flags = PROV_STORE_READ_ONLY};
    prov_selection steps = {.set = self->lineage->nodes};
    const prov_export_options options = {.size = sizeof options, .nodes = &steps};
    char *counts = NULL;

    int rc = prov_store_open(&steps.store, self->lineage->store->core.path, &quiet);
    if (rc == PROV_OK)
        rc = prov_store_export(&counts, steps.store, archive, &options);
    prov_store_close(steps.store);
    free(counts);
    return rc;
}

static int import_results(const char *archive, const char *folder)
{
    prov_store *store = NULL;
    char *counts = NULL;
    char *path;

    int rc = prov__path_join(&path, folder, PROV__STORE_NAME);
    if (rc == PROV_OK)
        rc = prov_store_open(&store, path, NULL);
    if (rc == PROV_OK)
        rc = prov_store_import(&counts, store, archive);
    prov_store_close(store);
    free(counts);
    free(path);
    return rc;
}

/* The store also makes the folder a project of its own, even inside the old one. */
static int write_folder(project *self, const char *folder)
{
    bool has_results = self->lineage->store != NULL;
    char *archive;

    int rc = prov__path_join(&archive, self->scratch.folder, "results.aiida");
    if (rc == PROV_OK && has_results)
        rc = export_results(self, archive);
    if (rc == PROV_OK)
        rc = prov__scratch_lay_out(&self->scratch, &self->files, folder);
    if (rc == PROV_OK && has_results)
        rc = import_results(archive, folder);
    free(archive);
    return rc;
}

static int write_project(project *self, const char *folder)
{
    const prov_store *store = self->lineage->store;
    int rc;

    if (!self->names || !self->writers || !self->wanted)
        return prov__fail_memory();
    if ((rc = prov__check_folder_is_free(folder)) < 0)
        return rc;
    if (store && (rc = prov_store_check_destination(self->lineage->store, folder)) < 0)
        return rc;
    if ((rc = prov__lineage_check_whole(self->lineage)) < 0)
        return rc;
    if (store && (rc = prov__lineage_survey(self->lineage)) < 0)
        return rc;
    if ((rc = prov__scratch_open(&self->scratch, store && store->core.defers_signals)) < 0)
        return rc;

    if ((rc = name_steps(self)) < 0)
        return rc;
    if ((rc = choose_files(self)) < 0)
        return rc;
    if ((rc = add_pipeline_file(self)) < 0)
        return rc;
    if ((rc = prov__warn_of_other_misses(&self->warnings, self->lineage)) < 0)
        return rc;
    return write_folder(self, folder);
}

int prov_lineage_write_pipeline(char **json, prov_lineage *lineage, const char *folder)
{
    if (!json || !lineage || !folder)
        return prov__fail_null();
    *json = NULL;

    project self = {
        .lineage = lineage,
        .names = json_array(),
        .writers = json_object(),
        .wanted = json_object(),
    };
    int rc = write_project(&self, folder);

    /* clang-format off */
    json_t *report = json_pack("{sI sI so}",
                               "steps", (json_int_t)lineage->steps.count,
                               "files", (json_int_t)self.file_count,
                               "warnings", prov__warnings_take(&self.warnings));
    /* clang-format on */

    json_decref(self.names);
    json_decref(self.writers);
    json_decref(self.wanted);
    prov__tree_clear(&self.files);
    prov__scratch_close(&self.scratch);
    return prov__value_hand_over(json, report, rc);
}
