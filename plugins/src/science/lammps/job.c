#include "science/lammps/job.h"

#include <string.h>

#include "support/failure.h"

#define DEFAULT_FORCE_TOLERANCE 1e-4
#define DEFAULT_MAX_STEPS       10000
#define MAX_STEPS_LIMIT         100000000

static int read_what_moves(prov__lammps_goal *goal, const prov_node *minimize)
{
    const char *word = "";

    if (!minimize || prov_node_get_bool(&goal->moves_atoms, minimize, NULL) == PROV_OK)
        return PROV_OK;

    if (prov_node_get_str(&word, minimize, NULL) < 0 ||
        (strcmp(word, "atoms") != 0 && strcmp(word, "cell") != 0))
        return prov__refuse("the input 'minimize' must be \"atoms\" or \"cell\"");
    goal->moves_atoms = true;
    goal->moves_cell = strcmp(word, "cell") == 0;
    return PROV_OK;
}

int prov__lammps_goal_read(prov__lammps_goal *out, const prov_process *job)
{
    const prov_node *tolerance = prov_process_input(job, "force_tolerance");
    const prov_node *steps = prov_process_input(job, "max_steps");
    int rc;

    *out = (prov__lammps_goal){
        .force_tolerance = DEFAULT_FORCE_TOLERANCE,
        .max_steps = DEFAULT_MAX_STEPS,
    };
    if ((rc = read_what_moves(out, prov_process_input(job, "minimize"))) < 0)
        return rc;
    if (!out->moves_atoms && (tolerance || steps))
        return prov__refuse("the input '%s' needs the input 'minimize'",
                            tolerance ? "force_tolerance" : "max_steps");

    if (tolerance && (rc = prov_node_get_float(&out->force_tolerance, tolerance, NULL)) < 0)
        return rc;
    if (!(out->force_tolerance > 0 && out->force_tolerance <= 1))
        return prov__refuse("the input 'force_tolerance' must be above 0, and at most 1");

    if (steps && (rc = prov_node_get_int(&out->max_steps, steps, NULL)) < 0)
        return rc;
    if (out->max_steps < 1 || out->max_steps > MAX_STEPS_LIMIT)
        return prov__refuse("the input 'max_steps' must be from 1 to %d", MAX_STEPS_LIMIT);
    return PROV_OK;
}
