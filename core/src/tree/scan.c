#include "tree/scan.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "store/reading.h"

typedef struct walk {
    prov__tree *tree;
    prov__core *core;
    const prov__scan *scan;
    prov__buffer name, path;
} walk;

typedef struct ancestor {
    const struct ancestor *parent;
    const struct stat *info;
    prov__privacy privacy;
} ancestor;

static int visit(walk *w, int parent, const char *leaf, const ancestor *above);

static int add_file(walk *w, const struct stat *info, prov__privacy privacy)
{
    prov__entry entry = {.kind = info->st_mode & S_IXUSR ? PROV__EXECUTABLE : PROV__FILE,
                         .size = info->st_size,
                         .privacy = privacy};
    prov__origin *origin = calloc(1, sizeof *origin + w->path.size + 1);
    int rc = origin ? prov__tree_add(w->tree, w->name.bytes, &entry) : prov__fail_memory();

    if (rc < 0) {
        free(origin);
        return rc;
    }
    origin->stamp = prov__stamp_of(info);
    memcpy(origin->path, w->path.bytes, w->path.size);
    w->tree->items[w->tree->count - 1].origin = origin;
    return PROV_OK;
}

static int add_link(walk *w, prov__privacy privacy)
{
    prov__entry entry = {.kind = PROV__LINK, .privacy = privacy};
    int rc = prov__read_link(&entry.target, w->path.bytes);

    if (rc == PROV_OK)
        rc = prov__tree_add(w->tree, w->name.bytes, &entry);
    free(entry.target);
    return rc;
}

static int visit_child(walk *w, int parent, const char *leaf, const ancestor *above)
{
    size_t name_size = w->name.size, path_size = w->path.size;
    int rc;

    prov__buffer_text(&w->name, name_size ? "/" : "");
    prov__buffer_text(&w->name, leaf);
    prov__buffer_text(&w->path, "/");
    prov__buffer_text(&w->path, leaf);
    rc = w->name.failed || w->path.failed ? prov__fail_memory() : visit(w, parent, leaf, above);
    prov__buffer_truncate(&w->name, name_size);
    prov__buffer_truncate(&w->path, path_size);
    return rc;
}

static int add_folder(walk *w, int parent, const char *leaf, const ancestor *self)
{
    struct dirent *item;
    DIR *folder = NULL;
    int fd, rc = PROV_OK;

    for (const ancestor *a = self->parent; a; a = a->parent)
        if (a->info->st_dev == self->info->st_dev && a->info->st_ino == self->info->st_ino)
            return prov__fail(PROV_EINVAL,
                              "'%s' is a link that loops back to a folder above it; "
                              "remove or exclude it",
                              w->path.bytes);
    if (w->name.size > 0 &&
        (rc = prov__tree_add(w->tree, w->name.bytes,
                             &(prov__entry){.kind = PROV__FOLDER, .privacy = self->privacy})) < 0)
        return rc;
    if ((fd = openat(parent, leaf, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0 ||
        !(folder = fdopendir(fd))) {
        rc = prov__fail_errno("cannot list '%s'", w->path.bytes);
        prov__close(&fd);
        return rc;
    }
    while (rc == PROV_OK && (errno = 0, item = readdir(folder)))
        if (prov__path_is_plain(item->d_name) && !prov__is_scratch_name(item->d_name))
            rc = visit_child(w, fd, item->d_name, self);
    if (rc == PROV_OK && errno)
        rc = prov__fail_errno("cannot list '%s'", w->path.bytes);
    closedir(folder);
    return rc;
}

static bool is_store(const walk *w, const char *leaf, const struct stat *info)
{
    return S_ISDIR(info->st_mode) &&
           (strcmp(prov__path_leaf(leaf), PROV__STORE_NAME) == 0 ||
            (info->st_dev == w->core->device && info->st_ino == w->core->inode));
}

static int visit(walk *w, int parent, const char *leaf, const ancestor *above)
{
    unsigned flags = w->scan->flags;
    bool follow = flags & PROV__SCAN_FOLLOW_ALL || (!above && flags & PROV__SCAN_FOLLOW_TOP);
    struct stat info;
    int error = fstatat(parent, leaf, &info, follow ? 0 : AT_SYMLINK_NOFOLLOW) < 0 ? errno : 0;

    if (above && (error == ENOENT || error == ENOTDIR)) {
        if (fstatat(parent, leaf, &info, AT_SYMLINK_NOFOLLOW) < 0)
            return PROV_OK; /* it went while we were listing */
        error = 0;
    }
    if (w->scan->wanted && w->name.size > 0 &&
        !w->scan->wanted(w->name.bytes, !error && S_ISDIR(info.st_mode), w->scan->context))
        return PROV_OK;
    if (error == ELOOP)
        return prov__fail(PROV_EINVAL, "'%s' is a loop of links; remove or exclude it",
                          w->path.bytes);
    if (error)
        return prov__negative(prov_error_from_errno(error, "cannot read '%s'", w->path.bytes));
    if (is_store(w, leaf, &info))
        return above && !(flags & PROV__SCAN_EVERYTHING)
                   ? PROV_OK
                   : prov__fail(PROV_EINVAL, "'%s' is a prov store; leave it out", w->path.bytes);

    prov__privacy privacy =
        prov__privacy_inside(above ? above->privacy : (prov__privacy){0}, info.st_mode);
    if (S_ISDIR(info.st_mode))
        return add_folder(w, parent, leaf,
                          &(ancestor){.parent = above, .info = &info, .privacy = privacy});
    if (w->name.size == 0)
        return prov__fail(PROV_ETYPE, "'%s' is not a folder", w->path.bytes);
    if (S_ISREG(info.st_mode))
        return add_file(w, &info, privacy);
    if (S_ISLNK(info.st_mode))
        return add_link(w, privacy);
    return prov__fail(PROV_ETYPE, "'%s' is a pipe, socket or device, which cannot be recorded",
                      w->path.bytes);
}

int prov__tree_scan(prov__tree *tree, prov__core *core, const char *name, const char *path,
                    const prov__scan *scan)
{
    walk w = {.tree = tree, .core = core, .scan = scan};
    int rc;

    prov__buffer_text(&w.name, name);
    prov__buffer_text(&w.path, path);
    rc = w.name.failed || w.path.failed ? prov__fail_memory() : visit(&w, AT_FDCWD, path, NULL);
    prov__buffer_clear(&w.name);
    prov__buffer_clear(&w.path);
    return rc;
}

/* A rename changes a file's other time, and is no change here. */
static bool is_as_scanned(const prov__entry *entry, void *earlier_scan)
{
    const prov__entry *earlier = prov__tree_find(earlier_scan, entry->name);

    if (entry->kind == PROV__FOLDER)
        return true;
    if (!earlier)
        return false;
    if (!entry->origin || !earlier->origin)
        return entry->kind == PROV__LINK && prov__entry_equal(entry, earlier);

    const prov__stamp *now = &entry->origin->stamp;
    const prov__stamp *then = &earlier->origin->stamp;
    return now->inode == then->inode && now->size == then->size && now->modified == then->modified;
}

int prov__tree_scan_changes(prov__tree *changes, prov__core *core, const prov__tree *earlier,
                            const char *name, const char *path)
{
    size_t first = changes->count;
    struct stat info;

    if (lstat(path, &info) < 0)
        return PROV_OK;

    int rc =
        prov__tree_scan(changes, core, name, path, &(prov__scan){.flags = PROV__SCAN_EVERYTHING});
    if (rc == PROV_OK)
        prov__tree_drop(changes, first, is_as_scanned, (void *)earlier);
    return rc;
}

int prov__entry_matches(bool *out, prov__core *core, const prov__entry *entry, const char *path,
                        const struct stat *info)
{
    int rc;

    *out = entry->kind == PROV__FOLDER && S_ISDIR(info->st_mode);
    if (entry->kind == PROV__LINK && S_ISLNK(info->st_mode)) {
        char *target;

        if ((rc = prov__read_link(&target, path)) < 0)
            return rc;
        *out = strcmp(target, entry->target) == 0;
        free(target);
        return PROV_OK;
    }
    if (!prov__entry_is_file(entry) || !S_ISREG(info->st_mode) || info->st_size != entry->size)
        return PROV_OK;
    if ((entry->kind == PROV__EXECUTABLE) != ((info->st_mode & S_IXUSR) != 0))
        return PROV_OK;

    prov__reading reading;
    if ((rc = prov__file_identify(&reading, core, path)) < 0)
        return rc;
    *out = !reading.changed && prov__digest_equal(&reading.digest, &entry->digest);
    return PROV_OK;
}

static int read_entry(prov__entry *entry, prov__core *core, bool keep)
{
    prov__origin *origin = entry->origin;
    prov__reading reading;
    int rc = prov__file_read(&reading, core, origin->path, keep);

    if (rc < 0)
        return rc;
    origin->changed |= reading.changed || !prov__stamp_equal(&reading.stamp, &origin->stamp) ||
                       (origin->digested && !prov__digest_equal(&reading.digest, &entry->digest));
    origin->vouched = reading.vouched;
    origin->digested = true;
    entry->kept = keep;
    entry->digest = reading.digest;
    entry->size = reading.size;
    return PROV_OK;
}

/* One snapshot for all the look-ups, which would otherwise each take and drop a lock. */
static int recall_digests(prov__tree *tree, prov__core *core)
{
    int rc = prov__db_begin(&core->db, PROV__READ);

    if (rc < 0)
        return rc;
    for (size_t i = 0; i < tree->count && rc >= 0; i++) {
        prov__origin *origin = tree->items[i].origin;

        if (origin && !origin->digested) {
            rc = prov__stamp_recall(&tree->items[i].digest, core, &origin->stamp);
            origin->digested = origin->vouched = rc > 0;
        }
    }
    return prov__db_end(&core->db, rc < 0 ? rc : PROV_OK);
}

int prov__tree_digest(prov__tree *tree, prov__core *core, int64_t keep_limit)
{
    int rc = recall_digests(tree, core);

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++) {
        prov__entry *entry = &tree->items[i];
        bool keep = entry->size > PROV__INLINE_BYTES && entry->size <= keep_limit;

        if (!entry->origin || entry->origin->digested)
            continue;
        if (keep && (rc = prov__content_has_size(core, entry->size)) < 0)
            break;
        rc = read_entry(entry, core, keep && rc == 0);
    }
    return rc;
}

int prov__tree_keep(prov__tree *tree, prov__core *core, int64_t limit, prov__check check)
{
    int rc = prov__tree_digest(tree, core, limit);

    for (size_t i = 0; i < tree->count && rc >= 0; i++) {
        prov__entry *entry = &tree->items[i];

        if (entry->origin && !entry->kept && entry->size <= limit &&
            (rc = prov__content_has(core, &entry->digest, check)) == 0)
            rc = read_entry(entry, core, true);
    }
    return rc < 0 ? rc : PROV_OK;
}

int prov__entry_changed(prov__core *core, const prov__entry *entry)
{
    const prov__origin *origin = entry->origin;
    prov__reading now = {0};
    struct stat info;
    int rc;

    if (!origin)
        return 0;
    if (origin->changed || stat(origin->path, &info) < 0)
        return 1;
    now.stamp = prov__stamp_of(&info);
    if (!prov__stamp_equal(&now.stamp, &origin->stamp))
        return 1;
    if (origin->vouched)
        return 0;
    if ((rc = prov__file_read(&now, core, origin->path, false)) < 0)
        return rc == PROV_ENOMEM ? rc : 1;
    return now.changed || !prov__digest_equal(&now.digest, &entry->digest);
}
