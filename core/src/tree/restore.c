#include "tree/restore.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "file/scratch.h"
#include "store/content_read.h"
#include "store/interruption.h"
#include "tree/changes.h"
#include "tree/scan.h"

#define PERMISSIONS ((mode_t)07777)

/* ---- Planning ---- */

typedef struct planner {
    prov__restore *plan;
    prov__core *core;
    const prov__tree *tree;
    const prov__restore_target *target;
} planner;

static int plan_path(planner *planning, const char *name, const char *path, size_t anchor);

static bool is_spared(const planner *planning, const char *name)
{
    return planning->target->spared && prov__tree_find(planning->target->spared, name);
}

static bool holds_spared(const planner *planning, const char *name)
{
    return planning->target->spared && prov__tree_holds(planning->target->spared, name);
}

/* The folder that a whole tree is written into is the caller's, and does not count. */
static unsigned count_folders(const prov__restore_target *target, const prov__entry *entry)
{
    unsigned count = 0;

    for (const char *at = entry->name + strlen(target->name); *at; at++)
        if (*at == '/')
            count++;
    return count;
}

/* The step's path is `rest` inside `folder`. */
static int add_step(planner *planning, prov__restore_step step, const char *folder,
                    const char *rest)
{
    prov__restore *plan = planning->plan;
    int rc;

    if ((rc = PROV__RESERVE(plan)) < 0)
        return rc;
    if ((rc = prov__path_join(&step.path, folder, rest)) < 0)
        return rc;
    step.folders = count_folders(planning->target, step.entry);
    plan->items[plan->count++] = step;
    return PROV_OK;
}

static int note_displaced(planner *planning, const char *name, const char *path)
{
    return prov__tree_scan(&planning->plan->displaced, planning->core, name, path,
                           &(prov__scan){.flags = PROV__SCAN_EVERYTHING});
}

static int plan_removal(planner *planning, const char *name, const char *path)
{
    prov__restore *plan = planning->plan;
    int rc;

    if ((rc = note_displaced(planning, name, path)) < 0)
        return rc;
    if ((rc = PROV__RESERVE(&plan->removals)) < 0)
        return rc;

    prov__restore_removal *removal = &plan->removals.items[plan->removals.count++];
    *removal = (prov__restore_removal){0};
    if ((rc = prov__string_set(&removal->name, name)) < 0)
        return rc;
    return prov__string_set(&removal->path, path);
}

static int plan_strays(planner *planning, const char *name, const char *path);

static int plan_if_stray(planner *planning, const char *name, const char *path)
{
    if (prov__tree_holds(planning->tree, name) || is_spared(planning, name))
        return PROV_OK;
    if (holds_spared(planning, name))
        return plan_strays(planning, name, path);
    return plan_removal(planning, name, path);
}

/* Plans to remove what the folder holds and the tree does not. */
static int plan_strays(planner *planning, const char *name, const char *path)
{
    DIR *folder = opendir(path);
    int rc = PROV_OK;

    if (!folder)
        return prov__fail_errno("cannot list '%s'", path);
    while (rc == PROV_OK) {
        const struct dirent *item = readdir(folder);
        char *child_name = NULL;
        char *child_path = NULL;

        if (!item)
            break;
        if (!prov__path_is_plain(item->d_name) || prov__is_scratch_name(item->d_name))
            continue;
        rc = prov__path_join(&child_name, name, item->d_name);
        if (rc == PROV_OK)
            rc = prov__path_join(&child_path, path, item->d_name);
        if (rc == PROV_OK)
            rc = plan_if_stray(planning, child_name, child_path);
        free(child_name);
        free(child_path);
    }
    closedir(folder);
    return rc;
}

/* For a folder that exists and stays. */
static int plan_children(planner *planning, const char *name, const char *path)
{
    size_t next;
    size_t count = prov__tree_range(&next, planning->tree, name);
    size_t end = next + count;
    int rc = PROV_OK;

    if (planning->target->exact)
        rc = plan_strays(planning, name, path);
    while (next < end && rc == PROV_OK) {
        const char *full = planning->tree->items[next].name;
        const char *rest = prov__path_within(full, name);
        char *child_path = NULL;
        size_t first;

        if (!rest || !*rest)
            break; /* the tree has it as an empty folder */

        char *child_name = strndup(full, (size_t)(rest - full) + strcspn(rest, "/"));
        if (!child_name)
            return prov__fail_memory();
        next += prov__tree_range(&first, planning->tree, child_name);
        rc = prov__path_join(&child_path, path, prov__path_leaf(child_name));
        if (rc == PROV_OK)
            rc = plan_path(planning, child_name, child_path, strlen(path));
        free(child_name);
        free(child_path);
    }
    return rc;
}

/* For a place that is vacant, or will be. */
static int plan_all_below(planner *planning, const char *name, const char *path, size_t anchor)
{
    size_t first;
    size_t count = prov__tree_range(&first, planning->tree, name);
    int rc = PROV_OK;

    for (size_t i = first; i < first + count && rc == PROV_OK; i++) {
        const prov__entry *entry = &planning->tree->items[i];

        rc = add_step(planning, (prov__restore_step){.entry = entry, .anchor = anchor}, path,
                      prov__path_within(entry->name, name));
    }
    return rc;
}

static int plan_path(planner *planning, const char *name, const char *path, size_t anchor)
{
    const prov__entry *entry = prov__tree_find(planning->tree, name);
    bool wants_folder = !entry || entry->kind == PROV__FOLDER;
    bool follow = wants_folder && planning->target->follow && path == planning->target->path;
    bool matches = false;
    struct stat info;
    int rc;

    if (is_spared(planning, name))
        return PROV_OK;
    if (fstatat(AT_FDCWD, path, &info, follow ? 0 : AT_SYMLINK_NOFOLLOW) < 0) {
        if (errno != ENOENT)
            return prov__fail_errno("cannot restore '%s'", path);
        return plan_all_below(planning, name, path, anchor);
    }
    if (wants_folder && S_ISDIR(info.st_mode))
        return plan_children(planning, name, path);

    if (!wants_folder &&
        (rc = prov__entry_matches(&matches, planning->core, entry, path, &info)) < 0)
        return rc;
    if (matches) {
        prov__restore_step step = {
            .entry = entry, .matches = true, .modified = prov__stamp_of(&info).modified};

        return add_step(planning, step, path, "");
    }

    /* One file takes the place of another by the rename alone. */
    if (wants_folder || S_ISDIR(info.st_mode))
        rc = plan_removal(planning, name, path);
    else
        rc = note_displaced(planning, name, path);
    if (rc < 0)
        return rc;
    return plan_all_below(planning, name, path, anchor);
}

int prov__restore_plan(prov__restore *plan, prov__core *core, const prov__tree *tree,
                       const prov__restore_target *target)
{
    planner planning = {.plan = plan, .core = core, .tree = tree, .target = target};
    size_t anchor = (size_t)(prov__path_leaf(target->path) - target->path);

    return plan_path(&planning, target->name, target->path, anchor);
}

/* ---- Staging ---- */

static prov__privacy privacy_of(const prov__restore_step *step)
{
    return prov__privacy_limit(step->entry->privacy, step->folders);
}

/* A file that only its folder keeps private must not be readable while it waits outside it. */
static int close_while_staged(prov__restore_step *step, int fd)
{
    struct stat info;

    if (prov__privacy_is_open(step->entry->privacy))
        return PROV_OK;
    if (fstat(fd, &info) < 0)
        return prov__fail_errno("cannot write '%s'", step->path);
    if ((info.st_mode & (S_IRWXG | S_IRWXO)) && fchmod(fd, info.st_mode & S_IRWXU) == 0)
        step->mode = info.st_mode & PERMISSIONS;
    return PROV_OK;
}

static int write_staged(prov__restore_step *step, prov__core *core)
{
    const prov__entry *entry = step->entry;

    if (entry->kind == PROV__LINK) {
        if (symlink(entry->target, step->staged) < 0)
            return prov__fail_errno("cannot make the link '%s'", step->path);
        return PROV_OK;
    }

    mode_t mode = entry->kind == PROV__EXECUTABLE ? 0777 : 0666;
    int fd = open(step->staged, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                  mode & ~prov__privacy_mask(privacy_of(step), 0));
    if (fd < 0)
        return prov__fail_errno("cannot write '%s'", step->path);

    int rc = close_while_staged(step, fd);
    if (rc == PROV_OK)
        rc = prov__content_copy(core, &entry->digest, entry->name, fd);
    if (close(fd) < 0 && rc == PROV_OK)
        rc = prov__fail_errno("cannot write '%s'", step->path);
    return rc;
}

static int stage_step(prov__restore_step *step, prov__staging *staging, prov__core *core)
{
    char *folder = step->anchor ? strndup(step->path, step->anchor) : strdup(".");

    if (!folder)
        return prov__fail_memory();

    int rc = prov__make_folders(folder);
    if (rc == PROV_OK)
        rc = prov__staging_name(&step->staged, staging, core, folder);
    if (rc == PROV_OK)
        rc = write_staged(step, core);
    free(folder);
    return rc;
}

int prov__restore_stage(prov__restore *plan, prov__core *core)
{
    for (size_t i = 0; i < plan->count; i++) {
        prov__restore_step *step = &plan->items[i];
        int rc;

        if (step->matches || step->entry->kind == PROV__FOLDER)
            continue;
        if ((rc = prov__interruption_check(core)) < 0)
            return rc;
        if ((rc = stage_step(step, &plan->staging, core)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Applying ---- */

/* Only what the plan found has been saved, so nothing else may be removed. */
static int check_as_planned(const prov__restore *plan, prov__core *core, const char *name,
                            const char *path)
{
    prov__tree changes = {0};
    int rc = prov__tree_scan_changes(&changes, core, &plan->displaced, name, path);

    if (rc == PROV_OK && changes.count > 0)
        rc = prov__fail(PROV_EBUSY,
                        "'%s' is being written by another program, so nothing was restored; "
                        "try again when that is done",
                        changes.items[0].name);
    prov__tree_clear(&changes);
    return rc;
}

static int check_all_as_planned(prov__restore *plan, prov__core *core)
{
    int rc = prov__tree_settle(&plan->displaced);

    for (size_t i = 0; i < plan->removals.count && rc == PROV_OK; i++) {
        const prov__restore_removal *removal = &plan->removals.items[i];

        rc = check_as_planned(plan, core, removal->name, removal->path);
    }
    for (size_t i = 0; i < plan->count && rc == PROV_OK; i++) {
        const prov__restore_step *step = &plan->items[i];
        struct stat info;

        /* Below a link that is about to go, the path still leads somewhere else. */
        if (step->staged && !prov__tree_find_above(&plan->displaced, step->entry->name) &&
            lstat(step->path, &info) == 0)
            rc = check_as_planned(plan, core, step->entry->name, step->path);
    }
    return rc;
}

/* It stays as it is if it is not ours, or if the file system has no modes. */
static void withhold(const char *path, mode_t mask)
{
    struct stat info;

    if (mask && lstat(path, &info) == 0 && !S_ISLNK(info.st_mode) && (info.st_mode & mask))
        (void)chmod(path, info.st_mode & PERMISSIONS & ~mask);
}

static int close_private_folders(const prov__restore_step *step)
{
    prov__privacy privacy = privacy_of(step);

    if (prov__privacy_is_open(privacy))
        return PROV_OK;

    char *folder = strdup(step->path);
    if (!folder)
        return prov__fail_memory();
    for (unsigned level = 1; level <= step->folders; level++) {
        char *slash = strrchr(folder, '/');

        if (!slash)
            break;
        *slash = '\0';
        withhold(folder, prov__privacy_mask(privacy, level));
    }
    free(folder);
    return PROV_OK;
}

static int stage_again_beside(prov__restore_step *step, prov__staging *staging, prov__core *core)
{
    char *folder;
    int rc;

    if ((rc = prov__path_parent(&folder, step->path)) < 0)
        return rc;
    prov__discard(step->staged);
    rc = prov__staging_name_beside(&step->staged, staging, core, folder);
    if (rc == PROV_OK)
        rc = write_staged(step, core);
    free(folder);
    return rc;
}

static int move_into_place(prov__restore_step *step, prov__staging *staging, prov__core *core)
{
    bool moved = rename(step->staged, step->path) == 0;
    int rc;

    /* A bind mount or a project quota divides one file system, which only a rename shows. */
    if (!moved && errno == EXDEV) {
        if ((rc = stage_again_beside(step, staging, core)) < 0)
            return rc;
        moved = rename(step->staged, step->path) == 0;
    }
    if (!moved)
        return prov__fail_errno("cannot write '%s'", step->path);
    if (step->mode)
        (void)chmod(step->path, step->mode);
    return prov__string_set(&step->staged, NULL);
}

static int apply_step(prov__restore_step *step, prov__staging *staging, prov__core *core,
                      int64_t not_before)
{
    int rc = PROV_OK;

    if (step->entry->kind == PROV__FOLDER)
        rc = prov__make_folders(step->path);
    else if (!step->matches)
        rc = prov__make_parents(step->path);
    if (rc == PROV_OK)
        rc = close_private_folders(step);
    if (rc < 0)
        return rc;

    if (step->staged)
        return move_into_place(step, staging, core);
    withhold(step->path, prov__privacy_mask(privacy_of(step), 0));
    if (step->matches && step->modified < not_before)
        (void)utimensat(AT_FDCWD, step->path, NULL, AT_SYMLINK_NOFOLLOW);
    return PROV_OK;
}

int prov__restore_apply(prov__restore *plan, prov__core *core, int64_t not_before)
{
    int rc = check_all_as_planned(plan, core);

    for (size_t i = 0; i < plan->removals.count && rc == PROV_OK; i++)
        rc = prov__remove_tree(plan->removals.items[i].path);
    for (size_t i = 0; i < plan->count && rc == PROV_OK; i++)
        rc = apply_step(&plan->items[i], &plan->staging, core, not_before);
    prov__staging_clear(&plan->staging);
    return rc;
}

bool prov__restore_is_idle(const prov__restore *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        if (!plan->items[i].matches)
            return false;
    return plan->removals.count == 0;
}

void prov__restore_clear(prov__restore *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        if (plan->items[i].staged)
            unlink(plan->items[i].staged);
        free(plan->items[i].staged);
        free(plan->items[i].path);
    }
    for (size_t i = 0; i < plan->removals.count; i++) {
        free(plan->removals.items[i].name);
        free(plan->removals.items[i].path);
    }
    prov__staging_clear(&plan->staging);
    free(plan->items);
    free(plan->removals.items);
    prov__tree_clear(&plan->displaced);
    *plan = (prov__restore){0};
}
