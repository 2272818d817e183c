#include "process/registry.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/arguments.h"
#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "node/create.h"
#include "node/node.h"
#include "process/plugin_check.h"

#define ANY_KIND 0

static const struct {
    const char *name;
    size_t table_size;
} kinds[] = {
    [ANY_KIND] = {.name = "plugin"},
    [PROV_PLUGIN_DATA_TYPE] = {.name = "data type", .table_size = sizeof(prov_data_type)},
    [PROV_PLUGIN_CALCULATION] = {.name = "calculation",
                                 .table_size = sizeof(prov_calculation_type)},
    [PROV_PLUGIN_PARSER] = {.name = "parser", .table_size = sizeof(prov_parser)},
    [PROV_PLUGIN_WORKFLOW] = {.name = "workflow", .table_size = sizeof(prov_workflow_type)},
    [PROV_PLUGIN_SCHEDULER] = {.name = "scheduler", .table_size = sizeof(prov_scheduler)},
    [PROV_PLUGIN_TRANSPORT] = {.name = "transport", .table_size = sizeof(prov_transport)},
    [PROV_PLUGIN_REMOTE] = {.name = "remote", .table_size = sizeof(prov_remote_type)},
};

/* The guard covers the two variables that follow it. */
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static const prov__plugin *newest;
static size_t builtins_added;

const char *prov__plugin_kind_name(unsigned kind)
{
    return kinds[kind].name;
}

static const prov__plugin *search(const prov__plugin *list, unsigned kind, const char *name)
{
    for (const prov__plugin *plugin = list; plugin; plugin = plugin->next) {
        bool is_of_kind = kind == ANY_KIND || plugin->head.kind == kind;

        if (is_of_kind && strcmp(plugin->head.name, name) == 0)
            return plugin;
    }
    return NULL;
}

/* ---- Adding, with the guard held ---- */

static int copy_table(prov__plugin *out, const prov_plugin *given)
{
    size_t size = kinds[given->kind].table_size;
    int rc;

    if ((rc = prov__type_name_check(given->name, "a plugin")) < 0)
        return rc;
    if ((rc = prov__sized_copy(out, size, given, sizeof *given, given->name)) < 0)
        return rc;
    return prov__plugin_check(out, kinds[given->kind].name);
}

static int add_new(const prov_plugin *given, const char *origin)
{
    size_t origin_size = strlen(origin) + 1;
    int rc;

    /* The origin is kept right behind the struct. */
    prov__plugin *plugin = calloc(1, sizeof *plugin + origin_size);
    if (!plugin)
        return prov__fail_memory();
    if ((rc = copy_table(plugin, given)) < 0) {
        free(plugin);
        return rc;
    }

    plugin->given = given;
    plugin->origin = memcpy(plugin + 1, origin, origin_size);
    plugin->next = newest;
    newest = plugin;
    return PROV_OK;
}

static int add(const prov_plugin *given, const char *origin)
{
    if (!given->name || given->kind == ANY_KIND)
        return prov__fail(PROV_EINVAL,
                          "a plugin's table must begin with PROV_PARSER() or its like");
    if (given->kind >= PROV__COUNT(kinds))
        return prov__fail(PROV_EVERSION,
                          "the plugin '%s' is of a kind that prov " PROV_VERSION
                          " lacks; upgrade prov",
                          given->name);

    const prov__plugin *known = search(newest, given->kind, given->name);
    if (!known)
        return add_new(given, origin);
    if (known->given != given)
        return prov__fail(PROV_EEXISTS, "there is already a %s '%s' (%s); choose another name",
                          kinds[given->kind].name, given->name, known->origin);
    return PROV_OK;
}

/* After a failure, the next call goes on where this one stopped. */
static int add_missing_builtins(void)
{
    int rc;

    while (prov__builtin_plugins[builtins_added]) {
        if ((rc = add(prov__builtin_plugins[builtins_added], "built in")) < 0)
            return rc;
        builtins_added++;
    }
    return PROV_OK;
}

/* ---- Taking the guard ---- */

int prov__plugins(const prov__plugin **out)
{
    pthread_mutex_lock(&guard);
    int rc = add_missing_builtins();
    *out = newest;
    pthread_mutex_unlock(&guard);
    return rc;
}

/* `tables` ends with NULL. The built-in plugins come first, so that none can take their names. */
static int register_tables(const prov_plugin *const *tables, const char *origin)
{
    pthread_mutex_lock(&guard);
    int rc = add_missing_builtins();
    for (size_t i = 0; tables[i] && rc == PROV_OK; i++)
        rc = add(tables[i], origin);
    pthread_mutex_unlock(&guard);
    return rc;
}

int prov_plugin_register(const prov_plugin *plugin)
{
    const prov_plugin *tables[] = {plugin, NULL};

    if (!plugin)
        return prov__fail_null();
    return register_tables(tables, "this program");
}

/* ---- Loading ---- */

static int find_exported_tables(const prov_plugin *const **out, void *library, const char *path)
{
    const int *interface = dlsym(library, "prov_plugin_interface");

    *out = dlsym(library, "prov_plugins");
    if (!interface || !*out)
        return prov__fail(PROV_EINVAL, "'%s' is not a prov plugin: it lacks PROV_EXPORT_PLUGINS",
                          path);
    if (*interface > PROV_PLUGIN_INTERFACE)
        return prov__fail(PROV_EVERSION,
                          "'%s' is for plugin interface %d, newer than %d; upgrade prov", path,
                          *interface, PROV_PLUGIN_INTERFACE);
    return PROV_OK;
}

int prov__plugin_load(const char *path)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    const prov_plugin *const *tables;
    int rc;

    if (!library)
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot be loaded as a plugin (%s); rebuild or remove it", path,
                          dlerror());
    if ((rc = find_exported_tables(&tables, library, path)) < 0) {
        dlclose(library);
        return rc;
    }

    /* From here on the library stays, as some of its tables may be added even if one fails. */
    if ((rc = register_tables(tables, path)) < 0)
        return prov__fail(rc, "in '%s': %s", path, prov_error_message());
    return PROV_OK;
}

/* The plugin "a.b" is in the first file a.so on PROV_PLUGIN_PATH. It is no error if there is
 * none. */
static int load_file_for(const char *name)
{
    int stem_length = (int)strcspn(name, "./");
    const char *folder = getenv("PROV_PLUGIN_PATH");

    while (folder && *folder) {
        int length = (int)strcspn(folder, ":");
        char *path;
        int rc;

        if ((rc = prov__string_printf(&path, "%.*s/%.*s.so", length, folder, stem_length, name)) <
            0)
            return rc;

        bool found = length > 0 && access(path, F_OK) == 0;
        if (found)
            rc = prov__plugin_load(path);
        free(path);
        if (found)
            return rc;

        folder += length;
        if (*folder == ':')
            folder++;
    }
    return PROV_OK;
}

int prov__plugin_find(const prov__plugin **out, prov_plugin_kind kind, const char *name)
{
    const prov__plugin *list;
    int rc;

    *out = NULL;
    if ((rc = prov__plugins(&list)) < 0)
        return rc;

    if (!search(list, ANY_KIND, name)) {
        if ((rc = load_file_for(name)) < 0)
            return rc;
        if ((rc = prov__plugins(&list)) < 0)
            return rc;
    }

    *out = search(list, kind, name);
    if (!*out)
        return prov__fail(
            PROV_ENOTFOUND,
            "there is no %s '%s'; see 'prov plugin list', or put %.*s.so on PROV_PLUGIN_PATH",
            kinds[kind].name, name, (int)strcspn(name, "."), name);
    return PROV_OK;
}
