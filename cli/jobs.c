#include "jobs.h"

#include <inttypes.h>
#include <stdlib.h>

#include "assignment.h"
#include "json_read.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "require.h"

static const cli_option job_options[] = {
    {.name = "option",
     .letter = 'O',
     .value = "NAME=VALUE",
     .repeats = true,
     .help = "A job's nodes, processes, threads, gpus, memory, time_limit, queue, account, qos, "
             "pack, modules, directives and more"},
    {0},
};

const cli_group cli_job_group = {.title = "Jobs", .options = job_options};

int cli_job_options(json_t **out, const cli_call *call)
{
    *out = cli_require(json_object());
    return cli_read_assignments(*out, call, "option");
}

static int apply_job_options(prov_process *process, const cli_call *call)
{
    json_t *options;
    int rc = cli_job_options(&options, call);

    if (rc == PROV_OK && json_object_size(options) > 0) {
        char *text = cli_json_inline(options);
        rc = prov_job_set_options(process, text);
        free(text);
    }
    json_decref(options);
    return rc;
}

int cli_set_up_job(prov_process *process, const cli_call *call)
{
    int rc;

    if ((rc = apply_job_options(process, call)) < 0)
        return rc;
    if (cli_flag(call, "detach"))
        return prov_process_detach(process);
    return PROV_OK;
}

int cli_report_detached(const cli_call *call, prov_node *node)
{
    if (prov_node_kind(node) == PROV_WORKFLOW)
        cli_tell("detached: the jobs of node %" PRId64
                 " are submitted; see 'prov status' and 'prov wait'",
                 prov_node_id(node));
    else
        cli_tell("detached: %s; see 'prov status' and 'prov wait'", prov_error_message());

    if (call->json)
        return cli_print_node_json(node);
    return PROV_OK;
}

int cli_load_unfinished(json_t **out, prov_store *store)
{
    char *text;
    int rc;

    if ((rc = prov_store_status(&text, store)) < 0)
        return rc;
    return cli_json_adopt(out, text);
}
