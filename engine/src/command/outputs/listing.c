#include "command/outputs/listing.h"

#include <string.h>

#include "base/array.h"
#include "command/labels.h"
#include "command/outputs/places.h"
#include "command/types.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/hash.h"
#include "node/recipe.h"
#include "value/json_bytes.h"
#include "value/value.h"

static int add_label(json_t *labels, json_t *taken, const char *name)
{
    char label[PROV__FILE_LABEL_SIZE];
    int rc;

    if ((rc = prov__name_label(label, taken, PROV__OUTPUT_LABELS, name)) < 0)
        return rc;
    return prov__value_set_bytes(labels, prov__name_shown(name), json_string(label));
}

static int record_labels(prov_node *node, const prov__outputs *outputs)
{
    json_t *labels = json_object();
    json_t *taken = json_object();
    int rc = prov__node_put(node, "outputs", labels);

    for (size_t i = 0; i < outputs->count && rc == PROV_OK; i++)
        rc = add_label(labels, taken, outputs->items[i].place.name);
    json_decref(taken);
    if (rc < 0)
        return rc;
    return prov__recipe_ignore(node, PROV__IGNORED_ATTRIBUTES, "outputs");
}

/* Takes an output that was made with the result `rc`. */
static int add_or_clear(prov__outputs *outputs, prov__output *output, int rc)
{
    if (rc == PROV_OK)
        rc = PROV__RESERVE(outputs);
    if (rc == PROV_OK)
        outputs->items[outputs->count++] = *output;
    else
        prov__output_clear(output);
    return rc;
}

/* ---- Declared outputs ---- */

static int read_declared(prov__output *output, const prov_process *process, const char *text)
{
    const prov__command *command = process->state;
    const prov__plan *plan = &command->plan;
    int rc;

    if (!*text)
        return prov__fail(PROV_EINVAL, "an output's path is empty; name a file or folder");
    output->follow = text[strlen(text) - 1] == '/';

    if ((rc = prov__place_of(&output->place, plan->project, plan->folder, text)) < 0)
        return rc;
    if ((rc = prov__output_locate(output, process)) < 0)
        return rc;
    return prov__output_check(output, process);
}

int prov__outputs_declare(prov_process *process)
{
    prov__command *command = process->state;
    const prov__strings *texts = &command->request.outputs;
    prov__outputs *outputs = &command->plan.outputs;
    int rc = PROV_OK;

    if (command->plan.outputs_declared)
        return PROV_OK;
    command->plan.outputs_declared = true;

    for (size_t i = 0; i < texts->count && rc == PROV_OK; i++) {
        prov__output output = {0};

        rc = read_declared(&output, process, texts->items[i]);
        rc = add_or_clear(outputs, &output, rc);
    }
    prov__outputs_settle(outputs);
    if (rc < 0)
        return rc;
    return record_labels(process->node, outputs);
}

/* ---- Implied outputs ---- */

static void drop_implied(prov__outputs *outputs)
{
    size_t kept = 0;

    for (size_t i = 0; i < outputs->count; i++) {
        if (outputs->items[i].implied)
            prov__output_clear(&outputs->items[i]);
        else
            outputs->items[kept++] = outputs->items[i];
    }
    outputs->count = kept;
}

/* The trace may have come from someone else, so its names are not trusted. */
static int read_implied(prov__output *output, const prov_process *process, const json_t *name)
{
    const prov__command *command = process->state;
    prov__place *place = &output->place;
    int rc;

    if ((rc = prov_json_to_bytes(&place->name, name)) < 0)
        return rc;
    if (!prov__path_is_plain(place->name) || prov__path_within(place->name, PROV__STORE_NAME))
        return prov__fail(PROV_ECORRUPT, "a trace names '%s', outside the project", place->name);

    if ((rc = prov__path_join(&place->path, command->plan.project, place->name)) < 0)
        return rc;
    return prov__output_locate(output, process);
}

int prov__outputs_imply(prov_process *process, const json_t *names)
{
    prov__command *command = process->state;
    prov__outputs *outputs = &command->plan.outputs;
    int rc = PROV_OK;

    drop_implied(outputs);
    for (size_t i = 0; i < json_array_size(names) && rc == PROV_OK; i++) {
        prov__output output = {.implied = true};

        rc = read_implied(&output, process, json_array_get(names, i));
        rc = add_or_clear(outputs, &output, rc);
    }
    prov__outputs_settle(outputs);
    if (rc < 0)
        return rc;
    return record_labels(process->node, outputs);
}
