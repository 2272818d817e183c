#include "pipeline/run/forecast.h"

#include <prov/explain.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/strings.h"
#include "pipeline/run/leftovers.h"
#include "pipeline/step_command.h"

/* The first step that this one needs and that is not up to date, or NULL. */
static const prov__step *find_unmet_need(const prov__make *make, const prov__step *step)
{
    for (size_t i = 0; i < step->before.count; i++) {
        int64_t needed = step->before.items[i];

        if (make->progress[needed].state != PROV_STEP_UP_TO_DATE)
            return &make->pipeline->steps.items[needed];
    }
    return NULL;
}

static int forecast_command(prov_step_state *state, char **message, const prov__make *make,
                            size_t index, prov_store *store)
{
    prov_process *process;
    json_t *preview = NULL;
    char *text = NULL;

    int rc = prov__step_command(&process, make, index, store);
    if (rc == PROV_OK)
        rc = prov_process_preview(&text, process, NULL);
    if (rc == PROV_OK)
        rc = prov_json_parse(&preview, text, NULL);
    if (rc == PROV_ENOMEM)
        goto done;

    if (rc < 0) {
        *state = PROV_STEP_FAILED;
        rc = prov__string_set(message, prov_error_message());
    } else if (json_is_true(json_object_get(preview, "hit"))) {
        *state = PROV_STEP_CACHED;
        rc = prov__string_set(message, "its outputs are not in place");
    } else {
        *state = PROV_STEP_RAN;
        rc = prov__string_set(message, json_string_value(json_object_get(preview, "message")));
    }

done:
    prov_process_free(process);
    json_decref(preview);
    free(text);
    return rc;
}

int prov__step_forecast(prov_step_state *state, char **message, const prov__make *make,
                        size_t index, prov_store *store)
{
    const prov__step *step = &make->pipeline->steps.items[index];
    const prov__progress *progress = &make->progress[index];
    const prov__step *unmet = find_unmet_need(make, step);
    bool has_leftovers;
    int rc;

    if (unmet) {
        *state = PROV_STEP_WAITING;
        return prov__string_printf(message, "it needs '%s'", unmet->name);
    }

    if (progress->awaited_input) {
        *state = PROV_STEP_WAITING;
        return prov__string_printf(message, "it takes '%s', which another step may make",
                                   progress->awaited_input);
    }

    *state = PROV_STEP_RAN;
    if (progress->must_run)
        return prov__string_set(message, progress->must_run);
    if (access(step->folder, F_OK) < 0)
        return prov__string_set(message, "its folder does not exist yet");
    if ((rc = prov__leftovers_exist(&has_leftovers, make->pipeline, step, store)) < 0)
        return rc;
    if (has_leftovers)
        return prov__string_set(message, "it would gather files that no step makes any more");

    return forecast_command(state, message, make, index, store);
}

int prov__make_forecast(prov__make *make, prov_store *store)
{
    const prov__ids *order = &make->pipeline->order;
    prov__memo *outer_memo = prov__make_swap_memo(store, &make->memo);
    int rc = PROV_OK;

    for (size_t i = 0; i < order->count && rc == PROV_OK; i++) {
        size_t index = (size_t)order->items[i];
        prov_step_state state;
        char *message = NULL;

        if (!prov__make_is_pending(make, index))
            continue;
        rc = prov__step_forecast(&state, &message, make, index, store);
        if (rc == PROV_OK)
            prov__make_report(make, index, state, message, NULL);
        free(message);
    }

    prov__make_swap_memo(store, outer_memo);
    return rc;
}
