#include "cluster/left_file.h"

#include <inttypes.h>
#include <prov/json.h>
#include <prov/validity.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "node/handle.h"
#include "node/node.h"
#include "value/json_bytes.h"
#include "value/json_print.h"

#define EXTRA "left_on_computer"

int prov__left_file_note(prov_store *store, int64_t id, const char *name, size_t length)
{
    char *copy = strndup(name, length);
    prov_node *node = NULL;
    char *json = NULL;

    if (!copy)
        return prov__fail_memory();

    int rc = prov__value_hand_over(&json, prov__value_text(copy), PROV_OK);
    if (rc == PROV_OK)
        rc = prov_node_load_id(&node, store, id);
    if (rc == PROV_OK)
        rc = prov_node_set_extra(node, EXTRA, json);
    prov_node_free(node);
    free(json);
    free(copy);
    return rc;
}

static void warn_of(const prov_node *execution)
{
    const char *name = json_string_value(json_object_get(execution->extras, EXTRA));

    if (name)
        prov__notice(&execution->store->core,
                     "the job of node %" PRId64 " also made '%s', which was not brought back; "
                     "to get it, name it with -o or in \"out\"",
                     execution->id, name);
}

void prov__left_file_warn(prov_store *store, int64_t id)
{
    prov_node *node = NULL;
    prov_node *original = NULL;

    if (prov_node_load_id(&node, store, id) < 0)
        return;

    const char *uuid = prov_node_cached_from(node);
    if (!uuid)
        warn_of(node);
    else if (prov_node_load(&original, store, uuid) == PROV_OK)
        warn_of(original);
    prov_node_free(original);
    prov_node_free(node);
}
