#include "pipeline/run/too_early.h"

#include <stdlib.h>
#include <string.h>

#include "base/strings.h"
#include "file/path.h"
#include "pipeline/read/values.h"
#include "pipeline/run/queue.h"
#include "pipeline/run/strangers.h"
#include "pipeline/step_command.h"

typedef struct lack_search {
    const prov__make *make;
    size_t index;
    const prov__write *unready; /* the first write that the step used too early */
} lack_search;

static int note_if_unready(const prov__write *write, prov__use use, void *context)
{
    lack_search *search = context;
    const prov__progress *maker = &search->make->progress[write->step];
    bool is_ready = prov__state_is_done(maker->state) && maker->deleted_temporaries.count == 0 &&
                    maker->changed_at <= search->make->progress[search->index].began_at;

    if (write->kind == PROV__WRITE_REMOVED)
        return PROV_OK;

    /* A name alone is a poor guess at what it lacks. It is enough to have an unwanted step run. */
    if (!is_ready && !search->unready && (use == PROV__USE_OF_FILE || !maker->wanted))
        search->unready = write;
    return PROV_OK;
}

/* Whether a step that does not wait for this one can still make files, or has since it began. */
static bool others_may_make_files(const prov__scheduler *scheduler, size_t index)
{
    const prov__make *make = scheduler->make;

    if (scheduler->running > 1 || make->clock > make->progress[index].began_at)
        return true;
    if (prov__queue_length(&scheduler->local) + prov__queue_length(&scheduler->on_computer) > 0)
        return true;
    return scheduler->held > 0 || prov__strangers_are_left_out(make);
}

/* A path where the step may have hoped for more than it found, or NULL. */
static const char *find_gap(const prov__footprint *footprint, const prov__step *step, int rc)
{
    const char *program = prov__item(json_object_get(step->keys, "run"), 0);
    const char *folder;
    json_t *listing;

    if (rc == PROV_ENOPROGRAM && strchr(program, '/'))
        return program;

    for (size_t i = 0; i < footprint->missing.count; i++)
        if (prov__path_within(footprint->missing.items[i], step->folder))
            return footprint->missing.items[i];
    if (footprint->missing.count > 0)
        return footprint->missing.items[0];

    /* Every Python script lists its folder for modules, and so that says nothing. */
    json_object_foreach (footprint->listings, folder, listing)
        if (!json_object_get(listing, "modules"))
            return folder;
    return NULL;
}

/* The caller holds prepare_lock and state_lock. */
static int describe_lack(char **out, prov__scheduler *scheduler, size_t index,
                         const prov__footprint *footprint, const char *gap)
{
    prov__make *make = scheduler->make;
    lack_search search = {.make = make, .index = index};
    int rc = prov__writes_visit_used(&make->writes, make->pipeline, index, footprint,
                                     note_if_unready, &search);

    if (rc < 0)
        return rc;
    if (search.unready)
        return prov__string_printf(out, "it needs '%s' from '%s'",
                                   prov__make_shown(make, search.unready->path),
                                   make->pipeline->steps.items[search.unready->step].name);
    if (!gap || !others_may_make_files(scheduler, index))
        return PROV_OK;

    if ((rc = prov__make_halt_rule(make, index)) < 0)
        return rc;
    return prov__string_printf(out, "another step may make what it sought at '%s'",
                               prov__make_shown(make, gap));
}

char *prov__step_find_lack(prov__scheduler *scheduler, size_t index, const prov_process *process,
                           int rc)
{
    const prov__step *step = &scheduler->make->pipeline->steps.items[index];
    prov__footprint footprint = {0};
    char *lack = NULL;

    if (prov__step_add_footprint(&footprint, process, false) < 0)
        goto done;

    /* The gap is looked for before the many paths outside the project are added. */
    const char *gap = find_gap(&footprint, step, rc);
    if (rc == PROV_ENOTFOUND && scheduler->make->progress[index].awaited_input)
        gap = scheduler->make->progress[index].awaited_input;

    char *gap_copy = gap ? strdup(gap) : NULL;
    if (scheduler->make->writes.reach_outside)
        (void)prov__step_add_footprint(&footprint, process, true);

    pthread_mutex_lock(&scheduler->prepare_lock);
    pthread_mutex_lock(&scheduler->state_lock);
    (void)describe_lack(&lack, scheduler, index, &footprint, gap_copy);
    if (lack)
        scheduler->held++;
    pthread_mutex_unlock(&scheduler->state_lock);
    pthread_mutex_unlock(&scheduler->prepare_lock);
    free(gap_copy);

done:
    prov__footprint_clear(&footprint);
    return lack;
}
