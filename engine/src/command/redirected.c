#include "command/redirected.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "checkout/names.h"
#include "checkout/redirect.h"
#include "file/path.h"

int prov__redirected_begin(prov__redirected_search *search, prov_store *store, const char *project)
{
    *search = (prov__redirected_search){.store = store, .project = project};
    return prov__redirects_exist(&search->is_needed, store, NULL);
}

void prov__redirected_clear(prov__redirected_search *search)
{
    prov__string_set(&search->folder_name, NULL);
    prov__string_set(&search->real_folder, NULL);
}

static bool is_latest_folder(const prov__redirected_search *search, const char *name, size_t length)
{
    return search->folder_name && strlen(search->folder_name) == length &&
           strncmp(search->folder_name, name, length) == 0;
}

/* The folder's name is the first `length` bytes of `name`. */
static int enter_folder(prov__redirected_search *search, const char *name, size_t length)
{
    bool has_redirects = false;
    char *path;
    int rc;

    prov__redirected_clear(search);
    if ((rc = prov__string_printf(&search->folder_name, "%.*s", (int)length, name)) < 0)
        return rc;
    if ((rc = prov__name_to_path(&path, search->project, search->folder_name)) < 0)
        return rc;

    search->real_folder = realpath(path, NULL);
    if (search->real_folder)
        rc = prov__redirects_exist(&has_redirects, search->store, search->real_folder);
    else if (errno == ENOMEM)
        rc = prov__fail_memory();
    if (!has_redirects)
        prov__string_set(&search->real_folder, NULL);
    free(path);
    return rc;
}

int prov__redirected_locate(char **path, prov__redirected_search *search, const char *name)
{
    const char *leaf = prov__path_leaf(name);
    size_t length = (size_t)(leaf - name);
    int rc;

    *path = NULL;
    if (!search->is_needed)
        return PROV_OK;
    if (!is_latest_folder(search, name, length) && (rc = enter_folder(search, name, length)) < 0)
        return rc;
    if (!search->real_folder)
        return PROV_OK;
    return prov__path_join(path, search->real_folder, leaf);
}
