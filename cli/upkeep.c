#include "upkeep.h"

int cli_read_limits(prov_gc_options *out, const cli_call *call)
{
    const char *size = cli_value(call, "max-size");

    *out =
        (prov_gc_options){sizeof *out, .flags = (cli_flag(call, "dry-run") ? PROV_GC_DRY_RUN : 0U) |
                                                (size ? PROV_GC_LIMIT_SIZE : 0U)};
    if (size && prov_size_parse(&out->max_size, size) < 0)
        return cli_usage_error("--max-size: %s", prov_error_message());
    return cli_time_value(&out->unused_since, call, "older-than");
}

int cli_report_problems(const cli_call *call, json_t *result, const char *checked,
                        const char *last_resort)
{
    const json_t *problems = json_object_get(result, "problems");
    int64_t left = cli_json_integer(result, "unrepaired");
    int rc = call->json ? cli_print_json(result) : PROV_OK;

    for (size_t i = 0; i < json_array_size(problems) && !call->json; i++)
        cli_line("%s%s",
                 json_is_true(json_object_get(json_array_get(problems, i), "repaired"))
                     ? "repaired: "
                     : "",
                 cli_json_text(json_array_get(problems, i), "message"));
    if (!call->json)
        cli_tell("checked %s and %s: %s%s%s", checked,
                 cli_count(cli_json_integer(result, "contents"), "content").text,
                 cli_count(left, "problem").text, left ? "; " : "",
                 !left                      ? ""
                 : cli_flag(call, "repair") ? last_resort
                                            : "try --repair");
    json_decref(result);
    return rc < 0 ? rc : left > 0;
}
