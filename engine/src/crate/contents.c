#include "crate/contents.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "reproduce/supply.h"
#include "value/value.h"

#define FILES_FOLDER "files/"
#define STEPS_FOLDER "steps/"

/* Where a file would like to be. */
typedef struct wish {
    json_t *name;   /* as users know it */
    json_t *member; /* the first choice */
    json_t *spare;  /* the second */
    json_t *key;    /* in the crate's places */
} wish;

static void wish_clear(wish *self)
{
    json_decref(self->name);
    json_decref(self->member);
    json_decref(self->spare);
    json_decref(self->key);
}

/* Clear it even after a failure. */
static int make_wish(wish *out, const prov__crate *crate, size_t index, const prov__entry *file)
{
    const char *step = json_string_value(json_array_get(crate->step_names, index));
    char hex[PROV_HASH_SIZE];
    char *name;
    int rc;

    *out = (wish){0};
    rc = prov__file_name_in_project(&name, &crate->lineage->steps.items[index], file->name);
    if (rc < 0)
        return rc;

    bool is_in_project = name != NULL;
    out->name = prov_json_from_bytes(is_in_project ? name : prov__file_name_shown(file->name));
    free(name);
    if (!out->name)
        return prov__fail_memory();

    const char *text = json_string_value(out->name);
    out->spare = json_sprintf(STEPS_FOLDER "%s/%s", step, text);
    out->member = is_in_project ? json_sprintf(FILES_FOLDER "%s", text) : json_incref(out->spare);
    if (!out->spare || !out->member)
        return prov__fail_memory();

    prov__digest_format(hex, &file->digest);
    out->key = json_sprintf("%s %s", hex, json_string_value(out->member));
    return out->key ? PROV_OK : prov__fail_memory();
}

int prov__crate_member(const char **out, const prov__crate *crate, size_t index,
                       const prov__entry *file)
{
    wish wanted;

    *out = NULL;
    if (!prov__entry_is_file(file))
        return PROV_OK;

    int rc = make_wish(&wanted, crate, index, file);
    if (rc == PROV_OK)
        *out = json_string_value(json_object_get(crate->places, json_string_value(wanted.key)));
    wish_clear(&wanted);
    return rc;
}

static int add_member(prov__crate *crate, json_t *taken, const wish *wanted,
                      const prov__entry *file)
{
    bool is_free = !json_object_get(taken, json_string_value(wanted->member));
    json_t *member =
        prov__unique_name(taken, json_string_value(is_free ? wanted->member : wanted->spare));
    char hex[PROV_HASH_SIZE];
    int rc;

    if ((rc = prov__value_set(crate->places, json_string_value(wanted->key), member)) < 0)
        return rc;

    prov__digest_format(hex, &file->digest);
    json_t *listed = json_pack("{sO sI}", "name", member, "size", (json_int_t)file->size);
    if ((rc = prov__value_set(crate->lineage->members, hex, listed)) < 0)
        return rc;

    /* clang-format off */
    json_t *description = json_pack("{ss sI sO}",
                                    "digest", hex,
                                    "size", (json_int_t)file->size,
                                    "name", wanted->name);
    /* clang-format on */
    return prov__value_set(crate->files, json_string_value(member), description);
}

/* The record of what a run was seen to read has no sizes. */
static int measure(prov__entry *file, const prov__crate *crate)
{
    return prov__query_integer(&file->size, PROV__DB(crate->scratch.store),
                               "SELECT size FROM content WHERE digest = ?1",
                               PROV__ARGS(arg_digest(&file->digest)));
}

static int place_file(prov__crate *crate, json_t *taken, size_t index, prov__entry *file)
{
    wish wanted;

    int rc = make_wish(&wanted, crate, index, file);
    if (rc == PROV_OK)
        rc = measure(file, crate);
    if (rc == PROV_OK && !json_object_get(crate->places, json_string_value(wanted.key)))
        rc = add_member(crate, taken, &wanted, file);
    wish_clear(&wanted);
    return rc;
}

static int gather_tree(prov__crate *crate, json_t *taken, prov_lineage *source, size_t index,
                       prov__tree *files)
{
    const prov__lineage_step *step = &source->steps.items[index];
    prov__strings missing = {0};
    prov__ids found = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < files->count && rc == PROV_OK; i++) {
        const prov__entry *file = &files->items[i];
        bool is_there = false;

        if (!prov__entry_is_file(file))
            continue;
        rc = prov__supply_fetch(&is_there, &crate->scratch, source, step, file);
        if (rc == PROV_OK && is_there)
            rc = prov__ids_add(&found, (int64_t)i);
        else if (rc == PROV_OK)
            rc = prov__strings_add(&missing, prov__file_name_shown(file->name));
    }

    if (rc == PROV_OK)
        rc = prov__scratch_commit(&crate->scratch);
    for (size_t i = 0; i < found.count && rc == PROV_OK; i++)
        rc = place_file(crate, taken, index, &files->items[found.items[i]]);
    if (rc == PROV_OK)
        rc =
            prov__warn_of_names(&crate->warnings, step, NULL,
                                "the crate has only the digests of files that are gone:", &missing);
    prov__strings_clear(&missing);
    prov__ids_clear(&found);
    return rc;
}

int prov__crate_gather(prov__crate *crate, prov_lineage *source)
{
    prov_lineage *lineage = crate->lineage;
    json_t *taken_names = json_object();
    json_t *taken_members = json_object();
    int rc = PROV_OK;

    crate->step_names = json_array();
    crate->files = json_object();
    crate->places = json_object();
    lineage->members = json_object();

    for (size_t i = 0; i < lineage->steps.count && rc == PROV_OK; i++)
        rc = prov__value_append(crate->step_names,
                                prov__step_plain_name(taken_names, &lineage->steps.items[i]));

    /* Backwards, so that the last version of a file gets its name. */
    for (size_t i = lineage->steps.count; i > 0 && rc == PROV_OK; i--) {
        prov__lineage_step *step = &lineage->steps.items[i - 1];

        rc = gather_tree(crate, taken_members, source, i - 1, &step->outputs);
        if (rc == PROV_OK)
            rc = gather_tree(crate, taken_members, source, i - 1, &step->inputs);
    }
    json_decref(taken_names);
    json_decref(taken_members);
    return rc;
}

void prov__crate_clear(prov__crate *crate)
{
    json_decref(prov__warnings_take(&crate->warnings));
    json_decref(crate->step_names);
    json_decref(crate->files);
    json_decref(crate->places);
    prov_lineage_free(crate->lineage);
    prov__scratch_close(&crate->scratch);
}
