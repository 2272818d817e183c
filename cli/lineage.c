#include "lineage.h"

#include <string.h>
#include <strings.h>

#include "json_read.h"
#include "print/messages.h"

#define CRATE_SUFFIX ".crate.zip"

int cli_load_lineage(prov_lineage **out, prov_store *store, const char *word)
{
    prov_node *node;
    int rc = prov_node_load(&node, store, word);

    if (rc == PROV_EINVAL)
        return prov_lineage_of_file(out, store, word);
    if (rc == PROV_OK)
        rc = prov_lineage_of_node(out, node);
    prov_node_free(node);
    return rc;
}

bool cli_names_crate(const char *path)
{
    size_t length = strlen(path);

    return length >= strlen(CRATE_SUFFIX) &&
           strcasecmp(path + length - strlen(CRATE_SUFFIX), CRATE_SUFFIX) == 0;
}

void cli_tell_warnings(const json_t *report)
{
    const json_t *warning;
    size_t i;

    json_array_foreach (json_object_get(report, "warnings"), i, warning) {
        const json_t *steps = json_object_get(warning, "steps");
        const char *first = json_string_value(json_array_get(steps, 0));
        const char *message = cli_json_text(warning, "message");

        if (json_array_size(steps) > 1)
            cli_tell("%s and %zu more: %s", first, json_array_size(steps) - 1, message);
        else if (first)
            cli_tell("%s: %s", first, message);
        else
            cli_tell("%s", message);
    }
}
