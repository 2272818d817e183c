/* why, lineage and impact. */
#include "print.h"

#include <inttypes.h>
#include <prov/explain.h>
#include <sys/stat.h>

#define SUBJECT_HELP "A node; or a file or folder, which is found by its contents"

static int with_subject(cli_call *call, int (*use)(cli_call *call, prov_node *node))
{
    const char *name = call->arguments[0];
    struct stat status;
    prov_node *node;
    int rc;
    if (stat(name, &status) == 0)
        rc = prov_node_find_by_content(&node, call->store, name);
    else if ((rc = prov_node_load(&node, call->store, name)) == PROV_EINVAL)
        rc = prov_error_set(PROV_ENOTFOUND, "'%s' is no file, id or UUID", name);
    if (rc == PROV_OK)
        rc = use(call, node);
    prov_node_free(node);
    return rc;
}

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

static void print_answer(prov_node *node, const json_t *answer)
{
    bool hit = json_is_true(json_object_get(answer, "hit"));
    const json_t *differences = json_object_get(answer, "differences");
    const char *withheld = cli_json_text(answer, "not_cached");
    cli_put_node(node);
    cli_end_line();
    cli_put(hit ? CLI_GOOD : CLI_WARN, "  %s: ", hit ? "hit" : "miss");
    cli_line("%s", cli_json_text(answer, "message"));
    print_source(json_object_get(answer, "source"));
    if (hit)
        cli_line("  saved %s",
                 cli_duration(json_number_value(json_object_get(answer, "seconds_saved"))).text);
    if (*withheld)
        cli_line("  not cached: %s", withheld);
    if (json_array_size(differences) > 0)
        cli_heading(cli_phrase_of("Changes since node %" JSON_INTEGER_FORMAT,
                                  json_integer_value(json_object_get(answer, "nearest")))
                        .text);
    cli_print_differences(differences, 2);
}

static int explain_miss(cli_call *call, prov_node *node)
{
    char *text;
    json_t *answer;
    int rc;
    if ((rc = prov_node_why(&text, node)) < 0 || (rc = cli_json_adopt(&answer, text)) < 0)
        return rc;
    if (call->json)
        rc = cli_print_json(answer);
    else
        print_answer(node, answer);
    json_decref(answer);
    return rc;
}

static int why(cli_call *call)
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
    .arguments = {{"NODE|FILE", SUBJECT_HELP}},
    .json = "Print {hit, reason, message, nearest, differences, source, seconds_saved, not_cached}",
    .examples = {{"prov why last", "Explain the newest miss"}},
    .needs = CLI_STORE_READ,
    .run = why,
};

static int add_input_row(prov_link_type type, const char *label, prov_node *input, void *table)
{
    (void)type;
    prov_node *maker;
    int rc = prov_node_creator(&maker, input);
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;
    cli_table_cell(table, CLI_DIM, "%s", label);
    cli_table_cell(table, CLI_NAME, "%" PRId64, prov_node_id(input));
    cli_table_cell(table, CLI_PLAIN, "%s", cli_node_summary(input).text);
    if (maker)
        cli_table_cell(table, CLI_PLAIN, "made by %" PRId64, prov_node_id(maker));
    else
        cli_table_cell(table, CLI_DIM, "a first input");
    prov_node_free(maker);
    return cli_table_end_row(table);
}

/* For a clone, who and when are those of the calculation that really ran. */
static int print_origin(prov_node *step)
{
    bool cloned = prov_node_cached_from(step) != NULL;
    char *text;
    json_t *facts;
    int rc = cloned ? prov_node_why(&text, step) : prov_node_describe(&text, step);
    if (rc < 0 || (rc = cli_json_adopt(&facts, text)) < 0)
        return rc;
    if (cloned)
        print_source(json_object_get(facts, "source"));
    else
        cli_line("  ran %s, by %s", cli_time(prov_node_created(step)).text,
                 cli_json_text(facts, "user"));
    json_decref(facts);
    return PROV_OK;
}

static int print_step(prov_node *node, void *context)
{
    size_t *steps = context;
    if (prov_node_kind(node) == PROV_DATA)
        return 0;
    if ((*steps)++ > 0)
        cli_end_line();
    cli_put_node(node);
    cli_end_line();
    cli_table inputs = {.indent = 2, .right = 1U << 1};
    int rc = print_origin(node);
    if (rc == PROV_OK)
        rc = prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_INPUT, add_input_row, &inputs);
    cli_table_finish(&inputs);
    return rc;
}

static int add_with_links(prov_node *node, void *array)
{
    json_t *described;
    int rc = cli_node_json(&described, node);
    if (rc == PROV_OK && (rc = cli_json_add_links(described, node, PROV_INCOMING)) == PROV_OK)
        rc = cli_array_add(array, described);
    json_decref(described);
    return rc;
}

static int trace_back(cli_call *call, prov_node *node)
{
    int rc;
    if (call->json) {
        cli_array array = {0};
        if ((rc = prov_node_lineage(node, add_with_links, &array)) == PROV_OK)
            cli_array_finish(&array);
        return rc;
    }
    size_t printed = prov_node_kind(node) == PROV_DATA;
    if (printed) {
        cli_put_node(node);
        cli_end_line();
    }
    rc = prov_node_lineage(node, print_step, &printed);
    if (rc == PROV_OK && printed == 1 && prov_node_kind(node) == PROV_DATA)
        cli_line("  a first input: no recorded calculation made it");
    return rc;
}

static int lineage(cli_call *call)
{
    return with_subject(call, trace_back);
}

const cli_command command_lineage = {
    .name = "lineage",
    .purpose = CLI_EXPLAIN,
    .summary = "Show how a file or node was made",
    .description = "Prints each calculation behind it, nearest first, with who ran it and its "
                   "inputs, back through separate runs to the first inputs. A file is known by its "
                   "contents, so it can have been renamed or copied.",
    .arguments = {{"NODE|FILE", SUBJECT_HELP}},
    .json = "Print an array of the data and calculations, each with its incoming links",
    .examples = {{"prov lineage figure.png", "How was this made?"}},
    .needs = CLI_STORE_READ,
    .run = lineage,
};

static int trace_forward(cli_call *call, prov_node *node)
{
    cli_listing listing = {.json = call->json};
    int rc = prov_node_impact(node, cli_listing_add, &listing);
    if (rc == PROV_OK && !call->json && listing.count == 0)
        cli_tell("nothing depends on node %" PRId64, prov_node_id(node));
    return cli_listing_finish(&listing, rc);
}

static int impact(cli_call *call)
{
    return with_subject(call, trace_forward);
}

const cli_command command_impact = {
    .name = "impact",
    .purpose = CLI_EXPLAIN,
    .summary = "List every result that depends on a node",
    .description = "Lists the data, calculations and workflows that depend on it or on its clones, "
                   "oldest first. 'prov invalidate --descendants' takes them out of use.",
    .arguments = {{"NODE|FILE", SUBJECT_HELP}},
    .json = "Print an array of nodes, as 'show' describes them",
    .examples = {{"prov impact Cu.eam", "Which results used this potential?"}},
    .needs = CLI_STORE_READ,
    .run = impact,
};
