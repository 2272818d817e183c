#include "trace/uncounted.h"

#include <string.h>

#include "file/path.h"
#include "identity/known.h"
#include "identity/runtimes.h"
#include "store/folder.h"

/* The slash before the first part of `path` that is `name`, or NULL. */
static const char *find_part(const char *path, const char *name)
{
    size_t length = strlen(name);

    for (const char *at = strchr(path, name[0]); at; at = strchr(at + 1, name[0])) {
        bool begins_part = at > path && at[-1] == '/' && strncmp(at, name, length) == 0;

        if (begins_part && (at[length] == '/' || at[length] == '\0'))
            return at - 1;
    }
    return NULL;
}

bool prov__is_in_a_store(const char *path)
{
    return find_part(path, PROV__STORE_NAME) != NULL;
}

const char *prov__compiled_folder_in(const char *path)
{
    const prov__known_fact *folder = prov__known_first(PROV__FACT_COMPILED_FOLDER);
    const char *found = NULL;

    for (; folder && !found; folder = prov__known_next(folder))
        found = find_part(path, folder->text);
    return found;
}

bool prov__is_runtime_library(const char *path)
{
    const char *name = prov__path_leaf(path);

    return prov__is_system_library(path) && strstr(name, ".so.") &&
           prov__known_of_subject(PROV__FACT_RUNTIME_LIBRARY, name);
}
