/* What an export holds, and how its file appears. */
#include "archive/archive.h"
#include "base/error.h"
#include "base/platform.h"
#include "file/files.h"
#include "file/path.h"
#include "store/lock.h"
#include "value/value.h"
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define UNFINISHED_NAMED 10

static int choose_nodes(prov__export *e)
{
    const prov_selection *given = e->options.nodes;
    int rc = given ? PROV_OK
                   : prov__set_add_rows(&e->nodes, PROV__DB(e->store), "SELECT id FROM node", NULL);

    for (size_t i = 0; given && i < given->set.ids.count && rc >= 0; i++)
        rc = prov__set_add_rows(&e->nodes, PROV__DB(e->store), "SELECT id FROM node WHERE id = ?1",
                                PROV__ARGS(arg_int(given->set.ids.items[i])));
    return rc < 0 || !given
               ? rc
               : prov__set_close(&e->nodes, e->store, PROV_EXPORT_FORWARD, PROV_LINKS_INPUT);
}

static int leave_out_unfinished(prov__export *e)
{
    prov__buffer names = {0};
    prov__ids open = {0};
    size_t count = 0;
    int rc =
        prov__query_ids(&open, PROV__DB(e->store), "SELECT id FROM node WHERE sealed = 0", NULL);

    for (size_t i = 0; i < open.count; i++)
        if (prov__set_has(&e->nodes, open.items[i]) && count++ < UNFINISHED_NAMED)
            prov__buffer_printf(&names, "%s%" PRId64, count > 1 ? ", " : "", open.items[i]);
    if (rc == PROV_OK && count > 0 && !(e->options.flags & PROV_EXPORT_SKIP_UNFINISHED))
        rc = prov__fail(PROV_EBUSY,
                        "unfinished processes cannot be exported: %s%s; wait for them, end them "
                        "with 'prov kill', or leave them out with --skip-unfinished",
                        names.failed ? "" : names.bytes,
                        count > UNFINISHED_NAMED ? " and more" : "");
    prov__set_remove(&e->nodes, &open);
    prov__set_sort(&e->nodes);
    prov__ids_clear(&open);
    prov__buffer_clear(&names);
    return rc;
}

static int choose_groups(prov__export *e)
{
    int64_t id;
    int rc = e->options.nodes ? PROV_OK
                              : prov__query_ids(&e->groups, PROV__DB(e->store),
                                                "SELECT id FROM node_group", NULL);

    for (const char *const *name = e->options.nodes ? e->options.groups : NULL;
         name && *name && rc == PROV_OK; name++)
        if ((rc = prov__group_find(&id, e->store, *name)) == PROV_OK)
            rc = prov__ids_add(&e->groups, id);
    return rc;
}

static int write_draft(prov__export *e)
{
    int rc = prov__contents_hold(&e->store->core);

    if (rc < 0)
        return rc;
    if ((rc = prov__txn_begin(e->store, PROV__READ)) == PROV_OK) {
        if ((rc = choose_nodes(e)) == PROV_OK && (rc = leave_out_unfinished(e)) == PROV_OK &&
            (rc = choose_groups(e)) == PROV_OK)
            rc = e->options.flags & PROV_EXPORT_PROV_JSON ? prov__export_prov_json(e)
                                                          : prov__export_archive(e);
        rc = prov__txn_end(e->store, rc);
    }
    prov__contents_release(&e->store->core);
    return rc;
}

static int publish(const char *draft, const char *path)
{
    int fd = open(draft, O_RDONLY | O_CLOEXEC);
    int rc = fd < 0 || prov__sync(fd) < 0 || rename(draft, path) < 0
                 ? prov__fail_errno("cannot write '%s'", path)
                 : PROV_OK;

    prov__close(&fd);
    return rc;
}

int prov_store_export(char **json, prov_store *store, const char *path,
                      const prov_export_options *options)
{
    prov__export e = {.store = store};
    char *folder = NULL;
    struct stat info;
    int rc;

    if (!json || !store || !path)
        return prov__fail_null();
    if ((rc = prov__sized_copy(&e.options, sizeof e.options, options, sizeof e.options,
                               "prov_export_options")) == PROV_OK &&
        (rc = prov__flags_check(e.options.flags,
                                PROV_EXPORT_PROV_JSON | PROV_EXPORT_SKIP_UNFINISHED |
                                    PROV_EXPORT_REPLACE,
                                "prov_export_options")) == PROV_OK &&
        lstat(path, &info) == 0 &&
        (!(e.options.flags & PROV_EXPORT_REPLACE) || !S_ISREG(info.st_mode)))
        rc = prov__fail(PROV_EEXISTS, "'%s' exists; choose another name%s", path,
                        S_ISREG(info.st_mode) ? ", or replace it with --force" : "");
    if (rc == PROV_OK && (rc = prov__path_parent(&folder, path)) == PROV_OK &&
        access(folder, W_OK) < 0)
        rc = prov__fail_errno("cannot write '%s'", path);
    if (rc == PROV_OK && (rc = prov__scratch_name(&e.draft, folder)) == PROV_OK &&
        (rc = write_draft(&e)) == PROV_OK)
        rc = publish(e.draft, path);
    if (rc == PROV_OK && e.absent)
        prov__notice(&store->core,
                     "the store no longer holds %" PRId64
                     " of the files, so the archive has only their digests",
                     e.absent);
    rc = prov__value_hand_over(json,
                               json_pack("{sI sI sI sI}", "nodes", (json_int_t)e.nodes.ids.count,
                                         "links", (json_int_t)e.links, "files", (json_int_t)e.files,
                                         "absent_files", (json_int_t)e.absent),
                               rc);
    prov__discard(e.draft);
    prov__set_clear(&e.nodes);
    prov__ids_clear(&e.groups);
    free(folder);
    return rc;
}
