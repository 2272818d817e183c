#include "pipeline/run/checks.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "file/path.h"
#include "pipeline/plan/inputs.h"
#include "pipeline/read/document.h"
#include "pipeline/read/values.h"
#include "pipeline/step_command.h"

static int check_product(const prov__make *make, const prov__product *product)
{
    const prov_pipeline *pipeline = make->pipeline;
    const char *name = prov__path_within(product->path, pipeline->folder);
    const char *endangered;

    if (prov__path_within(pipeline->path, product->path) ||
        prov__path_within(make->real_path, product->path))
        endangered = "the pipeline's file";
    else if (name && strcmp(name, ".git") == 0)
        endangered = "the project's git repository";
    else
        return PROV_OK;

    return prov__fail(PROV_EINVAL,
                      "the output '%s' of the step '%s' is or holds %s, and an output is "
                      "cleared before each run; choose another place",
                      name && *name ? name : product->path,
                      pipeline->steps.items[product->step].name, endangered);
}

int prov__make_check_outputs(const prov__make *make)
{
    int rc;

    for (size_t i = 0; i < make->pipeline->products.count; i++) {
        const prov__product *product = &make->pipeline->products.items[i];

        if (make->progress[product->step].wanted && (rc = check_product(make, product)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Whether a step of another rule has work to do, and does not say what it writes. */
static bool may_get_unknown_files(const prov__make *make, size_t index)
{
    const prov__step *steps = make->pipeline->steps.items;

    for (size_t i = 0; i < make->pipeline->steps.count; i++) {
        const prov__ids *before = &steps[i].before;
        bool follows = false;

        if (steps[i].rule == steps[index].rule || !prov__make_is_pending(make, i) ||
            !prov__step_leaves_outputs_open(make, i))
            continue;
        for (size_t k = 0; k < before->count && !follows; k++)
            follows = (size_t)before->items[k] == index;
        if (!follows)
            return true;
    }
    return false;
}

/* `key` is where the step has the pattern. */
static int check_input(prov__make *make, size_t index, const char *key, const char *pattern,
                       prov_store *store)
{
    const prov_pipeline *pipeline = make->pipeline;
    const prov__step *step = &pipeline->steps.items[index];
    prov__ids makers = {0};
    char *path = NULL;
    bool gathers = false;
    int rc;

    if (*pattern == '!' || *pattern == '/')
        return PROV_OK;

    if ((rc = prov__pattern_find_makers(&makers, &gathers, pipeline, step, pattern)) < 0)
        goto done;
    if (makers.count > 0)
        goto done;

    if ((rc = prov__path_absolute(&path, step->folder, pattern)) < 0)
        goto done;
    if (access(path, F_OK) == 0)
        goto done;

    rc = prov__step_try_pattern(pipeline, step, pattern, store);
    if (rc == PROV_ENOTFOUND && may_get_unknown_files(make, index)) {
        make->progress[index].awaited_input = pattern;
        rc = PROV_OK;
    }
    if (rc == PROV_ENOTFOUND)
        rc = prov__fail_at(pipeline, rc, PROV__AT("steps", step->rule, key),
                           "the step '%s' takes '%s', which does not exist and which no step "
                           "makes; check its name, or add it to a step's \"out\"",
                           step->name, pattern);

done:
    prov__ids_clear(&makers);
    free(path);
    return rc;
}

static int check_inputs_of(prov__make *make, size_t index, prov_store *store)
{
    const prov__step *step = &make->pipeline->steps.items[index];
    const char *stdin_path = json_string_value(json_object_get(step->keys, "stdin"));
    const json_t *inputs = json_object_get(step->keys, "in");
    int rc;

    /* A step that it needs may make files that it does not declare. */
    if (json_object_get(step->keys, "needs"))
        return PROV_OK;

    if (stdin_path && (rc = check_input(make, index, "stdin", stdin_path, store)) < 0)
        return rc;
    for (size_t i = 0; i < json_array_size(inputs); i++)
        if ((rc = check_input(make, index, "in", prov__item(inputs, i), store)) < 0)
            return rc;
    return PROV_OK;
}

int prov__make_check_inputs(prov__make *make, prov_store *store)
{
    const prov_pipeline *pipeline = make->pipeline;
    int rc;

    for (size_t i = 0; i < pipeline->steps.count; i++) {
        if (!prov__make_is_pending(make, i) || make->progress[i].takes_found_output)
            continue;
        if ((rc = check_inputs_of(make, i, store)) < 0)
            return rc;
    }
    return PROV_OK;
}
