#include "jobs.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const cli_option job_options[] = {
    {.name = "option",
     .letter = 'O',
     .value = "NAME=VALUE",
     .repeats = true,
     .help = "A job's nodes, processes, threads, gpus, memory, time_limit, queue, account, qos, "
             "modules, directives and more"},
    {0},
};

const cli_group cli_job_group = {.title = "Jobs", .options = job_options};

int cli_parse_assignment(json_t *object, const char *word)
{
    const char *text = strchr(word, '=');
    if (!text++ || *word == '=')
        return cli_usage_error("'%s' is not NAME=VALUE", word);

    char *name = cli_format("%.*s", (int)(text - word - 1), word);
    json_t *value = NULL;
    int rc = prov_json_parse(&value, text, name);
    if (rc < 0 && !(*text && strchr("{[\"", *text)))
        value = cli_require(prov_json_from_bytes(text));
    if (value)
        rc = json_object_set_new(object, name, value) < 0
                 ? cli_usage_error("'%s' is not a name", name)
                 : PROV_OK;
    free(name);
    return rc;
}

int cli_job_options(json_t **out, const cli_call *call)
{
    int rc = PROV_OK;

    *out = cli_require(json_object());
    for (const char *const *word = cli_values(call, "option"); rc == PROV_OK && *word; word++)
        rc = cli_parse_assignment(*out, *word);
    return rc;
}

int cli_set_up_job(prov_process *process, const cli_call *call)
{
    json_t *options;
    int rc = cli_job_options(&options, call);
    char *text = cli_json_inline(options);

    if (rc == PROV_OK && json_object_size(options) > 0)
        rc = prov_job_set_options(process, text);
    if (rc == PROV_OK && cli_flag(call, "detach"))
        rc = prov_process_detach(process);
    json_decref(options);
    free(text);
    return rc;
}

int cli_report_detached(const cli_call *call, prov_node *node)
{
    json_t *described;
    int rc = PROV_OK;

    if (prov_node_kind(node) == PROV_WORKFLOW)
        cli_tell("detached: the jobs of node %" PRId64
                 " are submitted; see 'prov status' and 'prov wait'",
                 prov_node_id(node));
    else
        cli_tell("detached: %s; see 'prov status' and 'prov wait'", prov_error_message());
    if (call->json && (rc = cli_node_json(&described, node)) == PROV_OK) {
        rc = cli_print_json(described);
        json_decref(described);
    }
    return rc;
}
