/* The commands that explain a result: prov why, prov lineage and prov impact. */
#include <inttypes.h>
#include <sys/stat.h>

#include <prov/explain.h>

#include "command.h"
#include "json_read.h"
#include "node_json.h"
#include "nodes.h"
#include "print/columns.h"
#include "print/differences.h"
#include "print/json.h"
#include "print/listing.h"
#include "print/messages.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"

#define SUBJECT_HELP "A node; or a file or folder, which is found by its contents"

/* Load what a command is asked about. A file or folder of that name comes before a node. */
static int load_subject(prov_node **out, prov_store *store, const char *name)
{
    struct stat status;
    if (stat(name, &status) == 0)
        return prov_node_find_by_content(out, store, name);
    return cli_load_node(out, store, name);
}

static int with_subject(cli_call *call, cli_node_command_fn *use)
{
    prov_node *node;
    int rc;

    if ((rc = load_subject(&node, call->store, call->arguments[0])) < 0)
        return rc;

    int result = use(call, node);
    prov_node_free(node);
    return result;
}

/* Say which calculation did the work of a clone. Prints nothing if `source` is no object. */
static void print_source(const json_t *source)
{
    const json_t *id = json_object_get(source, "id");

    if (json_is_integer(id))
        cli_line("  really ran as node %" JSON_INTEGER_FORMAT ", %s, by %s", json_integer_value(id),
                 cli_json_time(json_object_get(source, "created")).text,
                 cli_json_text(source, "user"));
    else if (json_is_object(source))
        cli_line("  really ran as %s, which is not in this store", cli_json_text(source, "uuid"));
}

/* ---- prov why ---- */

static void print_answer(prov_node *node, const json_t *answer)
{
    cli_put_node(node);
    cli_end_line();

    bool hit = cli_json_flag(answer, "hit");
    cli_put(hit ? CLI_GOOD : CLI_WARN, "  %s: ", hit ? "hit" : "miss");
    cli_line("%s", cli_json_text(answer, "message"));
    print_source(json_object_get(answer, "source"));
    if (hit)
        cli_line("  saved %s", cli_duration(cli_json_number(answer, "seconds_saved")).text);

    const char *why_not_cached = cli_json_text(answer, "not_cached");
    if (*why_not_cached)
        cli_line("  not cached: %s", why_not_cached);

    const json_t *differences = json_object_get(answer, "differences");
    if (json_array_size(differences) > 0) {
        int64_t nearest = cli_json_integer(answer, "nearest");
        cli_heading(cli_phrase_of("Changes since node %" PRId64, nearest).text);
        cli_print_differences(differences, 2);
    }
}

static int explain_miss(cli_call *call, prov_node *node)
{
    char *text;
    json_t *answer;
    int rc;

    if ((rc = prov_node_why(&text, node)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);

    if ((rc = cli_json_adopt(&answer, text)) < 0)
        return rc;
    print_answer(node, answer);
    json_decref(answer);
    return PROV_OK;
}

static int run_why(cli_call *call)
{
    return with_subject(call, explain_miss);
}

const cli_command command_why = {
    .name = "why",
    .purpose = CLI_EXPLAIN,
    .summary = "Say why a calculation ran instead of being served",
    .description = "Finds the nearest earlier calculation and says what differs: an argument, a "
                   "variable, the program, an attribute, or the lines of a file. It also says when "
                   "a match exists but is invalid, failed, evicted or disabled. An output stands "
                   "for the calculation that made it.",
    .arguments = {{.name = "NODE|FILE", .help = SUBJECT_HELP}},
    .json = "Print {hit, reason, message, nearest, differences, source, seconds_saved, not_cached}",
    .examples = {{.line = "prov why last", .help = "Explain the newest miss"}},
    .needs = CLI_STORE_READ,
    .run = run_why,
};

/* ---- prov lineage ---- */

static int add_input_row(prov_link_type type, const char *label, prov_node *input, void *table)
{
    (void)type;
    prov_node *creator;

    int rc = prov_node_creator(&creator, input);
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;

    cli_table_cell(table, CLI_DIM, "%s", label);
    cli_table_cell(table, CLI_NAME, "%" PRId64, prov_node_id(input));
    cli_table_cell(table, CLI_PLAIN, "%s", cli_node_summary(input).text);
    if (creator)
        cli_table_cell(table, CLI_PLAIN, "made by %" PRId64, prov_node_id(creator));
    else
        cli_table_cell(table, CLI_DIM, "a first input");

    prov_node_free(creator);
    return cli_table_end_row(table);
}

static int print_source_of_clone(prov_node *clone)
{
    char *text;
    json_t *answer;
    int rc;

    if ((rc = prov_node_why(&text, clone)) < 0)
        return rc;
    if ((rc = cli_json_adopt(&answer, text)) < 0)
        return rc;

    print_source(json_object_get(answer, "source"));
    json_decref(answer);
    return PROV_OK;
}

/* Say who ran a calculation, and when. For a clone, that is the calculation that really ran. */
static int print_who_ran(prov_node *calculation)
{
    json_t *described;
    int rc;

    if (prov_node_cached_from(calculation))
        return print_source_of_clone(calculation);

    if ((rc = cli_node_json(&described, calculation)) < 0)
        return rc;
    cli_line("  ran %s, by %s", cli_time(prov_node_created(calculation)).text,
             cli_json_text(described, "user"));
    json_decref(described);
    return PROV_OK;
}

typedef struct lineage_page {
    bool has_title; /* a line that names the data which was asked about */
    bool has_calculation;
} lineage_page;

static int print_if_calculation(prov_node *node, void *context)
{
    lineage_page *page = context;
    int rc;

    if (prov_node_kind(node) == PROV_DATA)
        return PROV_OK;

    if (page->has_title || page->has_calculation)
        cli_end_line();
    page->has_calculation = true;

    cli_put_node(node);
    cli_end_line();
    if ((rc = print_who_ran(node)) < 0)
        return rc;

    cli_table inputs = {.indent = 2, .right = CLI_COLUMN(1)};
    rc = prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_INPUT, add_input_row, &inputs);
    cli_table_finish(&inputs);
    return rc;
}

static int print_lineage_page(prov_node *node)
{
    bool is_data = prov_node_kind(node) == PROV_DATA;
    lineage_page page = {.has_title = is_data};
    int rc;

    if (is_data) {
        cli_put_node(node);
        cli_end_line();
    }
    if ((rc = prov_node_lineage(node, print_if_calculation, &page)) < 0)
        return rc;

    if (is_data && !page.has_calculation)
        cli_line("  a first input: no recorded calculation made it");
    return PROV_OK;
}

static int add_with_links(prov_node *node, void *array)
{
    json_t *described = NULL;
    int rc;

    if ((rc = cli_node_json(&described, node)) < 0)
        goto done;
    if ((rc = cli_json_add_links(described, node, PROV_INCOMING)) < 0)
        goto done;
    rc = cli_array_add(array, described);
done:
    json_decref(described);
    return rc;
}

static int print_lineage(cli_call *call, prov_node *node)
{
    if (!call->json)
        return print_lineage_page(node);

    cli_array array = {0};
    int rc;
    if ((rc = prov_node_lineage(node, add_with_links, &array)) < 0)
        return rc;
    cli_array_finish(&array);
    return PROV_OK;
}

static int run_lineage(cli_call *call)
{
    return with_subject(call, print_lineage);
}

const cli_command command_lineage = {
    .name = "lineage",
    .purpose = CLI_EXPLAIN,
    .summary = "Show how a file or node was made",
    .description = "Prints each calculation behind it, nearest first, with who ran it and its "
                   "inputs, back through separate runs to the first inputs. A file is known by its "
                   "contents, so it can have been renamed or copied.",
    .arguments = {{.name = "NODE|FILE", .help = SUBJECT_HELP}},
    .json = "Print an array of the data and calculations, each with its incoming links",
    .examples = {{.line = "prov lineage figure.png", .help = "How was this made?"}},
    .needs = CLI_STORE_READ,
    .run = run_lineage,
};

/* ---- prov impact ---- */

static int print_impact(cli_call *call, prov_node *node)
{
    cli_listing listing = {.json = call->json};

    int rc = prov_node_impact(node, cli_listing_add, &listing);
    if (rc == PROV_OK && !call->json && listing.count == 0)
        cli_tell("nothing depends on node %" PRId64, prov_node_id(node));
    return cli_listing_finish(&listing, rc);
}

static int run_impact(cli_call *call)
{
    return with_subject(call, print_impact);
}

const cli_command command_impact = {
    .name = "impact",
    .purpose = CLI_EXPLAIN,
    .summary = "List every result that depends on a node",
    .description = "Lists the data, calculations and workflows that depend on it or on its clones, "
                   "oldest first. 'prov invalidate --descendants' takes them out of use.",
    .arguments = {{.name = "NODE|FILE", .help = SUBJECT_HELP}},
    .json = "Print an array of nodes, as 'show' describes them",
    .examples = {{.line = "prov impact Cu.eam", .help = "Which results used this potential?"}},
    .needs = CLI_STORE_READ,
    .run = run_impact,
};
