#include "upkeep.h"

#include "json_read.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "print/text.h"

int cli_read_limits(prov_gc_options *out, const cli_call *call)
{
    *out = (prov_gc_options)PROV_GC_OPTIONS_INIT;

    if (cli_flag(call, "dry-run"))
        out->flags |= PROV_GC_DRY_RUN;

    const char *max_size = cli_value(call, "max-size");
    if (max_size) {
        if (prov_size_parse(&out->max_size, max_size) < 0)
            return cli_usage_error("--max-size: %s", prov_error_message());
        out->flags |= PROV_GC_LIMIT_SIZE;
    }
    return cli_time_value(&out->unused_since, call, "older-than");
}

static void print_problems(const json_t *report, const char *checked, const char *advice)
{
    const json_t *problem;
    size_t i;

    json_array_foreach (json_object_get(report, "problems"), i, problem) {
        const char *prefix = cli_json_flag(problem, "repaired") ? "repaired: " : "";
        cli_line("%s%s", prefix, cli_json_text(problem, "message"));
    }

    int64_t unrepaired = cli_json_integer(report, "unrepaired");
    cli_phrase contents = cli_count(cli_json_integer(report, "contents"), "content");
    cli_phrase problems = cli_count(unrepaired, "problem");
    if (unrepaired > 0)
        cli_tell("checked %s and %s: %s; %s", checked, contents.text, problems.text, advice);
    else
        cli_tell("checked %s and %s: %s", checked, contents.text, problems.text);
}

int cli_report_problems(const cli_call *call, json_t *report, const char *checked,
                        const char *last_resort)
{
    const char *advice = cli_flag(call, "repair") ? last_resort : "try --repair";
    int64_t unrepaired = cli_json_integer(report, "unrepaired");
    int rc = PROV_OK;

    if (call->json)
        rc = cli_print_json(report);
    else
        print_problems(report, checked, advice);
    json_decref(report);

    if (rc < 0)
        return rc;
    return unrepaired > 0 ? CLI_EXIT_FAILURE : CLI_EXIT_SUCCESS;
}
