/* Steps on nodes and stores that several commands share. */
#include "print.h"

#include <stdlib.h>

int cli_with_node(cli_call *call, int (*use)(cli_call *call, prov_node *node))
{
    prov_node *node;
    int rc = prov_node_load(&node, call->store, call->arguments[0]);
    if (rc == PROV_OK)
        rc = use(call, node);
    prov_node_free(node);
    return rc;
}

int cli_end_batch(prov_store *store, int rc)
{
    if (rc >= 0)
        return prov_store_commit(store);
    char *cause = cli_format("%s", prov_error_message());
    prov_store_rollback(store);
    prov_error_set(rc, "%s", cause);
    free(cause);
    return rc;
}

int cli_load_output(prov_node **out, prov_node *process, const char *name)
{
    char *text;
    json_t *labels = NULL;
    if (prov_node_get_json(&text, process, "outputs") == PROV_OK)
        (void)cli_json_adopt(&labels, text);
    json_t *path = cli_require(prov_json_from_bytes(name));
    const char *label = cli_json_text(labels, json_string_value(path));
    int rc = prov_node_output(out, process, *label ? label : name);
    json_decref(path);
    json_decref(labels);
    return rc;
}
