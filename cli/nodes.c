#include "nodes.h"

#include <sys/stat.h>

#include <prov/base.h>
#include <prov/explain.h>
#include <prov/json.h>
#include <prov/link.h>
#include <prov/node.h>
#include <prov/validity.h>

#include "json_read.h"
#include "require.h"

int cli_load_node(prov_node **out, prov_store *store, const char *word)
{
    int rc = prov_node_load(out, store, word);
    if (rc != PROV_EINVAL && rc != PROV_ENOTFOUND)
        return rc;

    struct stat status;
    bool is_file = stat(word, &status) == 0;

    if (rc == PROV_EINVAL && is_file)
        return prov_node_find_by_content(out, store, word);
    if (rc == PROV_EINVAL)
        return prov_error_set(rc,
                              "'%s' names no node or file; give an id, at least four digits of a "
                              "UUID, 'last', or a path",
                              word);
    if (is_file)
        return prov_error_set(rc, "there is no node '%s'; for the file, write './%s'", word, word);
    return rc;
}

bool cli_names_file(prov_store *store, const char *word)
{
    prov_node *node;
    int rc = prov_node_load(&node, store, word);

    prov_node_free(node);
    return rc == PROV_EINVAL;
}

int cli_each_named(prov_store *store, const char *word, prov_node_fn *visit, void *context)
{
    struct stat status;
    prov_node *node;
    int rc;

    if (stat(word, &status) == 0 && cli_names_file(store, word))
        return prov_node_each_by_content(store, word, visit, context);

    if ((rc = cli_load_node(&node, store, word)) < 0)
        return rc;
    rc = visit(node, context);
    prov_node_free(node);
    return rc;
}

int cli_load_process(prov_node **out, prov_store *store, const char *word)
{
    prov_node *maker;
    int rc;

    if ((rc = cli_load_node(out, store, word)) < 0 || !cli_names_file(store, word))
        return rc;

    rc = prov_node_creator(&maker, *out);
    if (rc == PROV_ENOTFOUND)
        return PROV_OK;
    prov_node_free(*out);
    *out = maker;
    return rc;
}

typedef int node_loader(prov_node **out, prov_store *store, const char *word);

static int with_loaded(cli_call *call, node_loader *load, cli_node_command_fn *use)
{
    prov_node *node;
    int rc;

    if ((rc = load(&node, call->store, call->arguments[0])) < 0)
        return rc;

    int result = use(call, node);
    prov_node_free(node);
    return result;
}

int cli_with_node(cli_call *call, cli_node_command_fn *use)
{
    return with_loaded(call, cli_load_node, use);
}

int cli_with_process(cli_call *call, cli_node_command_fn *use)
{
    return with_loaded(call, cli_load_process, use);
}

int cli_load_output(prov_node **out, prov_node *process, const char *name)
{
    /* A command maps the path of each output to its label. Other processes have no such map. */
    json_t *labels = NULL;
    char *text;
    if (prov_node_get_json(&text, process, "outputs") == PROV_OK)
        (void)cli_json_adopt(&labels, text);

    json_t *path = cli_require(prov_json_from_bytes(name));
    const char *label = cli_json_text(labels, json_string_value(path));
    int rc = prov_node_output(out, process, *label ? label : name);

    json_decref(path);
    json_decref(labels);
    return rc;
}

bool cli_rests_on_acceptance(prov_node *node)
{
    const char *uuid;

    return prov_node_cached_from(node) &&
           prov_node_get_str(&uuid, node, "outcome.accepted.0.uuid") == PROV_OK;
}
