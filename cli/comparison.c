#include "comparison.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "json_read.h"
#include "options.h"
#include "print/text.h"

static int read_tolerance(double *out, const cli_call *call, const char *name)
{
    const char *text = cli_value(call, name);
    if (!text)
        return PROV_OK;

    if (prov_double_parse(out, NULL, text) < 0 || isnan(*out) || *out < 0)
        return cli_usage_error("--%s needs a number such as 1e-9, not '%s'", name, text);
    return PROV_OK;
}

int cli_read_tolerances(double *relative, double *absolute, const cli_call *call)
{
    int rc;

    if ((rc = read_tolerance(relative, call, "rtol")) < 0)
        return rc;
    return read_tolerance(absolute, call, "atol");
}

void cli_print_verdict(const json_t *report)
{
    const char *verdict = cli_json_text(report, "verdict");
    cli_style style = CLI_WARN;

    if (strcmp(verdict, "reproduced") == 0)
        style = CLI_GOOD;
    if (strcmp(verdict, "differs") == 0)
        style = CLI_BAD;
    cli_put(style, "%s", verdict);
    cli_line(": %s", cli_json_text(report, "message"));
}

static void print_difference(const json_t *difference)
{
    const json_t *line;
    size_t i;

    cli_line("  %s %s", cli_json_text(difference, "output"), cli_json_text(difference, "message"));

    json_array_foreach (json_object_get(difference, "lines"), i, line) {
        bool is_from_cache = strcmp(cli_json_text(line, "side"), "a") == 0;
        int64_t number = cli_json_integer(line, "number");
        const char *text = cli_json_text(line, "text");

        if (is_from_cache)
            cli_put(CLI_BAD, "    - %" PRId64 ": %s", number, text);
        else
            cli_put(CLI_GOOD, "    + %" PRId64 ": %s", number, text);
        cli_end_line();
    }
}

void cli_print_changed_outputs(const json_t *report)
{
    const json_t *difference;
    size_t i;

    json_array_foreach (json_object_get(report, "differences"), i, difference)
        print_difference(difference);
}
