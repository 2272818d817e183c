#include "reproduce/supply.h"

#include <stdlib.h>

#include "base/error.h"
#include "file/path.h"
#include "store/content_read.h"
#include "store/content_write.h"
#include "store/reading.h"

/* *out is NULL if the file has no place in the project. */
static int find_path(char **out, const prov_lineage *lineage, const prov__lineage_step *step,
                     const prov__entry *file)
{
    char *name;
    int rc = prov__file_name_in_project(&name, step, file->name);

    *out = NULL;
    if (name)
        rc = prov__path_join(out, lineage->project, name);
    free(name);
    return rc;
}

static int is_in_project(bool *out, prov_lineage *lineage, const prov__lineage_step *step,
                         const prov__entry *file)
{
    prov__reading reading;
    char *path;
    int rc = find_path(&path, lineage, step, file);

    *out = path && prov__file_identify(&reading, &lineage->store->core, path) == PROV_OK &&
           prov__digest_equal(&reading.digest, &file->digest);
    free(path);
    return rc;
}

int prov__supply_find(prov__supply *out, prov_lineage *lineage, const prov__lineage_step *step,
                      const prov__entry *file)
{
    bool found;
    int rc;

    *out = PROV__SUPPLY_NONE;
    if (!lineage->store)
        found = prov__lineage_member(lineage, file) != NULL;
    else if ((rc = prov__content_has(&found, &lineage->store->core, &file->digest,
                                     PROV__CHECK_INTACT)) < 0)
        return rc;

    if (found)
        *out = PROV__SUPPLY_KEPT;
    if (found || !lineage->store)
        return PROV_OK;

    if ((rc = is_in_project(&found, lineage, step, file)) < 0)
        return rc;
    if (found)
        *out = PROV__SUPPLY_PROJECT;
    return PROV_OK;
}

static int fetch_kept(prov__core *scratch, prov_lineage *lineage, const prov__entry *file)
{
    const json_t *listed = prov__lineage_member(lineage, file);
    const char *member = json_string_value(json_object_get(listed, "name"));
    int64_t limit = json_integer_value(json_object_get(listed, "size"));
    prov__content_writer *writer = NULL;
    prov__digest digest;
    int64_t size;
    int rc;

    if ((rc = prov__content_writer_new(&writer, scratch)) < 0)
        return rc;

    if (member)
        rc = prov__zip_read(&lineage->crate, member, limit, prov__content_write, writer);
    else
        rc = prov__content_stream(&lineage->store->core, &file->digest, file->name,
                                  prov__content_write, writer);
    if (rc == PROV_OK)
        rc = prov__content_writer_finish(&digest, &size, writer);
    prov__content_writer_free(writer);

    bool is_other = rc == PROV_OK && !prov__digest_equal(&digest, &file->digest);
    if (member && (is_other || rc == PROV_ELIMIT))
        return prov__zip_fail_damaged(&lineage->crate, member, "is not the file that it lists");
    return rc;
}

static int fetch_from_project(prov__core *scratch, const prov_lineage *lineage,
                              const prov__lineage_step *step, const prov__entry *file)
{
    prov__reading reading;
    char *path;
    int rc;

    if ((rc = find_path(&path, lineage, step, file)) < 0)
        return rc;
    rc = prov__file_read(&reading, scratch, path, true);
    if (rc == PROV_OK && !prov__digest_equal(&reading.digest, &file->digest))
        rc = prov__fail(PROV_EBUSY, "'%s' changed while it was being read; try again", path);
    free(path);
    return rc;
}

int prov__supply_fetch(bool *found, prov__scratch *scratch, prov_lineage *lineage,
                       const prov__lineage_step *step, const prov__entry *file)
{
    prov__core *core = &scratch->store->core;
    prov__supply supply;
    int rc;

    if ((rc = prov__scratch_check_signals(scratch)) < 0)
        return rc;
    if ((rc = prov__content_has(found, core, &file->digest, PROV__CHECK_PRESENT)) < 0 || *found)
        return rc;
    if ((rc = prov__supply_find(&supply, lineage, step, file)) < 0)
        return rc;

    *found = supply != PROV__SUPPLY_NONE;
    if (supply == PROV__SUPPLY_KEPT)
        return fetch_kept(core, lineage, file);
    if (supply == PROV__SUPPLY_PROJECT)
        return fetch_from_project(core, lineage, step, file);
    return PROV_OK;
}
