#include "checkout/hiding.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "checkout/names.h"
#include "checkout/set_aside.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "file/scratch.h"
#include "node/transaction.h"
#include "store/interruption.h"
#include "store/litter.h"
#include "store/lock.h"
#include "store/tmp_folder.h"

#define PERMISSIONS ((mode_t)07777)

/* ---- Planning ---- */

static int add_item(prov__hidden **out, prov__hiding *hiding, const char *name, const char *path)
{
    int rc = PROV__RESERVE(hiding);

    if (rc < 0)
        return rc;
    *out = &hiding->items[hiding->count++];
    **out = (prov__hidden){0};
    if ((rc = prov__string_set(&(*out)->name, name)) < 0)
        return rc;
    return prov__string_set(&(*out)->path, path);
}

static int name_beside(char **out, const char *path)
{
    char *folder;
    int rc = prov__path_parent(&folder, path);

    if (rc >= 0)
        rc = prov__scratch_name(out, folder);
    free(folder);
    return rc;
}

static bool can_hide_beside(const char *top, dev_t device)
{
    struct stat info;
    char *folder;

    if (prov__path_parent(&folder, top) < 0)
        return false;

    bool can = stat(folder, &info) == 0 && info.st_dev == device && access(folder, W_OK) == 0;
    free(folder);
    return can;
}

/* A rename stays within one file system. The further from the output, the less the command sees. */
int prov__hiding_add(prov__hiding *hiding, prov__core *core, const char *name, const char *path,
                     const char *top)
{
    prov__hidden *item;
    struct stat info;
    int rc;

    if (lstat(path, &info) < 0)
        return prov__fail_errno("cannot clear the output '%s' for the run", path);
    if ((rc = add_item(&item, hiding, name, path)) < 0)
        return rc;
    if ((rc = prov__string_set(&item->top, top)) < 0)
        return rc;
    item->is_pending = true;
    if (info.st_dev == core->device)
        return prov__core_scratch(&item->hidden, core);
    return name_beside(&item->hidden, can_hide_beside(top, info.st_dev) ? top : path);
}

int prov__hiding_add_staying(prov__hiding *hiding, const char *name, const char *path)
{
    prov__hidden *item;

    return add_item(&item, hiding, name, path);
}

static int write_item(const prov__hiding *hiding, prov__core *core, const prov__hidden *item)
{
    const char *hidden = item->hidden ? prov__path_for_table(core, item->hidden) : NULL;

    return prov__execute(&core->db,
                         "INSERT INTO clearing (runner, process, owner, store, name, path, hidden) "
                         "VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
                         PROV__ARGS(arg_int(core->runner), arg_int(hiding->process),
                                    arg_int(geteuid()), arg_text(core->path), arg_text(item->name),
                                    arg_text(prov__path_for_table(core, item->path)),
                                    arg_text(hidden)));
}

static int strike_rows(const prov__hiding *hiding, prov_store *store)
{
    return prov__execute(PROV__DB(store), "DELETE FROM clearing WHERE process = ?1",
                         PROV__ARGS(arg_int(hiding->process)));
}

static int write_plan(const prov__hiding *hiding, prov_store *store, prov__access access)
{
    int rc = prov__txn_begin(store, access);

    if (rc < 0)
        return rc;
    rc = strike_rows(hiding, store);
    for (size_t i = 0; i < hiding->count && rc == PROV_OK; i++)
        rc = write_item(hiding, &store->core, &hiding->items[i]);
    return prov__txn_end(store, rc);
}

int prov__hiding_write(const prov__hiding *hiding, prov_store *store)
{
    return hiding->count > 0 ? write_plan(hiding, store, PROV__WRITE) : PROV_OK;
}

/* ---- Hiding ---- */

/* A folder must be writable to move into another one, as its entry ".." changes. */
static bool move(const char *from, const char *to)
{
    struct stat info;

    if (rename(from, to) == 0)
        return true;
    if (errno != EACCES || lstat(from, &info) < 0)
        return false;

    mode_t mode = info.st_mode & PERMISSIONS;
    if (!S_ISDIR(info.st_mode) || (mode & S_IWUSR) || chmod(from, mode | S_IWUSR) < 0)
        return false;

    bool moved = rename(from, to) == 0;
    (void)chmod(moved ? to : from, mode);
    return moved;
}

/* A bind mount, or another user's folder, may allow a rename only nearby. These are tried in turn. */
typedef enum hiding_place {
    AS_PLANNED,
    BESIDE_OUTPUT,
    BESIDE_ITSELF
} hiding_place;

static int plan_again(prov__hiding *hiding, prov_store *store, hiding_place place)
{
    for (size_t i = 0; i < hiding->count; i++) {
        prov__hidden *item = &hiding->items[i];
        char *beside;
        int rc;

        if (!item->is_pending)
            continue;
        if ((rc = name_beside(&beside, place == BESIDE_OUTPUT ? item->top : item->path)) < 0)
            return rc;
        free(item->hidden);
        item->hidden = beside;
    }
    return write_plan(hiding, store, PROV__DURABLE);
}

static int hide_pending(bool *all_hidden, prov__hiding *hiding, prov__core *core,
                        hiding_place place)
{
    *all_hidden = true;
    for (size_t i = 0; i < hiding->count; i++) {
        prov__hidden *item = &hiding->items[i];
        int rc;

        if ((rc = prov__interruption_check(core)) < 0)
            return rc;
        if (!item->is_pending)
            continue;

        if (move(item->path, item->hidden))
            item->is_pending = false;
        else if (place == BESIDE_ITSELF)
            return prov__fail_errno("cannot clear the output '%s' for the run", item->path);
        else
            *all_hidden = false;
    }
    return PROV_OK;
}

int prov__hiding_carry_out(prov__hiding *hiding, prov_store *store)
{
    bool all_hidden = false;
    int rc;

    for (hiding_place place = AS_PLANNED; !all_hidden; place++) {
        if (place != AS_PLANNED && (rc = plan_again(hiding, store, place)) < 0)
            return rc;
        if ((rc = hide_pending(&all_hidden, hiding, &store->core, place)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Putting back ---- */

static int put_back_child(prov__strings *names, const prov__hidden *folder, const char *leaf)
{
    prov__hidden child = {0};
    int rc = prov__path_join(&child.name, folder->name, leaf);

    if (rc == PROV_OK)
        rc = prov__path_join(&child.path, folder->path, leaf);
    if (rc == PROV_OK)
        rc = prov__path_join(&child.hidden, folder->hidden, leaf);
    if (rc == PROV_OK)
        rc = prov__hidden_put_back(names, &child);
    free(child.name);
    free(child.path);
    free(child.hidden);
    return rc;
}

static int put_back_children(prov__strings *names, const prov__hidden *item)
{
    DIR *folder = opendir(item->hidden);
    int rc = PROV_OK;

    if (!folder)
        return prov__fail_errno("cannot put back '%s'", item->path);
    while (rc == PROV_OK) {
        const struct dirent *child = readdir(folder);

        if (!child)
            break;
        if (prov__path_is_plain(child->d_name))
            rc = put_back_child(names, item, child->d_name);
    }
    closedir(folder);
    return rc;
}

int prov__hidden_put_back(prov__strings *names, const prov__hidden *item)
{
    struct stat before;
    struct stat now;

    if (item->is_pending)
        return prov__strings_add(names, item->name);
    if (!item->hidden || lstat(item->hidden, &before) < 0)
        return PROV_OK;
    if (lstat(item->path, &now) == 0) {
        /* Inside a folder that the run began to make again, each file is a case of its own. */
        bool both_folders = S_ISDIR(before.st_mode) && S_ISDIR(now.st_mode);

        return both_folders ? put_back_children(names, item) : PROV_OK;
    }

    /* If the run has made that impossible, the file stays set aside like one that it replaced. */
    if (prov__make_parents(item->path) < 0 || !move(item->hidden, item->path))
        return PROV_OK;
    return prov__strings_add(names, item->name);
}

/* In the store it waits for gc. Among the user's files, each use of the store tries again. */
static int remove_hidden(const prov__hidden *item, prov__core *core)
{
    prov__litter_list list = {0};

    if (!item->hidden || prov__try_remove_tree(item->hidden))
        return PROV_OK;
    prov__notice(core, "cannot remove '%s', which holds what was at '%s'; remove it yourself",
                 item->hidden, prov__name_shown(item->name));
    if (prov__path_within(item->hidden, core->path))
        return PROV_OK;

    int rc = prov__litter_note(&list, core, item->hidden);
    prov__litter_leave(&list);
    return rc;
}

int prov__hiding_conclude(const prov__hiding *hiding, prov_store *store, const prov__strings *back)
{
    int64_t node = 0;
    int rc;

    for (size_t i = 0; i < hiding->count; i++)
        if ((rc = remove_hidden(&hiding->items[i], &store->core)) < 0)
            return rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    rc = strike_rows(hiding, store);
    if (rc == PROV_OK && back->count > 0)
        rc = prov__aside_of_process(&node, store, hiding->process);
    for (size_t i = 0; node && i < back->count && rc == PROV_OK; i++)
        rc = prov__aside_mark_back(store, node, back->items[i]);
    return prov__txn_end(store, rc);
}

void prov__hiding_clear(prov__hiding *hiding)
{
    for (size_t i = 0; i < hiding->count; i++) {
        free(hiding->items[i].name);
        free(hiding->items[i].path);
        free(hiding->items[i].hidden);
        free(hiding->items[i].top);
    }
    free(hiding->items);
    *hiding = (prov__hiding){0};
}

/* ---- After a crash ---- */

int prov__hiding_find_abandoned(prov__ids *processes, prov_store *store)
{
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT DISTINCT process, runner FROM clearing WHERE owner = ?1",
                                  PROV__ARGS(arg_int(geteuid())));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        if (!prov__runner_is_alive(&store->core, prov__column_int(&rows, 1)))
            rc = prov__ids_add(processes, prov__column_int(&rows, 0));
    return prov__rows_finish(&rows, rc);
}

static int load_item(prov__hiding *hiding, const prov__core *core, const prov__rows *row)
{
    const char *name = prov__column_text(row, 0);
    const char *stored_path = prov__column_text(row, 1);
    const char *stored_hidden = prov__column_text(row, 2);
    prov__hidden *item;
    char *path = NULL;

    if (!name || !stored_path || !stored_hidden)
        return prov__fail_memory();

    int rc = prov__path_from_table(&path, core, stored_path);
    if (rc == PROV_OK)
        rc = add_item(&item, hiding, name, path);
    if (rc == PROV_OK)
        rc = prov__path_from_table(&item->hidden, core, stored_hidden);
    free(path);
    return rc;
}

/* In a copy of the store, an absolute path still names the original's files. */
int prov__hiding_load(prov__hiding *out, prov_store *store)
{
    prov__rows rows =
        prov__query(PROV__DB(store),
                    "SELECT name, path, hidden FROM clearing "
                    "WHERE process = ?1 AND hidden IS NOT NULL"
                    "  AND (store = ?2 OR (path NOT GLOB '/*' AND hidden NOT GLOB '/*'))",
                    PROV__ARGS(arg_int(out->process), arg_text(store->core.path)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = load_item(out, &store->core, &rows);
    return prov__rows_finish(&rows, rc);
}
