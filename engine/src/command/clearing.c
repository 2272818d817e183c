/* Clearing the way for a run. What is at an output's place is first saved in the store, so that a
 * crash loses nothing, and then renamed, so that a failed run can put it back exactly. */
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "command/command.h"
#include "file/files.h"
#include "file/path.h"
#include "tree/scan.h"

typedef struct prov__moved_file {
    char *path, *hidden;
} moved_file;

typedef struct clearing {
    prov_process *process;
    prov__tree files;
    prov__strings paths;
} clearing;

static int choose(clearing *c, const char *name, const char *path, bool keep_folder);

static int choose_children(clearing *c, const char *name, const char *path)
{
    DIR *folder = opendir(path);
    struct dirent *item;
    int rc = PROV_OK;

    if (!folder)
        return prov__fail_errno("cannot list '%s'", path);
    while (rc == PROV_OK && (item = readdir(folder))) {
        char *child_name = NULL, *child_path = NULL;

        if (prov__path_is_plain(item->d_name) && !prov__is_scratch_name(item->d_name) &&
            (rc = prov__path_join(&child_name, name, item->d_name)) == PROV_OK &&
            (rc = prov__path_join(&child_path, path, item->d_name)) == PROV_OK)
            rc = choose(c, child_name, child_path, false);
        free(child_name);
        free(child_path);
    }
    closedir(folder);
    return rc;
}

static int choose(clearing *c, const char *name, const char *path, bool keep_folder)
{
    const prov__tree *inputs = &c->process->node->tree;
    const prov__entry *input = prov__tree_find(inputs, name);
    size_t first;
    int rc;

    if (input)
        return PROV_OK;
    if (keep_folder || prov__tree_range(&first, inputs, name) > 0)
        return choose_children(c, name, path);
    rc = prov__tree_scan(&c->files, &c->process->store->core, name, path,
                         &(prov__scan){.flags = PROV__SCAN_EVERYTHING});
    return rc < 0 ? rc : prov__strings_add(&c->paths, path);
}

/* A command may count on a folder that the user made for it, and may fail on one that it means to
 * make itself. So a folder stays unless a command is known to have made it. */
static int choose_output(clearing *c, prov__output *output)
{
    struct stat info;
    int64_t premade = 1;
    int rc;

    if (lstat(output->place.path, &info) < 0)
        return errno == ENOENT ? PROV_OK
                               : prov__fail_errno("cannot write '%s'", output->place.path);
    if (S_ISDIR(info.st_mode)) {
        rc = prov__query_int(&premade, PROV__DB(c->process->store),
                             "SELECT coalesce(min(premade), 1) FROM product WHERE path = ?1",
                             PROV__ARGS(arg_text(output->place.name)));
        if (rc < 0)
            return rc;
    } else {
        premade = output->follow && stat(output->place.path, &info) == 0 && S_ISDIR(info.st_mode);
    }
    output->premade = premade;
    return choose(c, output->place.name, output->place.path, output->premade);
}

/* Into the store if that is on the same file system, where the command will not see it. */
static int hide(prov__command *command, prov__core *core, const char *path)
{
    moved_file moved = {0};
    char *parent = NULL;
    int rc;

    if ((rc = PROV__RESERVE(&command->aside)) == PROV_OK &&
        (rc = prov__string_set(&moved.path, path)) == PROV_OK &&
        (rc = prov__core_scratch(&moved.hidden, core)) == PROV_OK &&
        rename(path, moved.hidden) < 0) {
        prov__string_set(&moved.hidden, NULL);
        if ((rc = prov__path_parent(&parent, path)) == PROV_OK &&
            (rc = prov__scratch_name(&moved.hidden, parent)) == PROV_OK &&
            rename(path, moved.hidden) < 0)
            rc = prov__fail_errno("cannot clear the output '%s' for the run", path);
    }
    free(parent);
    if (rc == PROV_OK) {
        command->aside.items[command->aside.count++] = moved;
    } else {
        free(moved.path);
        free(moved.hidden);
    }
    return rc;
}

int prov__aside_move(prov_process *process)
{
    prov__command *command = process->state;
    clearing c = {.process = process};
    int rc = PROV_OK;

    for (size_t i = 0; i < command->outputs.count && rc == PROV_OK; i++)
        rc = choose_output(&c, &command->outputs.items[i]);
    if (rc == PROV_OK)
        rc = prov__set_aside(process->store, &c.files);
    for (size_t i = 0; i < c.paths.count && rc == PROV_OK; i++)
        rc = hide(command, &process->store->core, c.paths.items[i]);
    prov__tree_clear(&c.files);
    prov__strings_clear(&c.paths);
    return rc;
}

/* Inside a folder that the failed run began to make again, each file is a case of its own. */
static void put_back(const char *hidden, const char *path)
{
    struct stat now, before;
    struct dirent *item;
    DIR *folder;

    if (lstat(path, &now) < 0) {
        if (prov__make_parents(path) == PROV_OK)
            (void)rename(hidden, path);
        return;
    }
    if (!S_ISDIR(now.st_mode) || lstat(hidden, &before) < 0 || !S_ISDIR(before.st_mode) ||
        !(folder = opendir(hidden)))
        return;
    while ((item = readdir(folder))) {
        char *from = NULL, *to = NULL;

        if (prov__path_is_plain(item->d_name) &&
            prov__path_join(&from, hidden, item->d_name) == PROV_OK &&
            prov__path_join(&to, path, item->d_name) == PROV_OK)
            put_back(from, to);
        free(from);
        free(to);
    }
    closedir(folder);
}

void prov__aside_finish(prov_process *process, bool succeeded)
{
    prov__command *c = process->state;

    for (size_t i = 0; i < c->aside.count; i++) {
        moved_file *moved = &c->aside.items[i];

        if (!succeeded)
            put_back(moved->hidden, moved->path);
        (void)prov__remove_tree(moved->hidden);
        free(moved->path);
        free(moved->hidden);
    }
    free(c->aside.items);
    memset(&c->aside, 0, sizeof c->aside);
}
