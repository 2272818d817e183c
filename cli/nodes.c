#include "nodes.h"

#include "json_read.h"
#include "require.h"

int cli_with_node(cli_call *call, cli_node_command_fn *use)
{
    prov_node *node;
    int rc;

    if ((rc = prov_node_load(&node, call->store, call->arguments[0])) < 0)
        return rc;

    int result = use(call, node);
    prov_node_free(node);
    return result;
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
