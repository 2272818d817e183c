/* The commands that explain a result: prov why, prov lineage and prov impact. */
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include <prov/explain.h>
#include <prov/validity.h>

#include "command.h"
#include "json_read.h"
#include "kept.h"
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
#include "select.h"
#include "study/names.h"
#include "study/standing.h"

#define SUBJECT_HELP "A node; or a file or folder, which is found by its contents"

/* Load what a command is asked about. A file or folder of that name comes before a node. */
static int load_subject(prov_node **out, prov_store *store, const char *name)
{
    struct stat status;
    if (stat(name, &status) == 0)
        return prov_node_find_by_content(out, store, name);
    return cli_load_node(out, store, name);
}

/* Likewise, but visit each node that a file stands for. */
static int each_subject(const cli_call *call, prov_node_fn *visit, void *context)
{
    const char *name = call->arguments[0];
    struct stat status;

    if (stat(name, &status) == 0)
        return prov_node_each_by_content(call->store, name, visit, context);
    return cli_each_named(call->store, name, visit, context);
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

typedef struct lineage_page {
    const cli_call *call;
    prov_selection *shown;   /* the nodes so far, as the parts of a file may share their history */
    prov_selection *current; /* NULL until it is needed */
    json_t *kept_runs;       /* likewise */
    bool has_text;
    cli_table inputs; /* of the calculation that is being printed */
    cli_array array;  /* for --json */
} lineage_page;

/* The current run that has made the same bytes as an invalid or superseded one, or else 0. */
static int find_remaker(int64_t *id, lineage_page *page, prov_node *data, prov_node *creator)
{
    prov_node *remade;
    prov_node *remaker;
    cli_standing standing;
    int64_t stand_in;
    int rc;

    *id = 0;
    if ((rc = cli_node_standing(&standing, creator)) < 0 || standing < CLI_STANDING_SUPERSEDED)
        return rc;
    if (!page->current && (rc = cli_select_current(&page->current, page->call->store)) < 0)
        return rc;
    if ((rc = prov_selection_find_stand_in(&stand_in, page->current, data)) < 0 || !stand_in)
        return rc;

    if ((rc = prov_node_load_id(&remade, page->call->store, stand_in)) < 0)
        return rc;
    rc = prov_node_creator(&remaker, remade);
    *id = prov_node_id(remaker);
    prov_node_free(remaker);
    prov_node_free(remade);
    return rc;
}

static int add_origin_cell(lineage_page *page, prov_node *input)
{
    prov_node *creator;
    int64_t remaker;

    int rc = prov_node_creator(&creator, input);
    if (rc == PROV_ENOTFOUND) {
        cli_table_cell(&page->inputs, CLI_DIM, "a first input");
        return PROV_OK;
    }
    if (rc < 0)
        return rc;

    rc = find_remaker(&remaker, page, input, creator);
    if (remaker)
        cli_table_cell(&page->inputs, CLI_PLAIN,
                       "made by %" PRId64 "; the current run %" PRId64 " made the same bytes",
                       prov_node_id(creator), remaker);
    else
        cli_table_cell(&page->inputs, CLI_PLAIN, "made by %" PRId64, prov_node_id(creator));
    prov_node_free(creator);
    return rc;
}

static int add_input_row(prov_link_type type, const char *label, prov_node *input, void *context)
{
    lineage_page *page = context;
    int rc;

    (void)type;
    cli_table_cell(&page->inputs, CLI_DIM, "%s", label);
    cli_table_cell(&page->inputs, CLI_NAME, "%" PRId64, prov_node_id(input));
    cli_table_cell(&page->inputs, CLI_PLAIN, "%s", cli_node_summary(input).text);
    if ((rc = add_origin_cell(page, input)) < 0)
        return rc;
    return cli_table_end_row(&page->inputs);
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

/* Print a node on the first line of a paragraph. */
static void begin_paragraph(lineage_page *page, prov_node *node)
{
    if (page->has_text)
        cli_end_line();
    page->has_text = true;
    cli_put_node(node);
    cli_end_line();
}

static int print_calculation(lineage_page *page, prov_node *node)
{
    int rc;

    begin_paragraph(page, node);
    if ((rc = print_who_ran(node)) < 0)
        return rc;
    if (!page->kept_runs && (rc = cli_load_kept_runs(&page->kept_runs, page->call->store)) < 0)
        return rc;
    if ((rc = cli_print_acceptances_of(node, page->kept_runs)) < 0)
        return rc;

    page->inputs = (cli_table){.indent = 2, .right = CLI_COLUMN(1)};
    rc = prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_INPUT, add_input_row, page);
    cli_table_finish(&page->inputs);
    return rc;
}

static int add_with_links(cli_array *array, prov_node *node)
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

static int show_ancestor(prov_node *node, void *context)
{
    lineage_page *page = context;
    int rc;

    if (prov_selection_has(page->shown, prov_node_id(node)))
        return PROV_OK;
    if ((rc = prov_selection_add(page->shown, node)) < 0)
        return rc;

    if (page->call->json)
        return add_with_links(&page->array, node);
    return prov_node_kind(node) == PROV_DATA ? PROV_OK : print_calculation(page, node);
}

static bool is_first_input(prov_node *node)
{
    prov_node *creator;

    if (prov_node_kind(node) != PROV_DATA)
        return false;

    int rc = prov_node_creator(&creator, node);
    prov_node_free(creator);
    return rc == PROV_ENOTFOUND;
}

static int show_lineage(prov_node *node, void *context)
{
    lineage_page *page = context;
    bool has_no_maker = is_first_input(node);

    /* That runs took the file as a first input adds nothing, once its makers are known. */
    if (has_no_maker && prov_selection_count(page->shown) > 0)
        return PROV_OK;

    if (!page->call->json && prov_node_kind(node) == PROV_DATA)
        begin_paragraph(page, node);
    if (!page->call->json && has_no_maker)
        cli_line("  a first input: no recorded calculation made it");
    return prov_node_lineage(node, show_ancestor, page);
}

static int run_lineage(cli_call *call)
{
    lineage_page page = {.call = call};

    int rc = prov_selection_new(&page.shown, call->store);
    if (rc == PROV_OK)
        rc = each_subject(call, show_lineage, &page);
    if (rc == PROV_OK && call->json)
        cli_array_finish(&page.array);
    json_decref(page.kept_runs);
    prov_selection_free(page.current);
    prov_selection_free(page.shown);
    return rc;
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

typedef struct impact_page {
    prov_selection *dependents;
    int64_t subject; /* the last, if a file stands for several */
    cli_listing listing;
} impact_page;

static int add_dependents(prov_node *node, void *context)
{
    impact_page *page = context;

    page->subject = prov_node_id(node);
    return prov_node_impact(node, cli_selection_add, page->dependents);
}

static int note_trace(prov_link_type type, const char *label, prov_node *creator, void *is_trace)
{
    (void)type;
    *(bool *)is_trace = cli_is_command(creator) && strcmp(label, "trace") == 0;
    return PROV_OK;
}

/* A trace is prov's own record of a run, and no result that a reader looks for. */
static int list_dependent(prov_node *node, void *context)
{
    cli_listing *listing = context;
    bool is_trace = false;
    int rc = PROV_OK;

    if (!listing->json)
        rc = prov_node_each_link(node, PROV_INCOMING, PROV_LINK_CREATE, note_trace, &is_trace);
    if (rc < 0 || is_trace)
        return rc;
    return cli_listing_add(node, listing);
}

static int run_impact(cli_call *call)
{
    impact_page page = {.listing = {.json = call->json}};

    int rc = prov_selection_new(&page.dependents, call->store);
    if (rc == PROV_OK)
        rc = each_subject(call, add_dependents, &page);
    if (rc == PROV_OK)
        rc = prov_selection_each_node(page.dependents, list_dependent, &page.listing);
    if (rc == PROV_OK && !call->json && page.listing.count == 0)
        cli_tell("nothing depends on node %" PRId64, page.subject);
    prov_selection_free(page.dependents);
    return cli_listing_finish(&page.listing, rc);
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
