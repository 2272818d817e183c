/* No output is set until all of the text has been read, so a run that was cut short has none. */
#include "science/pw_parser.h"

#include <prov/prov.h>
#include <stdlib.h>
#include <string.h>

#include "science/outputs.h"
#include "science/pw.h"
#include "science/units.h"
#include "support/failure.h"
#include "support/numbers.h"

/* From the atomic units in which pw.x prints. */
#define CUBIC_BOHR    (PROV__ANGSTROM_PER_BOHR * PROV__ANGSTROM_PER_BOHR * PROV__ANGSTROM_PER_BOHR)
#define FORCE_FACTOR  (PROV__EV_PER_RYDBERG / PROV__ANGSTROM_PER_BOHR)
#define STRESS_FACTOR (PROV__EV_PER_RYDBERG / CUBIC_BOHR * PROV__GPA_PER_EV_PER_A3)

typedef struct pw_results {
    prov_structure *structure; /* a copy of the input, which takes the latest positions */
    double energy;
    double *forces; /* three for each atom */
    double stress[3 * 3];
    bool has_stress;
    bool has_new_positions;
} pw_results;

/* What follows the first `mark`. NULL if there is none, or if `text` is NULL. */
static const char *after(const char *text, const char *mark)
{
    const char *found = text ? strstr(text, mark) : NULL;

    return found ? found + strlen(mark) : NULL;
}

/* What follows the last `mark`, or NULL. */
static const char *after_last(const char *text, const char *mark)
{
    const char *last = NULL;

    for (const char *next = after(text, mark); next; next = after(next, mark))
        last = next;
    return last;
}

/* Reads rows of three numbers, each after the next `mark`, and multiplies them by `factor`. */
static bool read_rows(double *numbers, size_t rows, const char *at, const char *mark, double factor)
{
    for (size_t row = 0; row < rows; row++) {
        at = after(at, mark);
        if (!prov__take_numbers(&numbers[3 * row], 3, &at))
            return false;
    }
    for (size_t i = 0; i < 3 * rows; i++)
        numbers[i] *= factor;
    return true;
}

/* Reads the energy, forces and stress of the last step. "!" marks an energy that has converged. */
static bool read_last_step(pw_results *results, const char *text)
{
    const char *step = after_last(text, "\n!    total energy");

    const char *energy = after(step, "=");
    if (!prov__take_numbers(&results->energy, 1, &energy))
        return false;
    results->energy *= PROV__EV_PER_RYDBERG;

    const char *forces = after(step, "Forces acting on atoms");
    if (!read_rows(results->forces, results->structure->count, forces, " force =", FORCE_FACTOR))
        return false;

    const char *stress = after(step, "total   stress");
    results->has_stress = stress != NULL;
    if (!results->has_stress)
        return true;
    return read_rows(results->stress, 3, stress, "\n", STRESS_FACTOR);
}

/* Only a relaxation prints positions. */
static bool read_positions(pw_results *results, const char *text)
{
    const char *at = after_last(text, "ATOMIC_POSITIONS (angstrom)");
    results->has_new_positions = at != NULL;
    if (!results->has_new_positions)
        return true;

    prov_atom *atoms = (prov_atom *)results->structure->atoms;
    for (size_t i = 0; i < results->structure->count; i++) {
        const char *line = after(at, "\n");

        at = after(line, atoms[i].symbol);
        if (!prov__take_numbers(atoms[i].position, 3, &at))
            return false;
    }
    return true;
}

/* pw.x also says that it is done when it was stopped early. */
static bool ran_to_its_end(const char *text)
{
    return strstr(text, "JOB DONE.") && !strstr(text, "Maximum CPU time exceeded") &&
           !strstr(text, "stopped by user request");
}

/* Returns the calculation's exit status. */
static int read_results(pw_results *results, const char *text)
{
    if (strstr(text, "convergence NOT achieved after"))
        return PROV__PW_SCF_UNCONVERGED;
    if (!ran_to_its_end(text) || !read_last_step(results, text) || !read_positions(results, text))
        return PROV__PW_INCOMPLETE;
    if (results->has_new_positions && !strstr(text, "Begin final coordinates"))
        return PROV__PW_IONS_UNCONVERGED;
    return 0;
}

static int set_outputs(prov_process *job, const pw_results *results, int exit_status)
{
    int rc;

    /* A relaxation that did not converge gives its structure alone, for another to start from. */
    if (exit_status == PROV__PW_IONS_UNCONVERGED)
        return prov__output_structure(job, "structure", results->structure);
    if (exit_status != 0)
        return PROV_OK;

    if (results->has_new_positions &&
        (rc = prov__output_structure(job, "structure", results->structure)) < 0)
        return rc;
    if ((rc = prov_process_set_output_float(job, "energy", results->energy)) < 0)
        return rc;
    if ((rc = prov__output_rows(job, "forces", results->forces, results->structure->count)) < 0)
        return rc;
    if (results->has_stress)
        return prov__output_rows(job, "stress", results->stress, 3);
    return PROV_OK;
}

/* Returns an exit status or an error. */
static int parse(prov_process *job, prov_node *retrieved)
{
    char *text;
    int rc = prov_node_read(&text, NULL, retrieved, PROV__PW_OUTPUT);
    if (rc == PROV_ENOTFOUND)
        return PROV__PW_INCOMPLETE;
    if (rc < 0)
        return rc;

    pw_results results = {0};
    int exit_status = 0;
    if ((rc = prov_structure_get(&results.structure, prov_process_input(job, "structure"))) < 0)
        goto done;
    results.forces = calloc(results.structure->count, 3 * sizeof *results.forces);
    if (!results.forces) {
        rc = prov__out_of_memory();
        goto done;
    }

    exit_status = read_results(&results, text);
    rc = set_outputs(job, &results, exit_status);

done:
    free(results.forces);
    prov_free(results.structure);
    prov_free(text);
    if (rc < 0)
        return rc;
    return exit_status;
}

const prov_parser prov__pw_parser = {
    PROV_PARSER("qe.pw", "Reads pw.x's standard output"),
    .cache_version = 1,
    .parse = parse,
};
