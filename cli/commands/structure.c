#include "print.h"

#include <inttypes.h>
#include <string.h>

static int add_structure(cli_call *call)
{
    prov_node *node;
    json_t *description = NULL;
    int rc;
    if ((rc = prov_structure_read(&node, call->store, call->arguments[0])) == PROV_OK &&
        (rc = prov_node_store(node)) == PROV_OK) {
        if (!call->json)
            cli_line("%" PRId64, prov_node_id(node));
        else if ((rc = cli_node_json(&description, node)) == PROV_OK)
            rc = cli_print_json(description);
    }
    json_decref(description);
    prov_node_free(node);
    return rc;
}

const cli_command command_structure_add = {
    .name = "structure add",
    .purpose = CLI_KEEP,
    .summary = "Store a structure from an XYZ or POSCAR file",
    .description = "The format is told by the content. Prints the new node's id.",
    .arguments = {{"FILE", "One structure, with lengths in angstrom"}},
    .json = "Print the node, as 'show' describes it",
    .examples = {{"prov structure add POSCAR", "Store it for use as structure=@ID"}},
    .needs = CLI_STORE_CREATE,
    .run = add_structure,
};

static int write_node(cli_call *call, prov_node *node)
{
    char *text;
    int rc = prov_structure_format(&text, node,
                                   cli_flag(call, "format") ? cli_value(call, "format") : "xyz");
    if (rc == PROV_OK && call->json) {
        json_t *string = cli_require(json_string(text));
        rc = cli_print_json(string);
        json_decref(string);
    } else if (rc == PROV_OK) {
        rc = cli_write_contents(text, strlen(text), NULL);
    }
    prov_free(text);
    return rc;
}

static int write_structure(cli_call *call)
{
    return cli_with_node(call, write_node);
}

static const cli_option options[] = {
    {.name = "format",
     .value = "FORMAT",
     .choices = "xyz|poscar",
     .help = "Extended XYZ by default"},
    {0},
};

const cli_command command_structure_write = {
    .name = "structure write",
    .purpose = CLI_LOOK,
    .summary = "Print a structure as an XYZ or POSCAR file",
    .description = "Every number is exact, so reading the file back gives the same hash.",
    .arguments = {{"NODE", CLI_NODE_HELP}},
    .options = options,
    .json = "Print the file as a JSON string",
    .examples = {{"prov structure write 1 --format poscar > POSCAR", "Hand a structure to VASP"}},
    .needs = CLI_STORE_READ,
    .run = write_structure,
};
