/* prov rehash: computing the hashes of stored nodes afresh. */
#include <inttypes.h>

#include "command.h"
#include "nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "store.h"

/* Rehash one node, and add 1 to *changed if its hash differed. */
static int rehash_node(int64_t *changed, prov_store *store, const char *name)
{
    prov_node *node;
    int rc;

    if ((rc = cli_load_node(&node, store, name)) < 0)
        return rc;

    bool differed = false;
    rc = prov_node_rehash(&differed, node);
    if (differed)
        *changed += 1;
    prov_node_free(node);
    return rc;
}

static int rehash_arguments(int64_t *changed, const cli_call *call)
{
    int rc;

    if ((rc = prov_store_begin(call->store)) < 0)
        return rc;
    for (size_t i = 0; rc == PROV_OK && i < call->argument_count; i++)
        rc = rehash_node(changed, call->store, call->arguments[i]);
    return cli_end_batch(call->store, rc);
}

static int run_rehash(cli_call *call)
{
    int64_t changed = 0;
    int rc;

    if (call->argument_count > 0)
        rc = rehash_arguments(&changed, call);
    else
        rc = prov_store_rehash(&changed, call->store);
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
    .arguments = {{.name = "NODE",
                   .help = "Only this node; by default all",
                   .optional = true,
                   .repeats = true}},
    .json = "Print {changed}: how many hashes differed",
    .examples = {{.line = "prov rehash", .help = "Rehash the whole store"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_rehash,
};
