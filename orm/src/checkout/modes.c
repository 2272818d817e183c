#include "checkout/modes.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "checkout/names.h"
#include "file/path.h"

#define PERMISSIONS ((mode_t)07777)
#define NANOSECONDS 1000000000 /* in a second */
#define SAME_OWNER  ((uid_t)(-1))

/* ---- Recording ---- */

typedef struct recorder {
    prov__db *db;
    int64_t node;
    const char *folder;
} recorder;

static int record_path(const recorder *recording, const char *name, const char *path, bool is_link)
{
    struct stat info;

    /* The user's link to other storage stays, and what lay behind it is what was set aside. */
    if (fstatat(AT_FDCWD, path, &info, is_link ? AT_SYMLINK_NOFOLLOW : 0) < 0)
        return PROV_OK;
    return prov__execute(recording->db,
                         "INSERT OR IGNORE INTO set_aside_mode "
                         "  (node, name, mode, owner, owning_group, modified) "
                         "VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
                         PROV__ARGS(arg_int(recording->node), arg_text(name), arg_int(info.st_mode),
                                    arg_int(info.st_uid), arg_int(info.st_gid),
                                    arg_int(prov__stamp_of(&info).modified)));
}

/* The name is the first `length` bytes of `full_name`. */
static int record_name(const recorder *recording, const char *full_name, size_t length,
                       bool is_link)
{
    char *name = strndup(full_name, length);
    char *path = NULL;

    if (!name)
        return prov__fail_memory();

    int rc = prov__name_to_path(&path, recording->folder, name);
    if (rc == PROV_OK)
        rc = record_path(recording, name, path, is_link);
    free(name);
    free(path);
    return rc;
}

/* Leaves out the folders that `name` shares with the one before it. */
static int record_folders(const recorder *recording, const char *name, const char *previous)
{
    size_t start = prov__starts_with(name, PROV__OUTSIDE "/") ? strlen(PROV__OUTSIDE "/") : 0;
    int rc;

    for (const char *slash = strchr(name + start, '/'); slash; slash = strchr(slash + 1, '/')) {
        size_t length = (size_t)(slash - name);

        if (strncmp(name, previous, length + 1) == 0)
            continue;
        if ((rc = record_name(recording, name, length, false)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int record_entry(const recorder *recording, const prov__entry *entry, const char *previous)
{
    int rc;

    if ((rc = record_folders(recording, entry->name, previous)) < 0)
        return rc;
    if (entry->origin)
        return record_path(recording, entry->name, entry->origin->path, false);
    return record_name(recording, entry->name, strlen(entry->name), entry->kind == PROV__LINK);
}

int prov__modes_record(prov_store *store, int64_t node, const prov__tree *files, const char *folder)
{
    recorder recording = {.db = PROV__DB(store), .node = node, .folder = folder};
    int rc = PROV_OK;

    for (size_t i = 0; i < files->count && rc == PROV_OK; i++)
        rc = record_entry(&recording, &files->items[i], i > 0 ? files->items[i - 1].name : "");
    return rc;
}

/* ---- Planning ---- */

/* What is as it was recorded stays so. A folder can thus be put back a part at a time, even a
 * read-only one. */
static void plan_existing_folder(prov__mode_change *change, const struct stat *info)
{
    bool is_closed = info->st_mode == change->mode && !(info->st_mode & S_IWUSR);

    change->was_opened = is_closed && chmod(change->path, change->mode | S_IWUSR) == 0;
    change->sets_mode = false;
    change->sets_time = prov__stamp_of(info).modified == change->modified;
}

static int add_change(prov__mode_changes *changes, const prov__rows *row, const prov__tree *chosen,
                      const char *folder)
{
    const char *name = prov__column_text(row, 0);
    struct stat info;
    int rc;

    if (!name)
        return prov__fail_memory();
    if (!prov__tree_holds(chosen, name))
        return PROV_OK;
    if ((rc = PROV__RESERVE(changes)) < 0)
        return rc;

    prov__mode_change change = {.mode = (mode_t)prov__column_int(row, 1),
                                .owner = (uid_t)prov__column_int(row, 2),
                                .group = (gid_t)prov__column_int(row, 3),
                                .modified = prov__column_int(row, 4),
                                .sets_mode = true,
                                .sets_time = true};
    if ((rc = prov__name_to_path(&change.path, folder, name)) < 0)
        return rc;
    if (S_ISDIR(change.mode) && stat(change.path, &info) == 0 && S_ISDIR(info.st_mode))
        plan_existing_folder(&change, &info);
    changes->items[changes->count++] = change;
    return PROV_OK;
}

int prov__modes_plan(prov__mode_changes *changes, prov_store *store, int64_t node,
                     const prov__tree *chosen, const char *folder)
{
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT name, mode, owner, owning_group, modified "
                                  "FROM set_aside_mode "
                                  "WHERE node = ?1 "
                                  "ORDER BY name DESC",
                                  PROV__ARGS(arg_int(node)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = add_change(changes, &rows, chosen, folder);
    return prov__rows_finish(&rows, rc);
}

/* ---- Applying. What the file system refuses stays as it is: the contents are back. ---- */

/* No right goes to another user or group than the one that had it. */
static void set_mode(const prov__mode_change *change, const struct stat *info)
{
    mode_t mode = change->mode & PERMISSIONS;

    if (info->st_uid != change->owner)
        mode &= ~(mode_t)S_ISUID;
    if (info->st_gid != change->group && lchown(change->path, SAME_OWNER, change->group) < 0)
        mode &= ~(mode_t)(S_ISGID | S_IRWXG);
    (void)chmod(change->path, mode);
}

static void set_time(const prov__mode_change *change)
{
    struct timespec modified = {.tv_sec = (time_t)(change->modified / NANOSECONDS),
                                .tv_nsec = (long)(change->modified % NANOSECONDS)};

    /* A time before 1970. */
    if (modified.tv_nsec < 0) {
        modified.tv_sec--;
        modified.tv_nsec += NANOSECONDS;
    }

    const struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, modified};
    (void)utimensat(AT_FDCWD, change->path, times, AT_SYMLINK_NOFOLLOW);
}

static void apply(const prov__mode_change *change)
{
    struct stat info;

    if (lstat(change->path, &info) < 0 || (info.st_mode & S_IFMT) != (change->mode & S_IFMT))
        return;
    if (change->sets_time)
        set_time(change);
    if (change->sets_mode && !S_ISLNK(info.st_mode))
        set_mode(change, &info);
}

void prov__modes_finish(prov__mode_changes *changes, bool written)
{
    for (size_t i = 0; i < changes->count; i++) {
        prov__mode_change *change = &changes->items[i];

        if (written)
            apply(change);
        if (change->was_opened)
            (void)chmod(change->path, change->mode & PERMISSIONS);
        free(change->path);
    }
    free(changes->items);
    *changes = (prov__mode_changes){0};
}
