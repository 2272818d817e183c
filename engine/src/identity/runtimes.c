#include "identity/runtimes.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "base/array.h"
#include "base/strings.h"
#include "file/path.h"
#include "identity/known.h"

bool prov__is_system_library(const char *path)
{
    static const char *const folders[] = {"/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/"};

    for (size_t i = 0; i < PROV__COUNT(folders); i++)
        if (prov__starts_with(path, folders[i]))
            return true;
    return false;
}

bool prov__is_always_runtime(const char *name)
{
    const prov__known_fact *entry = prov__known_entry_of_subject(PROV__FACT_RUNTIME_SONAME, name);

    return entry && !entry->text;
}

static bool lies_beside(const char *path, const char *neighbour)
{
    int folder_length = (int)(prov__path_leaf(path) - path);
    char other[PATH_MAX];
    int length = snprintf(other, sizeof other, "%.*s%s", folder_length, path, neighbour);

    return length < PATH_MAX && access(other, F_OK) == 0;
}

bool prov__is_runtime(const char *path)
{
    const char *name = prov__path_leaf(path);

    if (prov__is_system_library(path))
        return prov__known_of_subject(PROV__FACT_RUNTIME_LIBRARY, name);

    const prov__known_fact *entry = prov__known_entry_of_subject(PROV__FACT_RUNTIME_SONAME, name);
    return entry && (!entry->text || lies_beside(path, entry->text));
}
