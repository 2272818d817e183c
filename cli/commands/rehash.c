#include "print.h"

#include <inttypes.h>

static int rehash_named(int64_t *changed, const cli_call *call)
{
    int rc = prov_store_begin(call->store);
    if (rc < 0)
        return rc;
    for (size_t i = 0; rc == PROV_OK && i < call->argument_count; i++) {
        prov_node *node;
        bool differed = false;
        if ((rc = prov_node_load(&node, call->store, call->arguments[i])) == PROV_OK)
            rc = prov_node_rehash(&differed, node);
        *changed += differed;
        prov_node_free(node);
    }
    return cli_end_batch(call->store, rc);
}

static int rehash(cli_call *call)
{
    int64_t changed = 0;
    int rc = call->argument_count ? rehash_named(&changed, call)
                                  : prov_store_rehash(&changed, call->store);
    if (rc < 0)
        return rc;
    if (call->json)
        cli_line("{\"changed\": %" PRId64 "}", changed);
    else
        cli_line("%s changed", cli_count(changed, "hash").text);
    return PROV_OK;
}

const cli_command command_rehash = {
    .name = "rehash",
    .purpose = CLI_CACHE,
    .summary = "Compute the hashes of stored nodes afresh",
    .description = "Brings a store to the current hash scheme, so that its results are found "
                   "again. It is safe to interrupt and to repeat, and what was invalidated stays "
                   "so.",
    .arguments = {{"NODE", "Only this node; by default all", .optional = true, .repeats = true}},
    .json = "Print {changed}: how many hashes differed",
    .examples = {{"prov rehash", "Rehash the whole store"}},
    .needs = CLI_STORE_UPDATE,
    .run = rehash,
};
