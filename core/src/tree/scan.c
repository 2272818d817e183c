#include "tree/scan.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "file/scratch.h"

typedef struct scanner {
    prov__tree *tree;
    prov__core *core;
    const prov__scan *options;
    prov__buffer name; /* in the tree, of what is being visited */
    prov__buffer path; /* on disk, of the same */
} scanner;

/* Something on disk that is being visited. */
typedef struct item {
    const struct item *parent; /* NULL at the top */
    int parent_fd;
    const char *leaf; /* its path from parent_fd */
    struct stat info;
    prov__privacy privacy;
} item;

static int visit(scanner *scan, const item *parent, int parent_fd, const char *leaf);

/* ---- Files and links ---- */

static int add_file(scanner *scan, const item *file)
{
    prov__origin *origin = calloc(1, sizeof *origin + scan->path.size + 1);

    if (!origin)
        return prov__fail_memory();
    origin->stamp = prov__stamp_of(&file->info);
    memcpy(origin->path, scan->path.bytes, scan->path.size);

    prov__entry entry = {.kind = file->info.st_mode & S_IXUSR ? PROV__EXECUTABLE : PROV__FILE,
                         .size = file->info.st_size,
                         .privacy = file->privacy};
    int rc = prov__tree_add(scan->tree, scan->name.bytes, &entry);
    if (rc < 0) {
        free(origin);
        return rc;
    }
    scan->tree->items[scan->tree->count - 1].origin = origin;
    return PROV_OK;
}

static int add_link(scanner *scan, const item *link)
{
    prov__entry entry = {.kind = PROV__LINK, .privacy = link->privacy};
    int rc = prov__read_link(&entry.target, scan->path.bytes);

    if (rc == PROV_OK)
        rc = prov__tree_add(scan->tree, scan->name.bytes, &entry);
    free(entry.target);
    return rc;
}

/* ---- Folders ---- */

static int visit_child(scanner *scan, const item *folder, int folder_fd, const char *leaf)
{
    size_t name_size = scan->name.size;
    size_t path_size = scan->path.size;

    if (name_size > 0)
        prov__buffer_text(&scan->name, "/");
    prov__buffer_text(&scan->name, leaf);
    prov__buffer_text(&scan->path, "/");
    prov__buffer_text(&scan->path, leaf);

    int rc = visit(scan, folder, folder_fd, leaf);

    prov__buffer_truncate(&scan->name, name_size);
    prov__buffer_truncate(&scan->path, path_size);
    return rc;
}

static int fail_listing(const scanner *scan)
{
    return prov__fail_errno("cannot list '%s'", scan->path.bytes);
}

static int visit_children(scanner *scan, const item *folder, DIR *listing)
{
    for (;;) {
        /* Only errno tells the end of a listing from a failure. */
        errno = 0;
        const struct dirent *child = readdir(listing);
        if (!child)
            return errno ? fail_listing(scan) : PROV_OK;

        if (!prov__path_is_plain(child->d_name) || prov__is_scratch_name(child->d_name))
            continue;

        int rc = visit_child(scan, folder, dirfd(listing), child->d_name);
        if (rc < 0)
            return rc;
    }
}

static int list_folder(scanner *scan, const item *folder)
{
    int fd = openat(folder->parent_fd, folder->leaf, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int rc;

    if (fd < 0)
        return fail_listing(scan);

    DIR *listing = fdopendir(fd);
    if (!listing) {
        rc = fail_listing(scan);
        close(fd);
        return rc;
    }
    rc = visit_children(scan, folder, listing);
    closedir(listing);
    return rc;
}

static bool is_own_ancestor(const item *folder)
{
    for (const item *above = folder->parent; above; above = above->parent)
        if (above->info.st_dev == folder->info.st_dev && above->info.st_ino == folder->info.st_ino)
            return true;
    return false;
}

static int add_folder(scanner *scan, const item *folder)
{
    if (is_own_ancestor(folder))
        return prov__fail(PROV_EINVAL,
                          "'%s' is a link that loops back to a folder above it; "
                          "remove or exclude it",
                          scan->path.bytes);

    /* Settling drops this entry again, unless the folder is empty. */
    if (scan->name.size > 0) {
        prov__entry entry = {.kind = PROV__FOLDER, .privacy = folder->privacy};
        int rc = prov__tree_add(scan->tree, scan->name.bytes, &entry);

        if (rc < 0)
            return rc;
    }
    return list_folder(scan, folder);
}

/* ---- Any item ---- */

static bool follows_link(const scanner *scan, const item *found)
{
    unsigned flags = scan->options->flags;

    return (flags & PROV__SCAN_FOLLOW_ALL) || (!found->parent && (flags & PROV__SCAN_FOLLOW_TOP));
}

/* Fills in found->info. Returns 0, or the value of errno. */
static int examine(item *found, bool follow)
{
    if (fstatat(found->parent_fd, found->leaf, &found->info, follow ? 0 : AT_SYMLINK_NOFOLLOW) < 0)
        return errno;
    return 0;
}

static bool is_wanted(const scanner *scan, bool is_folder)
{
    const prov__scan *options = scan->options;

    if (!options->wanted || scan->name.size == 0)
        return true;
    return options->wanted(scan->name.bytes, is_folder, options->context);
}

static int fail_examining(const scanner *scan, int error)
{
    if (error == ELOOP)
        return prov__fail(PROV_EINVAL, "'%s' is a loop of links; remove or exclude it",
                          scan->path.bytes);
    return prov__negative(prov_error_from_errno(error, "cannot read '%s'", scan->path.bytes));
}

/* Any folder with the usual name of a store, and our own store under whatever name. */
static bool is_store(const scanner *scan, const item *found)
{
    if (!S_ISDIR(found->info.st_mode))
        return false;
    if (strcmp(prov__path_leaf(found->leaf), PROV__STORE_NAME) == 0)
        return true;
    return found->info.st_dev == scan->core->device && found->info.st_ino == scan->core->inode;
}

static int add_item(scanner *scan, const item *found)
{
    mode_t mode = found->info.st_mode;

    if (is_store(scan, found)) {
        if (found->parent && !(scan->options->flags & PROV__SCAN_EVERYTHING))
            return PROV_OK;
        return prov__fail(PROV_EINVAL, "'%s' is a prov store; leave it out", scan->path.bytes);
    }

    if (S_ISDIR(mode))
        return add_folder(scan, found);
    if (scan->name.size == 0)
        return prov__fail(PROV_ETYPE, "'%s' is not a folder", scan->path.bytes);
    if (S_ISREG(mode))
        return add_file(scan, found);
    if (S_ISLNK(mode))
        return add_link(scan, found);
    return prov__fail(PROV_ETYPE, "'%s' is a pipe, socket or device, which cannot be recorded",
                      scan->path.bytes);
}

/* The scanner's name and path have just been set to those of `leaf`. */
static int visit(scanner *scan, const item *parent, int parent_fd, const char *leaf)
{
    if (scan->name.failed || scan->path.failed)
        return prov__fail_memory();

    item found = {.parent = parent, .parent_fd = parent_fd, .leaf = leaf};
    int error = examine(&found, follows_link(scan, &found));

    /* Either it is a dangling link, which stays a link, or it went while we were listing. */
    if (parent && (error == ENOENT || error == ENOTDIR)) {
        error = examine(&found, false);
        if (error)
            return PROV_OK;
    }

    /* What is not wanted need not be readable. */
    if (!is_wanted(scan, !error && S_ISDIR(found.info.st_mode)))
        return PROV_OK;
    if (error)
        return fail_examining(scan, error);

    prov__privacy around = parent ? parent->privacy : (prov__privacy){0};
    found.privacy = prov__privacy_inside(around, found.info.st_mode);
    return add_item(scan, &found);
}

int prov__tree_scan(prov__tree *tree, prov__core *core, const char *name, const char *path,
                    const prov__scan *scan)
{
    scanner state = {.tree = tree, .core = core, .options = scan};

    prov__buffer_text(&state.name, name);
    prov__buffer_text(&state.path, path);

    int rc = visit(&state, NULL, AT_FDCWD, path);

    prov__buffer_clear(&state.name);
    prov__buffer_clear(&state.path);
    return rc;
}
