#include "tree/restore.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "store/reading.h"
#include "tree/scan.h"

typedef struct prov__restore_step {
    const prov__entry *entry;
    char *path;
    size_t anchor; /* the length of the start of `path` that is a folder and will stay; 0 if none */
    char *staged;
    bool matches;
    int64_t modified;
} step;

typedef struct planner {
    prov__restore *plan;
    prov__core *core;
    const prov__tree *tree;
    bool exact;
} planner;

static int add_step(prov__restore *plan, step new_step, const char *folder, const char *rest)
{
    int rc;

    if ((rc = PROV__RESERVE(plan)) < 0 || (rc = prov__path_join(&new_step.path, folder, rest)) < 0)
        return rc;
    plan->items[plan->count++] = new_step;
    return PROV_OK;
}

static int displace(planner *p, const char *name, const char *path, bool remove)
{
    int rc = prov__tree_scan(&p->plan->displaced, p->core, name, path,
                             &(prov__scan){.flags = PROV__SCAN_EVERYTHING});

    return rc < 0 || !remove ? rc : prov__strings_add(&p->plan->removals, path);
}

static int matches(prov__core *core, const prov__entry *entry, const char *path,
                   const struct stat *info)
{
    prov__reading reading;
    char *target;
    int rc;

    if (entry->kind == PROV__LINK && S_ISLNK(info->st_mode)) {
        if ((rc = prov__read_link(&target, path)) == PROV_OK)
            rc = strcmp(target, entry->target) == 0;
        free(target);
        return rc;
    }
    if (!prov__entry_is_file(entry) || !S_ISREG(info->st_mode) || info->st_size != entry->size ||
        (entry->kind == PROV__EXECUTABLE) != ((info->st_mode & S_IXUSR) != 0))
        return 0;
    if ((rc = prov__file_identify(&reading, core, path)) < 0)
        return rc;
    return !reading.changed && prov__digest_equal(&reading.digest, &entry->digest);
}

static int plan_strays(planner *p, const char *name, const char *path)
{
    DIR *folder = opendir(path);
    struct dirent *item;
    int rc = folder ? PROV_OK : prov__fail_errno("cannot list '%s'", path);

    while (rc == PROV_OK && folder && (item = readdir(folder))) {
        char *child_name = NULL, *child_path = NULL;
        size_t first;

        if (!prov__path_is_plain(item->d_name) || prov__is_scratch_name(item->d_name))
            continue;
        if ((rc = prov__path_join(&child_name, name, item->d_name)) == PROV_OK &&
            prov__tree_range(&first, p->tree, child_name) == 0 &&
            (rc = prov__path_join(&child_path, path, item->d_name)) == PROV_OK)
            rc = displace(p, child_name, child_path, true);
        free(child_name);
        free(child_path);
    }
    if (folder)
        closedir(folder);
    return rc;
}

static int plan_path(planner *p, const char *name, const char *path, size_t anchor, bool follow);

static int plan_children(planner *p, const char *name, const char *path)
{
    size_t first, count = prov__tree_range(&first, p->tree, name), end = first + count;
    int rc = p->exact ? plan_strays(p, name, path) : PROV_OK;

    for (size_t i = first; i < end && rc == PROV_OK; i += count) {
        const char *full = p->tree->items[i].name, *rest = prov__path_within(full, name);
        char *child_name, *child_path = NULL;

        if (!rest || !*rest)
            break; /* an empty folder */
        if (!(child_name = strndup(full, (size_t)(rest - full) + strcspn(rest, "/"))))
            return prov__fail_memory();
        count = prov__tree_range(&first, p->tree, child_name);
        if ((rc = prov__path_join(&child_path, path, prov__path_leaf(child_name))) == PROV_OK)
            rc = plan_path(p, child_name, child_path, strlen(path), false);
        free(child_name);
        free(child_path);
    }
    return rc;
}

static int plan_path(planner *p, const char *name, const char *path, size_t anchor, bool follow)
{
    const prov__entry *leaf = prov__tree_find(p->tree, name);
    bool wants_folder = !leaf || leaf->kind == PROV__FOLDER;
    size_t first, count = prov__tree_range(&first, p->tree, name);
    struct stat info;
    int rc = PROV_OK;

    if ((follow && wants_folder ? stat(path, &info) : lstat(path, &info)) < 0) {
        if (errno != ENOENT)
            return prov__fail_errno("cannot restore '%s'", path);
    } else if (wants_folder && S_ISDIR(info.st_mode)) {
        return plan_children(p, name, path);
    } else if (!wants_folder && (rc = matches(p->core, leaf, path, &info)) != 0) {
        step kept = {.entry = leaf, .matches = true, .modified = prov__stamp_of(&info).modified};

        return rc < 0 ? rc : add_step(p->plan, kept, path, "");
    } else {
        rc = displace(p, name, path, wants_folder || S_ISDIR(info.st_mode));
    }
    for (size_t i = first; i < first + count && rc == PROV_OK; i++)
        rc = add_step(p->plan, (step){.entry = &p->tree->items[i], .anchor = anchor}, path,
                      prov__path_within(p->tree->items[i].name, name));
    return rc;
}

int prov__restore_plan(prov__restore *plan, prov__core *core, const prov__tree *tree,
                       const char *name, const char *path, unsigned flags)
{
    planner p = {plan, core, tree, flags & PROV__RESTORE_EXACT};

    return plan_path(&p, name, path, (size_t)(prov__path_leaf(path) - path),
                     flags & PROV__RESTORE_FOLLOW);
}

static int write_staged(const step *s, prov__core *core)
{
    int fd, rc;

    if (s->entry->kind == PROV__LINK)
        return symlink(s->entry->target, s->staged) < 0
                   ? prov__fail_errno("cannot make the link '%s'", s->path)
                   : PROV_OK;
    fd = open(s->staged, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
              s->entry->kind == PROV__EXECUTABLE ? 0777 : 0666);
    if (fd < 0)
        return prov__fail_errno("cannot write '%s'", s->path);
    rc = prov__content_copy(core, &s->entry->digest, s->entry->name, fd);
    if (close(fd) < 0 && rc == PROV_OK)
        rc = prov__fail_errno("cannot write '%s'", s->path);
    return rc;
}

int prov__restore_stage(prov__restore *plan, prov__core *core)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < plan->count && rc == PROV_OK; i++) {
        step *s = &plan->items[i];
        char *folder;

        if (s->matches || s->entry->kind == PROV__FOLDER)
            continue;
        if (!(folder = s->anchor ? strndup(s->path, s->anchor) : strdup(".")))
            return prov__fail_memory();
        if ((rc = prov__make_folders(folder)) == PROV_OK &&
            (rc = prov__scratch_name(&s->staged, folder)) == PROV_OK)
            rc = write_staged(s, core);
        free(folder);
    }
    return rc;
}

static int apply_step(step *s, int64_t not_before)
{
    int rc;

    if (s->matches) {
        if (s->modified < not_before)
            (void)utimensat(AT_FDCWD, s->path, NULL, AT_SYMLINK_NOFOLLOW);
        return PROV_OK;
    }
    if (s->entry->kind == PROV__FOLDER)
        return prov__make_folders(s->path);
    if ((rc = prov__make_parents(s->path)) < 0)
        return rc;
    if (rename(s->staged, s->path) < 0)
        return prov__fail_errno("cannot write '%s'", s->path);
    return prov__string_set(&s->staged, NULL);
}

int prov__restore_apply(prov__restore *plan, int64_t not_before)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < plan->removals.count && rc == PROV_OK; i++)
        rc = prov__remove_tree(plan->removals.items[i]);
    for (size_t i = 0; i < plan->count && rc == PROV_OK; i++)
        rc = apply_step(&plan->items[i], not_before);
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
    free(plan->items);
    prov__strings_clear(&plan->removals);
    prov__tree_clear(&plan->displaced);
    *plan = (prov__restore){0};
}
