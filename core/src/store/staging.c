#include "store/staging.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "file/folders.h"
#include "file/path.h"
#include "file/scratch.h"
#include "store/tmp_folder.h"

/* Whether a file that is made in `place` is just like one that is made in `destination`. */
static bool can_stand_in(const char *place, const char *destination)
{
    struct stat here;
    struct stat there;

    if (stat(place, &here) < 0 || stat(destination, &there) < 0)
        return false;
    if (here.st_dev != there.st_dev || here.st_gid != there.st_gid)
        return false;
    if ((here.st_mode & S_ISGID) != (there.st_mode & S_ISGID))
        return false;
    return prov__same_inherited_access(place, destination);
}

/* ---- Choosing a place. Each of these sets the prefix if it finds one. ---- */

static int try_store(prov__staging *staging, prov__core *core, const char *destination)
{
    char *folder;
    int rc;

    if (!staging->in_store && (rc = prov__core_scratch(&staging->in_store, core)) < 0)
        return rc;
    if ((rc = prov__path_parent(&folder, staging->in_store)) < 0)
        return rc;

    if (can_stand_in(folder, destination))
        rc = prov__string_printf(&staging->prefix, "%s.", staging->in_store);
    free(folder);
    return rc;
}

static int try_latest_folder(prov__staging *staging, const char *destination)
{
    if (staging->folders.count == 0)
        return PROV_OK;

    const char *latest = staging->folders.items[staging->folders.count - 1];
    if (!can_stand_in(latest, destination))
        return PROV_OK;
    return prov__string_printf(&staging->prefix, "%s/", latest);
}

static int make_folder(prov__staging *staging, prov__core *core, const char *destination)
{
    char *folder;
    int rc;

    if ((rc = prov__scratch_name(&folder, destination)) < 0)
        return rc;
    if ((rc = prov__strings_adopt(&staging->folders, folder)) < 0)
        return rc;
    if ((rc = prov__litter_note(&staging->list, core, folder)) < 0)
        return rc;
    if (mkdir(folder, S_IRWXU) < 0)
        return prov__fail_errno("cannot write in '%s'", destination);

    return prov__string_printf(&staging->prefix, "%s/", folder);
}

/* A read-only handle has no runner's number, which a name in tmp/ needs. */
static int try_folder_in_store(prov__staging *staging, prov__core *core, const char *destination)
{
    if (access(core->path, W_OK) < 0 || !can_stand_in(core->path, destination))
        return PROV_OK;
    return make_folder(staging, core, core->path);
}

static int try_elsewhere(prov__staging *staging, prov__core *core, const char *destination)
{
    bool read_only = core->db.read_only;
    int rc;

    if (!read_only && (rc = try_store(staging, core, destination)) < 0)
        return rc;
    if (!staging->prefix && (rc = try_latest_folder(staging, destination)) < 0)
        return rc;
    if (!staging->prefix && read_only)
        return try_folder_in_store(staging, core, destination);
    return PROV_OK;
}

static int choose_place(prov__staging *staging, prov__core *core, const char *destination,
                        bool beside)
{
    int rc;

    prov__string_set(&staging->prefix, NULL);
    if ((rc = prov__string_set(&staging->destination, destination)) < 0)
        return rc;

    /* A folder that cannot be written must fail now, and not when half the files are in place. */
    bool may_be_elsewhere = !beside && access(destination, W_OK) == 0;
    if (may_be_elsewhere && (rc = try_elsewhere(staging, core, destination)) < 0)
        return rc;

    staging->is_beside = !staging->prefix;
    return staging->is_beside ? make_folder(staging, core, destination) : PROV_OK;
}

/* ---- Names ---- */

static int next_name(char **out, prov__staging *staging, prov__core *core, const char *destination,
                     bool beside)
{
    bool is_same_folder = staging->prefix && strcmp(staging->destination, destination) == 0;
    bool has_place = is_same_folder && (staging->is_beside || !beside);
    int rc;

    *out = NULL;
    if (!has_place && (rc = choose_place(staging, core, destination, beside)) < 0)
        return rc;

    staging->count++;
    return prov__string_printf(out, "%s%zu", staging->prefix, staging->count);
}

int prov__staging_name(char **out, prov__staging *staging, prov__core *core,
                       const char *destination)
{
    return next_name(out, staging, core, destination, false);
}

int prov__staging_name_beside(char **out, prov__staging *staging, prov__core *core,
                              const char *destination)
{
    return next_name(out, staging, core, destination, true);
}

void prov__staging_clear(prov__staging *staging)
{
    bool all_gone = true;

    for (size_t i = 0; i < staging->folders.count; i++)
        if (!prov__try_remove_tree(staging->folders.items[i]))
            all_gone = false;
    if (all_gone)
        prov__litter_strike(&staging->list);
    else
        prov__litter_leave(&staging->list);

    prov__strings_clear(&staging->folders);
    free(staging->in_store);
    free(staging->destination);
    free(staging->prefix);
    *staging = (prov__staging){0};
}
