/* prov audit: running cached results again, to see whether they reproduce. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <prov/json.h>

#include "command.h"
#include "comparison.h"
#include "filter.h"
#include "ids.h"
#include "json_read.h"
#include "kept.h"
#include "nodes.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/nodes.h"
#include "print/text.h"
#include "require.h"

#define DEFAULT_SAMPLE_SIZE 10

/* erand48() keeps its state in three words of 16 bits. */
#define RANDOM_WORDS     3
#define RANDOM_WORD_BITS 16

/* 2^64 over the golden ratio. Multiplying by it sends neighbouring seeds far apart. */
#define SEED_MULTIPLIER UINT64_C(0x9E3779B97F4A7C15)

/* A random sample that is drawn in one pass. Each candidate has the same chance to be in it,
 * however many there are. */
typedef struct sampler {
    cli_ids *chosen;
    int64_t size; /* the most that are chosen */
    int64_t seen; /* how many candidates there have been */
    json_t *kept; /* its keys are the ids of the clones that acceptances made */
    unsigned short random[RANDOM_WORDS];
} sampler;

static void seed_sampler(sampler *sample, int64_t seed)
{
    uint64_t bits = (uint64_t)seed * SEED_MULTIPLIER;

    /* The lowest word is the least mixed, and is left out. */
    for (int i = 0; i < RANDOM_WORDS; i++) {
        bits >>= RANDOM_WORD_BITS;
        sample->random[i] = (unsigned short)bits;
    }
}

/* Whether a node is a command or a job that really ran, succeeded, and was cached. The clones that
 * acceptances made are drawn too, as nothing else checks those. */
static bool is_cached_execution(prov_node *node, const json_t *kept)
{
    if (json_object_get(kept, cli_phrase_of("%" PRId64, prov_node_id(node)).text))
        return true;

    const char *type = prov_node_type(node);
    if (strcmp(type, "calculation.command") != 0 && strcmp(type, "calculation.job") != 0)
        return false;
    if (prov_node_cached_from(node) || prov_node_exit_status(node) != 0)
        return false;

    const char *reason;
    return prov_node_get_str(&reason, node, "not_cached") != PROV_OK;
}

static int consider_for_sample(prov_node *node, void *context)
{
    sampler *sample = context;
    bool valid;
    int rc;

    if ((rc = prov_node_valid_cache(&valid, node)) < 0)
        return rc;
    if (!valid || !is_cached_execution(node, sample->kept))
        return PROV_OK;

    sample->seen++;
    if (sample->seen <= sample->size) {
        cli_ids_add(sample->chosen, prov_node_id(node));
        return PROV_OK;
    }

    /* The sample is full. This candidate takes a place in it with the chance size / seen. */
    int64_t place = (int64_t)(erand48(sample->random) * (double)sample->seen);
    if (place < sample->size)
        sample->chosen->items[place] = prov_node_id(node);
    return PROV_OK;
}

static int list_kept_clones(json_t *kept, prov_store *store)
{
    json_t *acceptances;
    const json_t *acceptance;
    const json_t *id;
    size_t i;
    size_t k;
    int rc;

    if ((rc = cli_load_acceptances(&acceptances, store)) < 0)
        return rc;

    json_array_foreach (acceptances, i, acceptance) {
        json_array_foreach (json_object_get(acceptance, "clones"), k, id)
            json_object_set(kept,
                            cli_phrase_of("%" JSON_INTEGER_FORMAT, json_integer_value(id)).text,
                            json_true());
    }
    json_decref(acceptances);
    return PROV_OK;
}

static int draw_sample(cli_ids *out, const cli_call *call)
{
    sampler sample = {.chosen = out, .size = DEFAULT_SAMPLE_SIZE};
    int64_t seed = time(NULL) ^ ((int64_t)getpid() << RANDOM_WORD_BITS);
    prov_filter filter = PROV_FILTER_INIT;
    int rc;

    filter.kinds = PROV_CALCULATION;
    if ((rc = cli_integer_value(&sample.size, call, "sample", 1)) < 0)
        return rc;
    if ((rc = cli_integer_value(&seed, call, "seed", 0)) < 0)
        return rc;
    if ((rc = cli_apply_groups(call, &filter)) < 0)
        return rc;

    seed_sampler(&sample, seed);
    sample.kept = cli_require(json_object());
    rc = list_kept_clones(sample.kept, call->store);
    if (rc == PROV_OK)
        rc = prov_store_each_node(call->store, &filter, consider_for_sample, &sample);
    json_decref(sample.kept);
    return rc;
}

static int find_named(cli_ids *out, const cli_call *call)
{
    int rc;

    for (size_t i = 0; i < call->argument_count; i++) {
        prov_node *node;

        if ((rc = cli_load_process(&node, call->store, call->arguments[i])) < 0)
            return rc;
        cli_ids_add(out, prov_node_id(node));
        prov_node_free(node);
    }
    return PROV_OK;
}

typedef enum audit_verdict {
    VERDICT_REPRODUCED,
    VERDICT_DIFFERS,
    VERDICT_SKIPPED
} audit_verdict;

static audit_verdict verdict_of(const json_t *report)
{
    const char *name = cli_json_text(report, "verdict");

    if (strcmp(name, "reproduced") == 0)
        return VERDICT_REPRODUCED;
    if (strcmp(name, "differs") == 0)
        return VERDICT_DIFFERS;
    return VERDICT_SKIPPED;
}

static void print_report(prov_node *node, const json_t *report)
{
    cli_put(CLI_NAME, "%" PRId64 "  ", prov_node_id(node));
    cli_put(CLI_PLAIN, "%s: ", cli_node_summary(node).text);
    cli_print_verdict(report);
    cli_print_changed_outputs(report);
}

/* Audit one node and print its report, which with --json is the next item of `reports`. */
static int audit_node(audit_verdict *out, cli_array *reports, const cli_call *call, int64_t id,
                      const prov_audit_options *options)
{
    prov_node *node;
    char *text;
    json_t *report = NULL;
    int rc;

    if ((rc = prov_node_load_id(&node, call->store, id)) < 0)
        return rc;
    if ((rc = prov_node_audit(&text, node, options)) < 0)
        goto done;
    if ((rc = cli_json_adopt(&report, text)) < 0)
        goto done;

    *out = verdict_of(report);
    if (call->json)
        rc = cli_array_add(reports, report);
    else
        print_report(node, report);
done:
    json_decref(report);
    prov_node_free(node);
    return rc;
}

/* Returns the command's result. */
static int audit_nodes(const cli_call *call, const cli_ids *ids, const prov_audit_options *options)
{
    bool were_named = call->argument_count > 0;
    cli_array reports = {0};
    int status = CLI_EXIT_SUCCESS;
    int rc;

    for (size_t i = 0; i < ids->count; i++) {
        audit_verdict verdict = VERDICT_SKIPPED;

        if ((rc = audit_node(&verdict, &reports, call, ids->items[i], options)) < 0)
            return rc;
        if (verdict == VERDICT_DIFFERS || (verdict == VERDICT_SKIPPED && were_named))
            status = CLI_EXIT_FAILURE;
    }

    if (call->json)
        cli_array_finish(&reports);
    if (ids->count == 0)
        cli_tell("there is no cached command to audit");
    return status;
}

static int read_audit_options(prov_audit_options *options, const cli_call *call)
{
    if (cli_flag(call, "invalidate"))
        options->flags |= PROV_AUDIT_INVALIDATE;
    if (cli_flag(call, "unconfined"))
        options->flags |= PROV_AUDIT_UNCONFINED;
    options->ignore = cli_values(call, "ignore");
    return cli_read_tolerances(&options->relative_tolerance, &options->absolute_tolerance, call);
}

static int run_audit(cli_call *call)
{
    bool names_nodes = call->argument_count > 0;
    bool describes_sample = cli_flag(call, "sample") || cli_group_given(call, &cli_filter_group);
    if (names_nodes && describes_sample)
        return cli_usage_error("give either nodes or a sample, not both");

    prov_audit_options options = PROV_AUDIT_OPTIONS_INIT;
    int rc;
    if ((rc = read_audit_options(&options, call)) < 0)
        return rc;

    /* All are found first, as each audit changes what 'last' means. */
    cli_ids ids = {0};
    if (names_nodes)
        rc = find_named(&ids, call);
    else
        rc = draw_sample(&ids, call);

    int result = rc;
    if (rc == PROV_OK)
        result = audit_nodes(call, &ids, &options);
    cli_ids_clear(&ids);
    return result;
}

static const cli_option options[] = {
    {.name = "sample", .value = "N", .help = "Without NODE, how many to draw; 10 by default"},
    {.name = "seed", .value = "N", .help = "Make the draw repeatable"},
    CLI_COMPARISON_OPTIONS,
    {.name = "invalidate", .help = "Invalidate what does not reproduce"},
    {0},
};

const cli_command command_audit = {
    .name = "audit",
    .purpose = CLI_EXPLAIN,
    .summary = "Run cached commands and jobs again, and compare the results",
    .description =
        "Each runs from its recorded inputs in a scratch folder under $TMPDIR, and can write "
        "nowhere else. "
        "The verdict is added to the node's extra 'audits'. A result that 'prov accept' kept runs "
        "with the edited files, and the acceptance is revoked if it differs.\n"
        "The status is 1 if any result differs, or if a NODE that was named had to be skipped.",
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP, .optional = true, .repeats = true}},
    .options = options,
    .groups = {&cli_filter_group},
    .json = "Print an array of {node, verdict, message, differences, rerun, by, time}",
    .examples = {{.line = "prov audit last --rtol 1e-9 --ignore stdout",
                  .help = "Check the newest result's numbers"},
                 {.line = "prov audit --sample 20 --invalidate",
                  .help = "Check twenty at random, and ban those that fail"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_audit,
};
