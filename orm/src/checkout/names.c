#include "checkout/names.h"

#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/strings.h"
#include "file/path.h"
#include "tree/changes.h"
#include "tree/scan.h"

/* These keep a list of names within one notice. */
#define NAMES_LISTED_MAX 10
#define LIST_BYTES_MAX   1000

const char *prov__name_shown(const char *name)
{
    if (strcmp(name, PROV__STDIN_NAME) == 0)
        return "standard input";
    if (prov__starts_with(name, PROV__OUTSIDE "/"))
        return name + strlen(PROV__OUTSIDE);
    return name;
}

int prov__name_to_path(char **out, const char *folder, const char *name)
{
    if (prov__starts_with(name, PROV__OUTSIDE "/"))
        name += strlen(PROV__OUTSIDE);
    return prov__path_join(out, folder, name);
}

int prov__entry_is_in_place(bool *out, prov__core *core, const char *folder,
                            const prov__entry *entry)
{
    struct stat info;
    char *path;
    int rc = prov__name_to_path(&path, folder, entry->name);

    *out = false;
    if (rc == PROV_OK && lstat(path, &info) == 0)
        rc = prov__entry_matches(out, core, entry, path, &info);
    free(path);
    return rc;
}

int prov__names_phrase(char **out, const prov__tree *files)
{
    prov__buffer phrase = {0};
    size_t listed = 0;

    while (listed < files->count && listed < NAMES_LISTED_MAX && phrase.size < LIST_BYTES_MAX) {
        if (listed > 0)
            prov__buffer_text(&phrase, listed + 1 == files->count ? " and " : ", ");
        prov__buffer_printf(&phrase, "'%.400s'", prov__name_shown(files->items[listed].name));
        listed++;
    }
    if (listed < files->count)
        prov__buffer_printf(&phrase, " and %zu more", files->count - listed);
    return prov__buffer_take(out, &phrase);
}

const char *prov__path_for_table(const prov__core *core, const char *path)
{
    /* With its final slash. */
    size_t length = (size_t)(prov__path_leaf(core->path) - core->path);

    if (strncmp(path, core->path, length - 1) != 0)
        return path;
    if (path[length - 1] == '/')
        return path + length;
    return path[length - 1] ? path : "";
}

int prov__path_from_table(char **out, const prov__core *core, const char *stored)
{
    char *folder;
    int rc = prov__path_parent(&folder, core->path);

    *out = NULL;
    if (rc == PROV_OK)
        rc = prov__path_join(out, folder, stored);
    free(folder);
    return rc;
}
