#include "node_json.h"

#include "json_read.h"
#include "require.h"

int cli_node_json(json_t **out, prov_node *node)
{
    char *text;
    int rc;

    *out = NULL;
    if ((rc = prov_node_describe(&text, node)) < 0)
        return rc;
    return cli_json_adopt(out, text);
}

static int collect_link(prov_link_type type, const char *label, prov_node *other, void *links)
{
    json_t *link = json_pack("{ss ss sI ss}", "type", prov_link_type_name(type), "label", label,
                             "id", (json_int_t)prov_node_id(other), "uuid", prov_node_uuid(other));
    json_array_append_new(links, cli_require(link));
    return PROV_OK;
}

int cli_json_add_links(json_t *described, prov_node *node, prov_direction direction)
{
    json_t *links = cli_require(json_array());
    int rc = prov_node_each_link(node, direction, PROV_LINKS_ALL, collect_link, links);
    json_object_set_new(described, direction == PROV_INCOMING ? "incoming" : "outgoing", links);
    return rc;
}
