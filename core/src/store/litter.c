#include "store/litter.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/platform.h"
#include "base/strings.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "file/scratch.h"

#define LISTS_FOLDER   "litter"
#define LIST_BYTES_MAX ((size_t)1 << 28)

/* ---- Writing down ---- */

static int append(const prov__litter_list *list, const char *path)
{
    return prov__write_full(list->fd, path, strlen(path) + 1, list->path);
}

/* A sweep passes over an empty list, so the lock is in time if it comes before the first byte. */
static int create_list(prov__litter_list *list, const prov__core *core, const char *folder)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    int rc;

    if ((rc = prov__scratch_name(&list->path, folder)) < 0)
        return rc;
    list->fd = open(list->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (list->fd < 0 || fcntl(list->fd, prov__lock_set, &lock) < 0)
        return prov__fail_errno("cannot make '%s'", list->path);

    if ((rc = append(list, core->path)) < 0)
        return rc;
    return prov__sync_folder(folder);
}

static int begin_list(prov__litter_list *list, const prov__core *core)
{
    char *folder;
    int rc;

    if ((rc = prov__core_path(&folder, core, LISTS_FOLDER)) < 0)
        return rc;

    bool is_new;
    rc = prov__core_make_folder(&is_new, core, folder);
    if (rc == PROV_OK && is_new)
        rc = prov__sync_folder(core->path);
    if (rc == PROV_OK)
        rc = create_list(list, core, folder);
    if (rc < 0)
        prov__litter_strike(list);
    free(folder);
    return rc;
}

static int write_down(prov__litter_list *list, const prov__core *core, const char *path)
{
    int rc;

    if (!list->path && (rc = begin_list(list, core)) < 0)
        return rc;
    if ((rc = append(list, path)) < 0)
        return rc;
    if (prov__sync(list->fd) < 0)
        return prov__fail_errno("cannot write '%s'", list->path);
    return PROV_OK;
}

int prov__litter_note(prov__litter_list *list, const prov__core *core, const char *path)
{
    int rc = write_down(list, core, path);

    /* Files must still come out of a store that is full, or that is someone else's. */
    if (core->db.read_only && rc != PROV_ENOMEM)
        return PROV_OK;
    return rc;
}

void prov__litter_strike(prov__litter_list *list)
{
    if (list->path)
        unlink(list->path);
    prov__litter_leave(list);
}

void prov__litter_leave(prov__litter_list *list)
{
    if (list->path)
        prov__close(&list->fd);
    free(list->path);
    *list = (prov__litter_list){0};
}

/* ---- Sweeping ---- */

/* One list while it is being swept. */
typedef struct sweep {
    const prov__core *core;
    const char *former_store; /* where the store was when the list was written */
    bool is_copy;             /* that store is another one, and is still there */
    bool any_stays;
} sweep;

/* What lay in the folder around the store has been moved or copied along with it. Anything else is
 * not a copy's to remove, and *out is then NULL. */
static int locate(char **out, const sweep *sweeping, const char *noted)
{
    const char *former = sweeping->former_store;
    const char *store = sweeping->core->path;
    size_t former_length = (size_t)(prov__path_leaf(former) - former);
    int length = (int)(prov__path_leaf(store) - store);

    *out = NULL;
    if (strncmp(noted, former, former_length) == 0)
        return prov__string_printf(out, "%.*s%s", length, store, noted + former_length);
    return sweeping->is_copy ? PROV_OK : prov__string_set(out, noted);
}

static void remove_or_name(sweep *sweeping, const char *path)
{
    const prov__core *core = sweeping->core;
    struct stat info;

    if (lstat(path, &info) < 0)
        return;
    if (core->db.read_only) {
        prov__notice(core, "'%s' is left over from an earlier run; 'prov status' removes it", path);
        return;
    }
    if (prov__remove_tree(path) < 0) {
        prov__notice(core, "%s; it is left over from an earlier run, so remove it yourself",
                     prov_error_message());
        sweeping->any_stays = true;
    }
}

static int sweep_paths(sweep *sweeping, const prov__buffer *text)
{
    const char *end = text->bytes + text->size;
    const char *noted = text->bytes + strlen(text->bytes) + 1;
    int rc = PROV_OK;

    while (noted < end && rc == PROV_OK) {
        char *path = NULL;

        /* Whatever a damaged list says, only a scratch file is ever removed. */
        if (prov__is_scratch_name(prov__path_leaf(noted)))
            rc = locate(&path, sweeping, noted);
        if (path)
            remove_or_name(sweeping, path);
        free(path);
        noted += strlen(noted) + 1;
    }
    return rc;
}

static bool is_ours_and_left(int fd)
{
    struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET};
    struct stat info;

    if (fstat(fd, &info) < 0 || info.st_uid != geteuid() || info.st_size == 0)
        return false;
    return fcntl(fd, prov__lock_get, &lock) == 0 && lock.l_type == F_UNLCK;
}

static int sweep_list(const prov__core *core, int folder_fd, const char *leaf)
{
    int fd = openat(folder_fd, leaf, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    prov__buffer text = {0};
    int rc = PROV_OK;

    if (fd >= 0 && is_ours_and_left(fd))
        rc = prov__read_fd(&text, fd, LIST_BYTES_MAX, leaf);
    prov__close(&fd);

    if (rc == PROV_OK && text.size > 0) {
        sweep sweeping = {.core = core, .former_store = text.bytes};

        sweeping.is_copy = strcmp(text.bytes, core->path) != 0 && access(text.bytes, F_OK) == 0;
        rc = sweep_paths(&sweeping, &text);
        if (rc == PROV_OK && !sweeping.any_stays && !core->db.read_only)
            (void)unlinkat(folder_fd, leaf, 0);
    }
    prov__buffer_clear(&text);
    return rc;
}

int prov__litter_sweep(const prov__core *core)
{
    char *path;
    int rc;

    if ((rc = prov__core_path(&path, core, LISTS_FOLDER)) < 0)
        return rc;
    DIR *folder = opendir(path);
    free(path);
    if (!folder)
        return PROV_OK;

    while (rc == PROV_OK) {
        const struct dirent *item = readdir(folder);

        if (!item)
            break;
        if (prov__is_scratch_name(item->d_name))
            rc = sweep_list(core, dirfd(folder), item->d_name);
    }
    closedir(folder);
    return rc;
}
