#include "trace/analysis/import_names.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "identity/known.h"
#include "trace/analysis/paths.h"
#include "trace/listing.h"

#define SOURCE_BYTES_MAX (16 << 20) /* a notebook holds its figures */
#define SCRIPT_BYTES_MAX (256 << 10)

static bool is_installed(const char *path)
{
    return prov__known_of_subject(PROV__FACT_INSTALLED_MODULES, path);
}

/* ---- The names ---- */

static int add_name(const char *name, size_t length, void *names)
{
    return length > NAME_MAX ? PROV_OK : prov__strings_adopt(names, strndup(name, length));
}

static int add_names_in_file(prov__strings *names, const prov__known_fact *source, const char *path)
{
    prov__buffer text = {0};
    int rc = prov__read_file(&text, path, SOURCE_BYTES_MAX);

    /* If it is gone, the run is not cached. */
    if (rc == PROV_OK && text.bytes)
        rc = source->each_import(text.bytes, add_name, names);
    else if (rc != PROV_ENOMEM)
        rc = PROV_OK;
    prov__buffer_clear(&text);
    return rc;
}

/* A script may have any name, so a small file of the project is taken for one too. */
static bool is_users_source(const prov__draft *draft, const prov__touched *touched)
{
    if (!S_ISREG(touched->stamp.mode) || is_installed(touched->path))
        return false;
    if (prov__known_of_subject(PROV__FACT_SOURCE_FILE, prov__path_leaf(touched->path)))
        return true;
    return touched->read && touched->stamp.size <= SCRIPT_BYTES_MAX &&
           prov__draft_is_in_project(draft, touched->path);
}

static int list_imported_names(prov__strings *names, const prov__draft *draft,
                               const prov__known_fact *source)
{
    const prov__activity *activity = draft->activity;
    const prov__trace_scope *scope = draft->scope;
    int rc = PROV_OK;

    for (size_t i = 0; i < scope->arguments->count && rc == PROV_OK; i++)
        rc = source->each_import(scope->arguments->items[i], add_name, names);
    if (rc == PROV_OK && scope->stdin_path)
        rc = add_names_in_file(names, source, scope->stdin_path);

    for (size_t i = 0; i < activity->paths.count && rc == PROV_OK; i++)
        if (is_users_source(draft, &activity->paths.items[i]))
            rc = add_names_in_file(names, source, activity->paths.items[i].path);
    prov__strings_sort(names);
    return rc;
}

/* ---- The requirements ---- */

/* Imports by a full name do not search inside a package. */
static bool is_users_search_folder(const prov__draft *draft, const prov__listed *listed)
{
    if (!listed->path || !listed->is_for_modules || is_installed(listed->path))
        return false;
    if (prov__path_never_counts(draft, listed->path))
        return false;
    return strcmp(listed->path, draft->scope->folder) == 0 || !prov__is_package(listed->path);
}

/* A path that the run touched has its requirement already. */
static int require_absent(prov__draft *draft, const prov__listed *listed, const char *name)
{
    char *path;
    int rc;

    if ((rc = prov__path_join(&path, listed->path, name)) < 0)
        return rc;

    bool is_settled =
        prov__activity_find(draft->activity, path) || prov__scope_cleared_at(draft->scope, path);
    if (!is_settled && !prov__stamp_now(path).mode)
        rc = prov__draft_set(draft, NULL, path, listed->route, prov__state_value(0, NULL, NULL));
    free(path);
    return rc;
}

static int require_all_absent(prov__draft *draft, const prov__strings *names)
{
    const prov__activity *activity = draft->activity;
    int rc = PROV_OK;

    for (size_t i = 0; i < activity->listings.count && rc == PROV_OK; i++) {
        const prov__listed *listed = &activity->listings.items[i];

        if (!is_users_search_folder(draft, listed))
            continue;
        for (size_t k = 0; k < names->count && rc == PROV_OK; k++)
            rc = require_absent(draft, listed, names->items[k]);
    }
    return rc;
}

int prov__conclude_import_names(prov__draft *draft)
{
    const prov__known_fact *source = prov__known_first(PROV__FACT_SOURCE_FILE);
    prov__strings names = {0};

    if (!source || draft->activity->imports.count == 0)
        return PROV_OK;

    int rc = list_imported_names(&names, draft, source);
    if (rc == PROV_OK)
        rc = require_all_absent(draft, &names);
    prov__strings_clear(&names);
    return rc;
}
