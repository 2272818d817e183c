/* Whether a command has nothing to do: a valid result stands, and its outputs are in place. Unlike
 * a hit, that needs none of the stored contents. */
#include "command/command.h"
#include "command/outputs/restoring.h"
#include "node/hash.h"

typedef struct inquiry {
    prov_process *process;
    const prov__strings *excused;
} inquiry;

static int test(prov__verdict *verdict, prov__source *source, void *context)
{
    const inquiry *q = context;
    prov__command *c = q->process->state;
    int rc = prov__command_screen(verdict, source, q->process);

    if (rc < 0 || verdict->reason)
        return rc;
    for (size_t i = 0; i < c->outputs.count; i++)
        c->outputs.items[i].excused =
            prov__strings_contain(q->excused, c->outputs.items[i].place.name);
    rc = prov__outputs_plan(q->process);
    c->up_to_date = prov__restore_is_idle(&c->restore);
    prov__restore_clear(&c->restore);
    for (size_t i = 0; i < c->outputs.count; i++)
        c->outputs.items[i].excused = false;
    return rc;
}

int prov__command_is_current(prov__ids *outputs, prov_process *process,
                             const prov__strings *excused)
{
    prov__source source = {0};
    int rc;

    if ((rc = prov__process_prepare(process)) == PROV_OK &&
        (rc = prov__process_may_look(process)) > 0 &&
        (rc = prov__node_hash(process->node)) == PROV_OK &&
        (rc = prov__source_find(&source, &process->miss, process->node, test,
                                &(inquiry){process, excused})) == PROV_OK)
        rc = source.node && prov__command_of(process)->up_to_date;
    for (size_t i = 0; i < source.outputs.count && rc > 0; i++)
        if (prov__starts_with(source.outputs.items[i].label, "out_") &&
            prov__ids_add(outputs, source.outputs.items[i].node->id) < 0)
            rc = PROV_ENOMEM;
    prov__source_clear(&source);
    return rc;
}
