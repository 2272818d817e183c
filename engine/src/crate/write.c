/* Writing a lineage as a crate: a zip of its files, its manifest, its metadata and a preview. */
#include <stdlib.h>
#include <string.h>

#include "archive/draft.h"
#include "archive/zip_writer.h"
#include "base/arguments.h"
#include "base/error.h"
#include "crate/format.h"
#include "crate/graph.h"
#include "crate/metadata.h"
#include "crate/withhold.h"
#include "file/folders.h"
#include "file/path.h"
#include "reproduce/survey.h"
#include "tree/tree_value.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

static const char readme[] =
    "# A result, and how it was made\n"
    "\n"
    "This is a Workflow Run RO-Crate, written by prov. " PROV__CRATE_METADATA " has its title,\n"
    "its authors and its licence.\n"
    "\n"
    "- files/ has the inputs and the results, under their own names.\n"
    "- steps/ has what the steps printed, and earlier versions of files.\n"
    "- " PROV__CRATE_MANIFEST " has the commands, with the digests of their programs and files.\n"
    "\n"
    "To make the result again, give the zip file to `prov reproduce`. That shows the commands, "
    "and\n"
    "asks before it runs them.\n";

typedef struct publication {
    prov__crate crate;
    prov_crate_options options;
    char *default_title;
    char *draft;

    /* The members that are not the lineage's files. */
    char *manifest;
    char *metadata;
    char *preview_path; /* NULL if there is none */
} publication;

/* ---- The manifest ---- */

static int add_tree(json_t *step, const char *key, const prov__tree *tree)
{
    json_t *files = json_object();
    int rc = prov__value_set(step, key, files);

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++)
        rc = prov__value_set_bytes(files, tree->items[i].name, prov__entry_record(&tree->items[i]));
    return rc;
}

static int add_step(json_t *steps, const prov__lineage_step *step)
{
    json_t *described = json_deep_copy(step->facts);
    int rc;

    if ((rc = prov__value_append(steps, described)) < 0)
        return rc;
    if ((rc = add_tree(described, "input_files", &step->inputs)) < 0)
        return rc;
    if ((rc = add_tree(described, "output_files", &step->outputs)) < 0)
        return rc;
    return prov__value_set(described, "feeds", json_incref(step->feeds));
}

static int add_file(json_t *files, const char *member, const json_t *file)
{
    json_t *digest = json_object_get(file, "digest");
    json_t *size = json_object_get(file, "size");

    return prov__value_set(files, member, json_pack("{sO sO}", "digest", digest, "size", size));
}

static int format_manifest(char **out, const prov__crate *crate)
{
    const prov_lineage *lineage = crate->lineage;
    const char *member;
    json_t *file;
    int rc = PROV_OK;

    /* clang-format off */
    json_t *manifest = json_pack("{si s{so so} s[] s{} sO}",
                                 "format", PROV__CRATE_FORMAT,
                                 "result",
                                     "name", prov_json_from_bytes(lineage->result_name),
                                     "output", prov_json_from_bytes(lineage->result_output),
                                 "steps",
                                 "files",
                                 "outside_files", lineage->outside_files);
    /* clang-format on */

    for (size_t i = 0; i < lineage->steps.count && rc == PROV_OK; i++)
        rc = add_step(json_object_get(manifest, "steps"), &lineage->steps.items[i]);
    json_object_foreach (crate->files, member, file)
        if (rc == PROV_OK)
            rc = add_file(json_object_get(manifest, "files"), member, file);

    if (rc == PROV_OK)
        rc = prov_json_format(out, manifest, PROV_JSON_PRETTY);
    json_decref(manifest);

    if (rc == PROV_OK && strlen(*out) > PROV__CRATE_MANIFEST_BYTES_MAX)
        return prov__fail(PROV_ELIMIT, "the lineage has too many steps and files for a crate");
    return rc;
}

/* ---- The other members ---- */

static int format_metadata(publication *self)
{
    json_t *metadata;
    int rc = prov__crate_metadata(&metadata, &self->crate, &self->options);

    if (rc == PROV_OK)
        rc = prov_json_format(&self->metadata, metadata, PROV_JSON_PRETTY);
    json_decref(metadata);
    return rc;
}

static int write_preview(publication *self)
{
    const prov_crate_options *options = &self->options;
    const char *author = options->authors && options->authors[0] ? options->authors[0] : "unnamed";
    prov__scratch *scratch = &self->crate.scratch;
    int rc;

    if (!options->preview)
        return PROV_OK;
    if ((rc = prov__crate_build_graph(&self->crate, author)) < 0)
        return rc;
    if ((rc = prov__path_join(&self->preview_path, scratch->folder, PROV__CRATE_PREVIEW)) < 0)
        return rc;
    return options->preview(self->preview_path, scratch->store, options->title, options->context);
}

static int add_members(prov__zip_writer *zip, const publication *self)
{
    const char *member;
    json_t *file;
    int rc;

    if ((rc = prov__zip_add_text(zip, PROV__CRATE_METADATA, self->metadata)) < 0)
        return rc;
    if ((rc = prov__zip_add_text(zip, PROV__CRATE_MANIFEST, self->manifest)) < 0)
        return rc;
    if ((rc = prov__zip_add_text(zip, PROV__CRATE_README, readme)) < 0)
        return rc;
    if (self->preview_path &&
        (rc = prov__zip_add_file(zip, PROV__CRATE_PREVIEW, self->preview_path)) < 0)
        return rc;

    json_object_foreach (self->crate.files, member, file) {
        int64_t size = json_integer_value(json_object_get(file, "size"));
        prov__digest digest;

        (void)prov__digest_parse(&digest, json_string_value(json_object_get(file, "digest")));
        if ((rc = prov__zip_add_content(zip, member, &digest, size)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int write_zip(const publication *self)
{
    prov__zip_writer zip;
    int rc = prov__zip_create(&zip, &self->crate.scratch.store->core, self->draft);

    if (rc == PROV_OK)
        rc = add_members(&zip, self);
    return prov__zip_finish(&zip, rc);
}

/* ---- The whole crate ---- */

/* What a reader will stumble over, though the crate leaves nothing out. */
static int warn_of_steps(prov__crate *crate, const prov_lineage *lineage)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < lineage->steps.count && rc == PROV_OK; i++)
        rc = prov__warn_of_record(&crate->warnings, &lineage->steps.items[i]);
    return rc;
}

static int prepare(publication *self, prov_lineage *lineage)
{
    prov__crate *crate = &self->crate;
    int rc;

    if ((rc = prov__lineage_check_whole(lineage)) < 0)
        return rc;
    if ((rc = prov__lineage_new(&crate->lineage)) < 0)
        return rc;
    if ((rc = prov__lineage_copy_public(crate->lineage, lineage, &crate->warnings)) < 0)
        return rc;
    if ((rc = warn_of_steps(crate, lineage)) < 0)
        return rc;
    if ((rc = prov__crate_gather(crate, lineage)) < 0)
        return rc;
    if ((rc = prov__crate_check_size(crate->lineage)) < 0)
        return rc;

    if ((rc = format_manifest(&self->manifest, crate)) < 0)
        return rc;
    if ((rc = format_metadata(self)) < 0)
        return rc;
    return write_preview(self);
}

static int publish(publication *self, prov_lineage *lineage, const char *path)
{
    bool replace = self->options.flags & PROV_CRATE_REPLACE;
    prov__scratch *scratch = &self->crate.scratch;
    prov_store *store = lineage->store;
    int rc;

    if ((rc = prov__scratch_open(scratch, store && store->core.defers_signals)) < 0)
        return rc;
    if ((rc = prov__draft_begin(&self->draft, store ? store : scratch->store, path, replace)) < 0)
        return rc;
    if ((rc = prepare(self, lineage)) < 0)
        return rc;
    if ((rc = write_zip(self)) < 0)
        return rc;
    if ((rc = prov__scratch_check_signals(scratch)) < 0)
        return rc;
    return prov__draft_publish(self->draft, path);
}

static int read_options(publication *self, const prov_lineage *lineage,
                        const prov_crate_options *given)
{
    prov_crate_options *options = &self->options;
    int rc;

    rc = prov__sized_copy(options, sizeof *options, given, sizeof *options, "prov_crate_options");
    if (rc < 0)
        return rc;
    if ((rc = prov__flags_check(options->flags, PROV_CRATE_REPLACE, "prov_crate_options")) < 0)
        return rc;

    bool has_empty =
        (options->title && !*options->title) || (options->license && !*options->license);
    for (const char *const *author = options->authors; author && *author; author++)
        has_empty = has_empty || !**author;
    if (has_empty)
        return prov__fail(PROV_EINVAL, "a title, an author or a licence is empty");

    if (options->title)
        return PROV_OK;
    rc = prov__string_printf(&self->default_title, "How %s was made", lineage->result_name);
    options->title = self->default_title;
    return rc;
}

int prov_lineage_write_crate(char **json, prov_lineage *lineage, const char *path,
                             const prov_crate_options *options)
{
    publication self = {0};

    if (!json || !lineage || !path)
        return prov__fail_null();
    *json = NULL;

    int rc = read_options(&self, lineage, options);
    if (rc == PROV_OK)
        rc = publish(&self, lineage, path);

    /* clang-format off */
    json_t *report = json_pack("{sI sI so}",
                               "steps", (json_int_t)lineage->steps.count,
                               "files", (json_int_t)json_object_size(self.crate.files),
                               "warnings", prov__warnings_take(&self.crate.warnings));
    /* clang-format on */

    free(self.default_title);
    free(self.manifest);
    free(self.metadata);
    free(self.preview_path);
    prov__discard(self.draft);
    prov__crate_clear(&self.crate);
    return prov__value_hand_over(json, report, rc);
}
