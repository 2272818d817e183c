#include "command/role.h"

#include <prov/validity.h>

#include "base/array.h"
#include "cache/succession.h"
#include "command/types.h"
#include "value/encode.h"

static void encode_command_line(prov__encoder *encoder, const json_t *attributes)
{
    static const char *const parts[] = {"arguments", "folder", "env", "stdin"};

    for (size_t i = 0; i < PROV__COUNT(parts); i++)
        prov__encode_value(encoder, json_object_get(attributes, parts[i]));
}

/* A make records all its steps when it ends, but it may go on for days, or be killed. */
static int record_as_step(const prov_process *process)
{
    const prov__command *command = process->state;
    const char *pipeline = command->request.pipeline_file;

    if (!pipeline)
        return PROV_OK;
    return prov__step_result_set(process->store,
                                 prov__path_for_table(&process->store->core, pipeline),
                                 prov_node_label(process->node), process->node->id);
}

int prov__command_record_role(prov_process *process, const char *printed_to)
{
    const prov__command *command = process->state;
    const prov__core *core = &process->store->core;
    const json_t *attributes = process->node->attributes;
    const json_t *outputs = json_object_get(attributes, "outputs");
    bool is_clone = prov_node_cached_from(process->node) != NULL;
    int status = is_clone ? prov_node_exit_status(process->node) : command->run.status;
    prov__encoder encoder;
    prov__digest role;
    int rc;

    if (command->run.failed || status < 0 || !prov__request_accepts(&command->request, status))
        return PROV_OK;

    prov__encoder_init(&encoder);
    prov__encode_text(&encoder, prov__path_for_table(core, command->plan.project));
    prov__encode_value(&encoder, json_object_get(attributes, "params"));
    prov__encode_text(&encoder, printed_to ? prov__path_for_table(core, printed_to) : NULL);
    if (json_object_size(outputs) > 0)
        prov__encode_value(&encoder, outputs);
    else if (!printed_to)
        encode_command_line(&encoder, attributes);

    if ((rc = prov__encoder_finish(&role, &encoder)) < 0)
        return rc;
    if ((rc = prov__role_set(process->node, &role)) < 0)
        return rc;
    return record_as_step(process);
}
