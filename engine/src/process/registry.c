/* The plugins that this program knows. The list only grows, and nothing is ever unloaded. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "job/job.h"
#include "node/hash.h"
#include "process/registry.h"

static const struct {
    const char *name;
    size_t size;
} kinds[] = {{"plugin", 0},
             {"data type", sizeof(prov_data_type)},
             {"calculation", sizeof(prov_calculation_type)},
             {"parser", sizeof(prov_parser)},
             {"workflow", sizeof(prov_workflow_type)},
             {"scheduler", sizeof(prov_scheduler)},
             {"transport", sizeof(prov_transport)},
             {"remote", sizeof(prov_remote_type)}};

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static const prov__plugin *newest;
static size_t builtins_added;

const char *prov__plugin_kind_name(unsigned kind)
{
    return kinds[kind].name;
}

static int check_ports(const prov_port *ports, const char *owner)
{
    int rc = PROV_OK;

    for (const prov_port *port = ports; port && port->name && rc == PROV_OK; port++) {
        json_t *value = NULL;

        if ((rc = prov__label_check(port->name)) == PROV_OK && port->default_json)
            rc = prov_json_parse(&value, port->default_json, "its default");
        json_decref(value);
        if (rc == PROV_OK &&
            (strstr(port->name, "__") || port->flags > (PROV_PORT_OPTIONAL | PROV_PORT_NAMESPACE)))
            rc = prov__fail(PROV_EINVAL, "its name holds '__', or it has unknown flags");
        for (const prov_port *other = ports; other < port && rc == PROV_OK; other++)
            if (strcmp(other->name, port->name) == 0)
                rc = prov__fail(PROV_EINVAL, "it is declared twice");
        if (rc < 0)
            rc = prov__fail(rc, "the port '%s' of the plugin '%s' is wrong: %s", port->name, owner,
                            prov_error_message());
    }
    return rc;
}

static int check_process(const char *name, const prov_port *inputs, const prov_port *outputs,
                         const prov_exit_code *codes)
{
    int rc;

    for (const prov_exit_code *code = codes; code && code->status; code++)
        if (code->status < PROV__EXIT_FIRST_OWN)
            return prov__fail(PROV_EINVAL,
                              "exit code %d of the plugin '%s' is prov's own; start at %d",
                              (int)code->status, name, PROV__EXIT_FIRST_OWN);
    if ((rc = check_ports(inputs, name)) < 0 || (rc = check_ports(outputs, name)) < 0)
        return rc;
    return prov__exit_codes_check(codes, name);
}

static int check(const prov__plugin *p)
{
    unsigned kind = p->head.kind;
    const char *name = p->head.name;

    if ((kind == PROV_PLUGIN_CALCULATION && !(p->calculation.prepare && p->calculation.parser)) ||
        (kind == PROV_PLUGIN_REMOTE && !(p->remote.open && p->remote.close && p->remote.get &&
                                         p->remote.put && !p->remote.list == !p->remote.remove)) ||
        (kind == PROV_PLUGIN_PARSER && !p->parser.parse) ||
        (kind == PROV_PLUGIN_WORKFLOW && !p->workflow.run) ||
        (kind == PROV_PLUGIN_SCHEDULER &&
         !(p->scheduler.submit && p->scheduler.poll && p->scheduler.cancel)) ||
        (kind == PROV_PLUGIN_TRANSPORT && !p->transport.run))
        return prov__fail(PROV_EINVAL,
                          "the %s '%s' lacks a field that <prov/plugin.h> marks as required",
                          kinds[kind].name, name);
    if (kind == PROV_PLUGIN_CALCULATION)
        return check_process(name, p->calculation.inputs, p->calculation.outputs,
                             p->calculation.exit_codes);
    if (kind == PROV_PLUGIN_WORKFLOW)
        return check_process(name, p->workflow.inputs, p->workflow.outputs, p->workflow.exit_codes);
    return PROV_OK;
}

static const prov__plugin *search(const prov__plugin *p, unsigned kind, const char *name)
{
    while (p && !((!kind || p->head.kind == kind) && strcmp(p->head.name, name) == 0))
        p = p->next;
    return p;
}

/* With the guard held. */
static int add(const prov_plugin *given, const char *origin)
{
    const prov__plugin *known;
    prov__plugin *p;
    int rc;

    if (!given->name || given->kind == 0)
        return prov__fail(PROV_EINVAL,
                          "a plugin's table must begin with PROV_PARSER() or its like");
    if (given->kind >= PROV__COUNT(kinds))
        return prov__fail(PROV_EVERSION,
                          "the plugin '%s' is of a kind that prov " PROV_VERSION
                          " lacks; upgrade prov",
                          given->name);
    if ((known = search(newest, given->kind, given->name)))
        return known->given == given
                   ? PROV_OK
                   : prov__fail(PROV_EEXISTS,
                                "there is already a %s '%s' (%s); choose another name",
                                kinds[given->kind].name, given->name, known->origin);
    if (!(p = calloc(1, sizeof *p + strlen(origin) + 1)))
        return prov__fail_memory();
    if ((rc = prov__type_name_check(given->name, "a plugin")) < 0 ||
        (rc = prov__sized_copy(p, kinds[given->kind].size, given, sizeof *given, given->name)) <
            0 ||
        (rc = check(p)) < 0) {
        free(p);
        return rc;
    }
    p->given = given;
    p->origin = memcpy(p + 1, origin, strlen(origin) + 1);
    p->next = newest;
    newest = p;
    return PROV_OK;
}

static int add_all(const prov__plugin **list, const prov_plugin *const *tables, const char *origin)
{
    int rc = PROV_OK;

    pthread_mutex_lock(&guard);
    while (prov__builtin_plugins[builtins_added] &&
           (rc = add(prov__builtin_plugins[builtins_added], "built in")) == PROV_OK)
        builtins_added++;
    for (; tables && *tables && rc == PROV_OK; tables++)
        rc = add(*tables, origin);
    if (list)
        *list = newest;
    pthread_mutex_unlock(&guard);
    return rc;
}

int prov__plugins(const prov__plugin **out)
{
    return add_all(out, NULL, NULL);
}

int prov_plugin_register(const prov_plugin *plugin)
{
    return plugin ? add_all(NULL, (const prov_plugin *[]){plugin, NULL}, "this program")
                  : prov__fail_null();
}

int prov__plugin_load(const char *path)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    const int *interface = library ? dlsym(library, "prov_plugin_interface") : NULL;
    const prov_plugin *const *tables = library ? dlsym(library, "prov_plugins") : NULL;
    int rc;

    if (!library)
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot be loaded as a plugin (%s); rebuild or remove it", path,
                          dlerror());
    if (!interface || !tables)
        rc = prov__fail(PROV_EINVAL, "'%s' is not a prov plugin: it lacks PROV_EXPORT_PLUGINS",
                        path);
    else if (*interface > PROV_PLUGIN_INTERFACE)
        rc = prov__fail(PROV_EVERSION,
                        "'%s' is for plugin interface %d, newer than %d; upgrade prov", path,
                        *interface, PROV_PLUGIN_INTERFACE);
    else
        return (rc = add_all(NULL, tables, path)) < 0
                   ? prov__fail(rc, "in '%s': %s", path, prov_error_message())
                   : rc;
    dlclose(library);
    return rc;
}

static int load_for(const char *name)
{
    int stem = (int)strcspn(name, "./");

    for (const char *at = getenv("PROV_PLUGIN_PATH"); at && *at;) {
        int length = (int)strcspn(at, ":"), rc;
        bool found;
        char *path;

        if ((rc = prov__string_printf(&path, "%.*s/%.*s.so", length, at, stem, name)) < 0)
            return rc;
        if ((found = length > 0 && access(path, F_OK) == 0))
            rc = prov__plugin_load(path);
        free(path);
        if (found)
            return rc;
        at += length + (at[length] == ':');
    }
    return PROV_OK;
}

int prov__plugin_find(const prov__plugin **out, prov_plugin_kind kind, const char *name)
{
    const prov__plugin *list;
    int rc = prov__plugins(&list);

    if (rc == PROV_OK && !search(list, 0, name) && (rc = load_for(name)) == PROV_OK)
        rc = prov__plugins(&list);
    *out = rc < 0 ? NULL : search(list, kind, name);
    if (rc == PROV_OK && !*out)
        rc = prov__fail(
            PROV_ENOTFOUND,
            "there is no %s '%s'; see 'prov plugin list', or put %.*s.so on PROV_PLUGIN_PATH",
            kinds[kind].name, name, (int)strcspn(name, "."), name);
    return rc;
}

int prov__data_type_apply(prov_node *node)
{
    static const char *const plain[] = {"dict", "float",  "int",   "str",  "bool",  "list",
                                        "file", "folder", "array", "code", "remote"};
    const char *name = node->type + strlen("data.");
    const prov__plugin *p;
    char *json = NULL;
    json_t *extra;
    int rc;

    for (size_t i = 0; i < PROV__COUNT(plain); i++)
        if (strcmp(name, plain[i]) == 0)
            return PROV_OK;
    if ((rc = prov__plugin_find(&p, PROV_PLUGIN_DATA_TYPE, name)) < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;
    for (const char *const *key = p->data.ignored_attributes; key && *key && rc == PROV_OK; key++)
        rc = prov_node_ignore_attribute(node, *key);
    if (rc == PROV_OK && p->data.hash_extra && (rc = p->data.hash_extra(&json, node)) == PROV_OK &&
        json && (rc = prov_json_parse(&extra, json, name)) == PROV_OK)
        rc = prov__recipe_set(node, PROV__HASH_EXTRA, extra);
    free(json);
    return rc;
}
