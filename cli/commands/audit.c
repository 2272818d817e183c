#include "print.h"

#include <inttypes.h>
#include <prov/audit.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

typedef struct sample {
    int64_t *ids;
    int64_t wanted, seen;
    unsigned short random[3];
} sample;

/* Each command or job that could be served has the same chance, however many there are. */
static int offer(prov_node *node, void *context)
{
    sample *s = context;
    const char *reason;
    bool valid;
    int rc = prov_node_valid_cache(&valid, node);
    bool repeatable = strcmp(prov_node_type(node), "calculation.command") == 0 ||
                      strcmp(prov_node_type(node), "calculation.job") == 0;

    if (rc < 0 || !repeatable || !valid || prov_node_cached_from(node) ||
        prov_node_exit_status(node) != 0 ||
        prov_node_get_str(&reason, node, "not_cached") == PROV_OK)
        return rc;
    int64_t place =
        s->seen < s->wanted ? s->seen : (int64_t)(erand48(s->random) * (double)(s->seen + 1));
    if (s->seen++ < s->wanted)
        s->ids = cli_require(realloc(s->ids, (size_t)s->seen * sizeof *s->ids));
    if (place < s->wanted)
        s->ids[place] = prov_node_id(node);
    return PROV_OK;
}

static int draw(sample *s, const cli_call *call)
{
    prov_filter filter = PROV_FILTER_INIT;
    int64_t seed = time(NULL) ^ (int64_t)getpid() << 16;
    int rc;
    filter.kinds = PROV_CALCULATION;
    if ((rc = cli_integer_value(&s->wanted, call, "sample", 1)) < 0 ||
        (rc = cli_integer_value(&seed, call, "seed", 0)) < 0 ||
        (rc = cli_apply_groups(call, &filter)) < 0)
        return rc;
    for (int i = 0; i < 3; i++)
        s->random[i] =
            (unsigned short)((uint64_t)seed * UINT64_C(0x9E3779B97F4A7C15) >> (16 * i + 16));
    return prov_store_each_node(call->store, &filter, offer, s);
}

static void print_report(prov_node *node, const json_t *report)
{
    const char *verdict = cli_json_text(report, "verdict");
    cli_put(CLI_NAME, "%" PRId64 "  ", prov_node_id(node));
    cli_put(CLI_PLAIN, "%s: ", cli_node_summary(node).text);
    cli_put(*verdict == 'r' ? CLI_GOOD : *verdict == 'd' ? CLI_BAD : CLI_WARN, "%s", verdict);
    cli_line(": %s", cli_json_text(report, "message"));
    size_t i, k;
    json_t *difference, *line;
    json_array_foreach (json_object_get(report, "differences"), i, difference) {
        cli_line("  %s %s", cli_json_text(difference, "output"),
                 cli_json_text(difference, "message"));
        json_array_foreach (json_object_get(difference, "lines"), k, line) {
            bool old = *cli_json_text(line, "side") == 'a';
            cli_put(old ? CLI_BAD : CLI_GOOD, "    %c %lld: %s", old ? '-' : '+',
                    (long long)json_integer_value(json_object_get(line, "number")),
                    cli_json_text(line, "text"));
            cli_end_line();
        }
    }
}

static int read_tolerance(double *out, const cli_call *call, const char *name)
{
    const char *text = cli_value(call, name);
    if (text && (prov_double_parse(out, NULL, text) < 0 || !(*out >= 0)))
        return cli_usage_error("--%s needs a number such as 1e-9, not '%s'", name, text);
    return PROV_OK;
}

static int audit(cli_call *call)
{
    prov_audit_options options = PROV_AUDIT_OPTIONS_INIT;
    options.flags = (cli_flag(call, "invalidate") ? PROV_AUDIT_INVALIDATE : 0U) |
                    (cli_flag(call, "unconfined") ? PROV_AUDIT_UNCONFINED : 0U);
    options.ignore = cli_values(call, "ignore");
    if (call->argument_count &&
        (cli_flag(call, "sample") || cli_group_given(call, &cli_filter_group)))
        return cli_usage_error("give either nodes or a sample, not both");

    sample s = {.wanted = 10};
    int rc;
    if ((rc = read_tolerance(&options.relative_tolerance, call, "rtol")) == PROV_OK &&
        (rc = read_tolerance(&options.absolute_tolerance, call, "atol")) == PROV_OK &&
        !call->argument_count)
        rc = draw(&s, call);
    /* All are found first, as each audit changes what 'last' means. */
    for (s.wanted = call->argument_count ? 0 : s.wanted;
         rc == PROV_OK && (size_t)s.wanted < call->argument_count; s.seen = ++s.wanted) {
        prov_node *node;
        rc = prov_node_load(&node, call->store, call->arguments[s.wanted]);
        s.ids = cli_require(realloc(s.ids, ((size_t)s.wanted + 1) * sizeof *s.ids));
        s.ids[s.wanted] = prov_node_id(node);
        prov_node_free(node);
    }

    cli_array array = {0};
    int status = 0;
    for (int64_t i = 0; rc == PROV_OK && i < s.seen && i < s.wanted; i++) {
        prov_node *node;
        json_t *report = NULL;
        char *text;
        if ((rc = prov_node_load_id(&node, call->store, s.ids[i])) == PROV_OK &&
            (rc = prov_node_audit(&text, node, &options)) == PROV_OK &&
            (rc = cli_json_adopt(&report, text)) == PROV_OK) {
            const char *verdict = cli_json_text(report, "verdict");
            status |= call->argument_count ? strcmp(verdict, "reproduced") != 0
                                           : strcmp(verdict, "differs") == 0;
            if (call->json)
                rc = cli_array_add(&array, report);
            else
                print_report(node, report);
        }
        json_decref(report);
        prov_node_free(node);
    }
    free(s.ids);
    if (rc == PROV_OK && call->json)
        cli_array_finish(&array);
    if (rc == PROV_OK && s.seen == 0)
        cli_tell("there is no cached command to audit");
    return rc < 0 ? rc : status;
}

static const cli_option options[] = {
    {.name = "sample", .value = "N", .help = "Without NODE, how many to draw; 10 by default"},
    {.name = "seed", .value = "N", .help = "Make the draw repeatable"},
    {.name = "rtol", .value = "X", .help = "Let numbers differ by this fraction"},
    {.name = "atol", .value = "X", .help = "Let numbers differ by this much"},
    {.name = "ignore",
     .value = "PATTERN",
     .repeats = true,
     .help = "Do not compare these outputs, such as stdout or '*.log'"},
    {.name = "invalidate", .help = "Invalidate what does not reproduce"},
    {.name = "unconfined",
     .help = "Do without bubblewrap, which keeps a command from writing elsewhere"},
    {0},
};

const cli_command command_audit = {
    .name = "audit",
    .purpose = CLI_EXPLAIN,
    .summary = "Run cached commands and jobs again, and compare the results",
    .description =
        "Each runs from its recorded inputs in a scratch folder under $TMPDIR, and can write "
        "nowhere else. "
        "The verdict is added to the node's extra 'audits'.\n"
        "The status is 1 if any result differs, or if a NODE that was named had to be skipped.",
    .arguments = {{"NODE", CLI_NODE_HELP, .optional = true, .repeats = true}},
    .options = options,
    .groups = {&cli_filter_group},
    .json = "Print an array of {node, verdict, message, differences, rerun, by, time}",
    .examples = {{"prov audit last --rtol 1e-9 --ignore stdout",
                  "Check the newest result's numbers"},
                 {"prov audit --sample 20 --invalidate",
                  "Check twenty at random, and ban those that fail"}},
    .needs = CLI_STORE_UPDATE,
    .run = audit,
};
