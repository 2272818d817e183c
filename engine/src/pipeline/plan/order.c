/* The order of the steps: each after those that it needs. */
#include <stdlib.h>

#include "pipeline/pipeline.h"

#define NEEDS_MAX 10000000

static int connect(prov_pipeline *p)
{
    prov__ids makers = {0};
    size_t total = 0;
    int rc = PROV_OK;

    for (int64_t index = 0; (size_t)index < p->steps.count && rc == PROV_OK; index++) {
        prov__step *step = &p->steps.items[index];

        makers.count = 0;
        if ((rc = prov__step_find_needs(&makers, p, step)) == PROV_OK &&
            (total += makers.count) > NEEDS_MAX)
            rc = prov__fail_at(
                p, PROV_ELIMIT, PROV__AT("steps", step->rule),
                "the steps need each other in more than %d ways; gather a sweep in one step first",
                NEEDS_MAX);
        for (size_t i = 0; i < makers.count && rc == PROV_OK; i++) {
            prov__ids *after = &p->steps.items[makers.items[i]].after;

            if (makers.items[i] != index &&
                (after->count == 0 || after->items[after->count - 1] != index) &&
                (rc = prov__ids_add(after, index)) == PROV_OK)
                rc = prov__ids_add(&step->before, makers.items[i]);
        }
    }
    prov__ids_clear(&makers);
    return rc;
}

static size_t an_unmet_need(const prov_pipeline *p, const size_t *unmet, size_t index)
{
    const int64_t *need = p->steps.items[index].before.items;

    while (unmet[*need] == 0)
        need++;
    return (size_t)*need;
}

/* Walking back through what was left over must come round. */
static int report_cycle(const prov_pipeline *p, const size_t *unmet)
{
    prov__buffer path = {0};
    size_t start = 0, at, fast;
    int rc;

    while (unmet[start] == 0)
        start++;
    for (fast = an_unmet_need(p, unmet, start); fast != start;
         start = an_unmet_need(p, unmet, start))
        fast = an_unmet_need(p, unmet, an_unmet_need(p, unmet, fast));
    at = start;
    do
        prov__buffer_printf(&path, "'%s' needs ", p->steps.items[at].name);
    while ((at = an_unmet_need(p, unmet, at)) != start && path.size < 600);
    rc = prov__fail_at(p, PROV_EINVAL, PROV__AT("steps", p->steps.items[start].rule),
                       "the steps form a cycle: %s%s'%s'; take out one of these inputs",
                       path.failed ? "" : path.bytes, at == start ? "" : "... ",
                       p->steps.items[start].name);
    prov__buffer_clear(&path);
    return rc;
}

static int sort_steps(prov_pipeline *p)
{
    size_t *unmet = calloc(p->steps.count + 1, sizeof *unmet);
    int rc = PROV_OK;

    if (!unmet)
        return prov__fail_memory();
    for (size_t i = 0; i < p->steps.count && rc == PROV_OK; i++)
        if ((unmet[i] = p->steps.items[i].before.count) == 0)
            rc = prov__ids_add(&p->order, (int64_t)i);
    for (size_t i = 0; i < p->order.count && rc == PROV_OK; i++) {
        const prov__ids *after = &p->steps.items[p->order.items[i]].after;

        for (size_t k = 0; k < after->count && rc == PROV_OK; k++)
            if (--unmet[after->items[k]] == 0)
                rc = prov__ids_add(&p->order, after->items[k]);
    }
    if (rc == PROV_OK && p->order.count < p->steps.count)
        rc = report_cycle(p, unmet);
    free(unmet);
    return rc;
}

int prov__pipeline_order(prov_pipeline *p)
{
    const char *rule;
    json_t *range;
    int rc;

    json_object_foreach (p->rules, rule, range)
        p->has_empty_sweep |= json_integer_value(json_array_get(range, 1)) == 0;
    return (rc = prov__products_list(p)) < 0 || (rc = connect(p)) < 0 ? rc : sort_steps(p);
}
