#include "tree/changes.h"

#include <stdlib.h>
#include <string.h>

#include "file/files.h"
#include "store/reading.h"
#include "store/stat_cache.h"
#include "tree/scan.h"

/* ---- Since an earlier scan ---- */

static bool is_as_scanned(const prov__entry *entry, void *earlier_scan)
{
    if (entry->kind == PROV__FOLDER)
        return true;

    const prov__entry *earlier = prov__tree_find(earlier_scan, entry->name);
    if (!earlier)
        return false;
    if (!entry->origin || !earlier->origin)
        return entry->kind == PROV__LINK && prov__entry_equal(entry, earlier);

    /* The time of the last change of status is left out, as a mere rename sets it. */
    const prov__stamp *now = &entry->origin->stamp;
    const prov__stamp *then = &earlier->origin->stamp;
    return now->inode == then->inode && now->size == then->size && now->modified == then->modified;
}

int prov__tree_scan_changes(prov__tree *changes, prov__core *core, const prov__tree *earlier,
                            const char *name, const char *path)
{
    const prov__scan scan = {.flags = PROV__SCAN_EVERYTHING};
    size_t first = changes->count;
    struct stat info;
    int rc;

    if (lstat(path, &info) < 0)
        return PROV_OK;
    if ((rc = prov__tree_scan(changes, core, name, path, &scan)) < 0)
        return rc;

    prov__tree_drop(changes, first, is_as_scanned, (void *)earlier);
    return PROV_OK;
}

/* ---- Against any entry ---- */

static int link_matches(bool *out, const prov__entry *entry, const char *path)
{
    char *target;
    int rc;

    if ((rc = prov__read_link(&target, path)) < 0)
        return rc;
    *out = strcmp(target, entry->target) == 0;
    free(target);
    return PROV_OK;
}

static int file_matches(bool *out, prov__core *core, const prov__entry *entry, const char *path,
                        const struct stat *info)
{
    prov__entry_kind kind = info->st_mode & S_IXUSR ? PROV__EXECUTABLE : PROV__FILE;
    prov__reading reading;
    int rc;

    if (kind != entry->kind || info->st_size != entry->size)
        return PROV_OK;
    if ((rc = prov__file_identify(&reading, core, path)) < 0)
        return rc;
    *out = !reading.changed && prov__digest_equal(&reading.digest, &entry->digest);
    return PROV_OK;
}

int prov__entry_matches(bool *out, prov__core *core, const prov__entry *entry, const char *path,
                        const struct stat *info)
{
    *out = false;
    if (entry->kind == PROV__LINK && S_ISLNK(info->st_mode))
        return link_matches(out, entry, path);
    if (prov__entry_is_file(entry) && S_ISREG(info->st_mode))
        return file_matches(out, core, entry, path, info);

    *out = entry->kind == PROV__FOLDER && S_ISDIR(info->st_mode);
    return PROV_OK;
}

/* ---- Since a file was digested ---- */

static bool has_same_stamp(const prov__origin *origin)
{
    struct stat info;

    if (stat(origin->path, &info) < 0)
        return false;

    prov__stamp stamp = prov__stamp_of(&info);
    return prov__stamp_equal(&stamp, &origin->stamp);
}

int prov__entry_changed(bool *out, prov__core *core, const prov__entry *entry)
{
    const prov__origin *origin = entry->origin;

    *out = origin && (origin->changed || !has_same_stamp(origin));
    if (*out || !origin || origin->vouched)
        return PROV_OK;

    /* The file was so new that a write could have left its stamp as it was. Read it again. */
    prov__reading reading;
    int rc = prov__file_read(&reading, core, origin->path, false);
    if (rc == PROV_ENOMEM)
        return rc;
    *out = rc < 0 || reading.changed || !prov__digest_equal(&reading.digest, &entry->digest);
    return PROV_OK;
}
