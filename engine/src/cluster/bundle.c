#include "cluster/bundle.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "base/error.h"
#include "cluster/script.h"
#include "text/shell.h"
#include "value/json_print.h"
#include "value/value.h"

/* A larger sweep gets several packs, which the scheduler may run at once. */
#define JOBS_PER_LANE_MAX 250

extern const char prov__asset_bundle_bash[];

/* ---- Planning ---- */

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static size_t divide_rounding_up(size_t number, size_t divisor)
{
    return (number + divisor - 1) / divisor;
}

static int64_t option_number(const json_t *options, const char *name)
{
    return json_integer_value(json_object_get(options, name));
}

/* The jobs of a pack share a node's cores and memory. Nothing would divide GPUs or MPI ranks. */
static bool can_be_packed(const json_t *options)
{
    return option_number(options, "nodes") <= 1 && option_number(options, "processes") <= 1 &&
           option_number(options, "gpus") == 0;
}

prov__bundle_shape prov__bundle_plan(size_t count, const json_t *options, size_t tasks_max)
{
    size_t lanes = smaller((size_t)option_number(options, "pack"), count);
    prov__bundle_shape shape = {.jobs_per_task = 1};

    if (lanes > 0 && count > 1 && can_be_packed(options)) {
        size_t packs = divide_rounding_up(count, lanes * JOBS_PER_LANE_MAX);

        shape.jobs_per_task = divide_rounding_up(count, packs);
        shape.lanes = lanes;
    }
    shape.tasks = smaller(divide_rounding_up(count, shape.jobs_per_task), tasks_max);
    shape.jobs = smaller(shape.tasks * shape.jobs_per_task, count);
    return shape;
}

static int set_multiple(json_t *options, const char *name, int64_t each, int64_t lanes)
{
    if (each > INT64_MAX / lanes)
        return prov__fail(PROV_EINVAL, "the option '%s' is too large for a pack", name);
    return prov__value_set(options, name, json_integer(each * lanes));
}

static int scale_to_pack(json_t *options, int64_t lanes)
{
    int64_t threads = option_number(options, "threads");
    int64_t memory = option_number(options, "memory");
    int rc;

    if ((rc = set_multiple(options, "threads", threads > 0 ? threads : 1, lanes)) < 0)
        return rc;
    if (memory > 0)
        return set_multiple(options, "memory", memory, lanes);
    return PROV_OK;
}

int prov__bundle_options(char **out, const json_t *options, const prov__seat *seat)
{
    json_t *copy = json_deep_copy(options);
    int rc = PROV_OK;

    if (!copy)
        return prov__fail_memory();
    if (seat->lanes > 0)
        rc = scale_to_pack(copy, seat->lanes);
    return prov__value_hand_over(out, copy, rc);
}

/* ---- Its folder ---- */

/* The script picks the jobs of the task whose number is its argument. */
static int write_script(prov__buffer *script, const prov_site *site, const prov__seat *seat)
{
    prov__buffer_printf(script,
                        "#!/bin/bash\n"
                        "lanes=%" PRId64 "\n"
                        "case ${1:-0} in\n",
                        seat->lanes);

    for (int64_t task = 0; task < seat->tasks; task++) {
        prov__strings folders = {0};
        int rc = prov__dispatch_task_folders(&folders, site->store, seat->bundle, task);

        prov__buffer_printf(script, "%" PRId64 ") jobs=(", task);
        for (size_t i = 0; i < folders.count; i++) {
            prov__buffer_text(script, i > 0 ? "\n" : "");
            prov__shell_word(script, folders.items[i]);
        }
        prov__buffer_text(script, ") ;;\n");
        prov__strings_clear(&folders);
        if (rc < 0)
            return rc;
    }

    prov__buffer_text(script, "esac\n");
    prov__buffer_text(script, prov__asset_bundle_bash);
    return prov__buffer_check(script);
}

int prov__bundle_upload(prov_site *site, const prov__seat *seat)
{
    static const char line[] =
        "mkdir -p -- \"$1\" && cd \"$1\" || exit\n"
        "test ! -e " PROV__JOB_SCRIPT " || exit 0\n"
        "printf %s \"$2\" > _prov_new.$$ && mv -f _prov_new.$$ " PROV__JOB_SCRIPT;
    prov__buffer script = {0};
    int rc = write_script(&script, site, seat);

    if (rc == PROV_OK)
        rc = prov_site_run(NULL, NULL, site, line,
                           (const char *[]){seat->bundle, script.bytes, NULL});
    prov__buffer_clear(&script);
    return rc;
}

void prov__bundle_remove_if_unused(prov_site *site, const char *bundle)
{
    static const char line[] = "test ! -e \"$1\"/" PROV__JOB_SCRIPT " || rm -rf -- \"$1\"";
    bool is_used;

    if (prov__dispatch_bundle_is_used(&is_used, site->store, bundle) == PROV_OK && !is_used)
        (void)prov_site_run(NULL, NULL, site, line, (const char *[]){bundle, NULL});
}
