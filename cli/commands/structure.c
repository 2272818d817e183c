/* prov structure: reading and writing files of atomic structures. */
#include <inttypes.h>
#include <string.h>

#include <prov/json.h>

#include "command.h"
#include "nodes.h"
#include "options.h"
#include "print/json.h"
#include "print/text.h"
#include "require.h"

static int read_structure(prov_node **out, const cli_call *call)
{
    const char *path = call->arguments[0];
    int64_t frame = 0;
    int rc;

    if (!cli_flag(call, "frame"))
        return prov_structure_read(out, call->store, path);
    if ((rc = cli_integer_value(&frame, call, "frame", INT32_MIN)) < 0)
        return rc;
    return prov_structure_read_frame(out, call->store, path, frame);
}

static int run_structure_add(cli_call *call)
{
    prov_node *node;
    int rc;

    if ((rc = read_structure(&node, call)) < 0)
        return rc;
    if ((rc = prov_node_store(node)) < 0)
        goto done;

    if (call->json)
        rc = cli_print_node_json(node);
    else
        cli_line("%" PRId64, prov_node_id(node));
done:
    prov_node_free(node);
    return rc;
}

static const cli_option add_options[] = {
    {.name = "frame",
     .value = "N",
     .help = "Read this frame of many: 0 is the first, and -1 the last"},
    {0},
};

const cli_command command_structure_add = {
    .name = "structure add",
    .purpose = CLI_KEEP,
    .summary = "Store a structure from an XYZ or POSCAR file",
    .description = "The format is told by the content. Prints the new node's id.",
    .arguments = {{.name = "FILE", .help = "A structure, with lengths in angstrom"}},
    .options = add_options,
    .json = "Print the node, as 'show' describes it",
    .examples = {{.line = "prov structure add POSCAR",
                  .help = "Store it for use as structure=@ID"}},
    .needs = CLI_STORE_CREATE,
    .run = run_structure_add,
};

static int print_structure(cli_call *call, prov_node *node)
{
    char *text;
    int rc;

    if ((rc = prov_structure_format(&text, node, cli_value_or(call, "format", "xyz"))) < 0)
        return rc;

    if (call->json) {
        json_t *string = cli_require(json_string(text));
        rc = cli_print_json(string);
        json_decref(string);
    } else {
        rc = cli_write_contents(text, strlen(text), NULL);
    }
    prov_free(text);
    return rc;
}

static int run_structure_write(cli_call *call)
{
    return cli_with_node(call, print_structure);
}

static const cli_option write_options[] = {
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
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP}},
    .options = write_options,
    .json = "Print the file as a JSON string",
    .examples = {{.line = "prov structure write 1 --format poscar > POSCAR",
                  .help = "Hand a structure to VASP"}},
    .needs = CLI_STORE_READ,
    .run = run_structure_write,
};
