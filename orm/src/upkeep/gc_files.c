#include "upkeep/gc_files.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "file/folders.h"
#include "file/path.h"
#include "store/content.h"
#include "store/lock.h"

/* Says whether the entry `leaf` of the store's folder `folder` can go. */
typedef int garbage_test(bool *out, prov__core *core, const char *folder, const char *leaf);

void prov__gc_remove(const prov__core *core, const char *path)
{
    if (prov__remove_tree(path) < 0)
        prov__notice(core, "%s; it is left", prov_error_message());
}

/* ---- What can go ---- */

/* Names in tmp/ begin with their runner's number: see store/tmp_folder.h. */
static bool has_dead_runner(const prov__core *core, const char *leaf)
{
    char *end;
    int64_t runner = strtoll(leaf, &end, 10);

    return end != leaf && *end == '.' && !prov__runner_is_alive(core, runner);
}

/* What a dead runner had moved out of its way is the user's, and waits to be put back. Only the end
 * of its path is compared, as the store may have been moved since. */
static int is_abandoned(bool *out, prov__core *core, const char *folder, const char *leaf)
{
    bool awaits_recovery;

    *out = false;
    if (!has_dead_runner(core, leaf))
        return PROV_OK;

    int rc = prov__query_exists(&awaits_recovery, &core->db,
                                "SELECT 1"
                                " FROM clearing"
                                " WHERE instr('/' || hidden || '/', '/' || ?1 || '/' || ?2 || '/')",
                                PROV__ARGS(arg_text(folder), arg_text(leaf)));
    *out = !awaits_recovery;
    return rc;
}

/* work/contents holds copies of inputs for jobs, and can go while there is no job. */
static int is_idle_copy(bool *out, prov__core *core, const char *folder, const char *leaf)
{
    bool has_jobs;

    (void)folder;
    *out = false;
    if (strcmp(leaf, "contents") != 0)
        return PROV_OK;

    int rc = prov__query_exists(&has_jobs, &core->db, "SELECT 1 FROM submission", NULL);
    *out = !has_jobs;
    return rc;
}

/* An object's folder has the first two digits of its digest, and its name has the rest. */
static bool parse_object_name(prov__digest *out, const char *folder, const char *leaf)
{
    const char *suffix = leaf + strcspn(leaf, ".");
    char hex[PROV_HASH_SIZE];

    if (*suffix && strcmp(suffix, PROV__COMPRESSED_SUFFIX) != 0)
        return false;

    int digits = (int)(suffix - leaf);
    int length = snprintf(hex, sizeof hex, "%s%.*s", prov__path_leaf(folder), digits, leaf);
    return length == PROV_HASH_SIZE - 1 && prov__digest_parse(out, hex);
}

static int is_unrecorded(bool *out, prov__core *core, const char *folder, const char *leaf)
{
    prov__digest digest;
    bool recorded;

    *out = false;
    if (!parse_object_name(&digest, folder, leaf))
        return PROV_OK;

    int rc = prov__query_exists(&recorded, &core->db, "SELECT 1 FROM content WHERE digest = ?1",
                                PROV__ARGS(arg_digest(&digest)));
    *out = !recorded;
    return rc;
}

/* ---- Sweeping ---- */

static int remove_entry(const prov__core *core, const char *folder_path, const char *leaf)
{
    char *path;
    int rc;

    if ((rc = prov__path_join(&path, folder_path, leaf)) < 0)
        return rc;
    prov__gc_remove(core, path);
    free(path);
    return PROV_OK;
}

/* A folder that is absent, or cannot be read, is passed over. */
static int sweep_folder(prov__core *core, const char *folder, garbage_test *test)
{
    char *path;
    int rc;

    if ((rc = prov__core_path(&path, core, folder)) < 0)
        return rc;

    DIR *listing = opendir(path);
    while (listing && rc == PROV_OK) {
        const struct dirent *entry = readdir(listing);
        bool is_garbage;

        if (!entry)
            break;
        if (!prov__path_is_plain(entry->d_name))
            continue;

        rc = test(&is_garbage, core, folder, entry->d_name);
        if (rc == PROV_OK && is_garbage)
            rc = remove_entry(core, path, entry->d_name);
    }
    if (listing)
        closedir(listing);
    free(path);
    return rc;
}

int prov__gc_sweep_files(prov__core *core)
{
    int rc;

    if ((rc = sweep_folder(core, PROV__TMP_NAME, is_abandoned)) < 0)
        return rc;
    if ((rc = sweep_folder(core, "work", is_idle_copy)) < 0)
        return rc;

    for (unsigned first_byte = 0; first_byte <= UCHAR_MAX; first_byte++) {
        char folder[sizeof PROV__OBJECTS_NAME "/ff"];

        snprintf(folder, sizeof folder, PROV__OBJECTS_NAME "/%02x", first_byte);
        if ((rc = sweep_folder(core, folder, is_unrecorded)) < 0)
            return rc;
    }
    return PROV_OK;
}
