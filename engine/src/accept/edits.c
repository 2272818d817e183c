#include "accept/edits.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "command/place.h"
#include "file/files.h"
#include "file/path.h"
#include "store/content_read.h"
#include "store/reading.h"
#include "store/settings.h"
#include "text/line_diff.h"
#include "trace/private.h"
#include "value/value.h"

#define TEXT_BYTES_MAX (4 << 20)

/* ---- The files ---- */

static prov__edit *edit_at(const prov__edits *edits, const char *real_path)
{
    for (size_t i = 0; i < edits->count; i++)
        if (strcmp(edits->items[i].path, real_path) == 0)
            return &edits->items[i];
    return NULL;
}

static int add_edit(prov__edits *edits, const char *real_path)
{
    const char *inside = prov__path_within(real_path, edits->project);
    prov__reading reading;
    int rc;

    if ((rc = prov__file_read(&reading, &edits->store->core, real_path, false)) < 0)
        return rc;
    if ((rc = PROV__RESERVE(edits)) < 0)
        return rc;

    prov__edit *edit = &edits->items[edits->count++];
    *edit = (prov__edit){.new = reading.digest, .size = reading.size};
    if ((rc = prov__string_set(&edit->path, real_path)) < 0)
        return rc;
    return prov__string_set(&edit->name, inside ? inside : real_path);
}

int prov__edits_open(prov__edits *out, prov_store *store, const char *const *paths)
{
    int rc;

    *out = (prov__edits){.store = store, .known_paths = json_object()};
    if (!out->known_paths)
        return prov__fail_memory();
    if ((rc = prov__project_here(&out->project)) < 0)
        return rc;

    for (size_t i = 0; paths[i] && rc == PROV_OK; i++) {
        char *real_path = realpath(paths[i], NULL);

        if (!real_path)
            return prov__fail_errno("cannot accept an edit to '%s'", paths[i]);
        if (!edit_at(out, real_path))
            rc = add_edit(out, real_path);
        free(real_path);
    }
    return rc;
}

static int learn_path(prov__edits *edits, const char *path)
{
    char *absolute;
    int rc;

    if ((rc = prov__path_join(&absolute, edits->project, path)) < 0)
        return rc;

    char *real_path = realpath(absolute, NULL);
    const prov__edit *edit = real_path ? edit_at(edits, real_path) : NULL;
    json_t *index = edit ? json_integer(edit - edits->items) : json_null();

    if (json_object_set_new_nocheck(edits->known_paths, path, index) < 0)
        rc = prov__fail_memory();
    free(real_path);
    free(absolute);
    return rc;
}

int prov__edits_find(prov__edit **out, prov__edits *edits, const char *path)
{
    int rc;

    *out = NULL;
    if (!json_object_get(edits->known_paths, path) && (rc = learn_path(edits, path)) < 0)
        return rc;

    const json_t *index = json_object_get(edits->known_paths, path);
    if (json_is_integer(index))
        *out = &edits->items[json_integer_value(index)];
    return PROV_OK;
}

/* ---- Their texts ---- */

static int fail_for_later_edit(const prov__edit *edit)
{
    return prov__fail(PROV_ESTATE, "nothing was accepted, as '%s' has just changed again",
                      edit->name);
}

static int read_old_text(prov__edit *edit, prov_store *store)
{
    bool is_small;
    int rc = prov__query_exists(&is_small, PROV__DB(store),
                                "SELECT 1 FROM content WHERE digest = ?1 AND size <= ?2",
                                PROV__ARGS(arg_digest(&edit->old), arg_int(TEXT_BYTES_MAX)));

    if (rc < 0 || !is_small)
        return rc;

    rc = prov__content_stream(&store->core, &edit->old, edit->name, prov__buffer_write,
                              &edit->old_text);
    edit->has_both_texts = rc == PROV_OK;
    if (rc != PROV_ENOTFOUND && rc != PROV_ECORRUPT)
        return rc;
    prov__buffer_clear(&edit->old_text);
    return PROV_OK;
}

static int read_texts(prov__edit *edit, prov_store *store)
{
    int rc;

    if (edit->size > TEXT_BYTES_MAX)
        return PROV_OK;
    if ((rc = prov__read_file(&edit->new_text, edit->path, TEXT_BYTES_MAX)) < 0)
        return rc;

    /* What is shown must be what is accepted. */
    const char *bytes = edit->new_text.bytes ? edit->new_text.bytes : "";
    prov__digest digest = prov__digest_of(bytes, edit->new_text.size);
    if (!prov__digest_equal(&digest, &edit->new))
        return fail_for_later_edit(edit);
    return read_old_text(edit, store);
}

int prov__edits_read_texts(prov__edits *edits)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < edits->count && rc == PROV_OK; i++)
        rc = read_texts(&edits->items[i], edits->store);
    return rc;
}

static int add_lines(json_t *description, const prov__edit *edit)
{
    json_t *lines = NULL;
    int rc;

    if (edit->has_both_texts &&
        (rc = prov__line_diff(&lines, &edit->old_text, &edit->new_text)) < 0)
        return rc;

    bool are_all = lines && json_array_size(lines) < PROV__DIFF_LINES_MAX;
    if ((rc = prov__value_set(description, "lines", lines ? lines : json_null())) < 0)
        return rc;
    return prov__value_set(description, "all_lines", json_boolean(are_all));
}

int prov__edits_describe(json_t **out, const prov__edits *edits, bool with_lines)
{
    int rc = PROV_OK;

    *out = json_array();
    for (size_t i = 0; i < edits->count && rc == PROV_OK; i++) {
        const prov__edit *edit = &edits->items[i];
        char old[PROV_HASH_SIZE];
        char new[PROV_HASH_SIZE];

        /* clang-format off */
        json_t *description = json_pack("{so ss ss}",
                                        "path", prov_json_from_bytes(edit->name),
                                        "old", prov__digest_format(old, &edit->old),
                                        "new", prov__digest_format(new, &edit->new));
        /* clang-format on */
        rc = prov__value_append(*out, description);
        if (rc == PROV_OK && with_lines)
            rc = add_lines(description, edit);
    }
    return rc;
}

/* ---- Storing them ---- */

/* A file that was only found is stored if its old version was, and never if it is private. */
static int would_be_stored(bool *out, const prov__edits *edits, const prov__edit *edit)
{
    prov__core *core = &edits->store->core;
    int64_t limit;
    bool is_private;
    int rc;

    *out = false;
    if ((rc = prov__config_number(&limit, core, "run.copy_limit")) < 0 || edit->size > limit)
        return rc;

    *out = edit->is_input;
    if (edit->is_input || edit->name[0] == '/')
        return PROV_OK;
    if ((rc = prov__is_private(&is_private, edits->project, edit->name)) < 0 || is_private)
        return rc;
    return prov__content_has(out, core, &edit->old, PROV__CHECK_PRESENT);
}

int prov__edits_store(const prov__edits *edits)
{
    for (size_t i = 0; i < edits->count; i++) {
        const prov__edit *edit = &edits->items[i];
        prov__reading reading;
        bool keep;
        int rc;

        if ((rc = would_be_stored(&keep, edits, edit)) < 0)
            return rc;
        if ((rc = prov__file_read(&reading, &edits->store->core, edit->path, keep)) < 0)
            return rc;
        if (!prov__digest_equal(&reading.digest, &edit->new))
            return fail_for_later_edit(edit);
    }
    return PROV_OK;
}

void prov__edits_clear(prov__edits *edits)
{
    for (size_t i = 0; i < edits->count; i++) {
        prov__edit *edit = &edits->items[i];

        free(edit->path);
        free(edit->name);
        prov__buffer_clear(&edit->old_text);
        prov__buffer_clear(&edit->new_text);
    }
    free(edits->items);
    free(edits->project);
    json_decref(edits->known_paths);
}
