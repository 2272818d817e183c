/* No output is set until all files have been read, so a run that was cut short has none. */
#include "science/lammps/parser.h"

#include <math.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

#include "data/structure_node.h"
#include "science/lammps/frame.h"
#include "science/lammps/job.h"
#include "science/outputs.h"
#include "science/units.h"
#include "support/failure.h"
#include "support/numbers.h"
#include "support/search.h"

/* In bar: the largest part of the pressure that a relaxed cell may have. */
#define PRESSURE_TOLERANCE 100

/* The places of the numbers in the files of one line. */
enum {
    ENERGY,
    PRESSURE,
    TOTALS_COUNT
};

enum {
    LARGEST_FORCE,
    PRESSURE_PARTS,
    CORNER = PRESSURE_PARTS + 6,
    LENGTHS = CORNER + 3,
    TILTS = LENGTHS + 3,
    MINIMUM_COUNT = TILTS + 3
};

typedef struct lammps_run {
    prov_process *job;
    prov_node *retrieved;
    prov__full_structure structure; /* a copy of the input, which takes the latest geometry */
    prov__lammps_frame frame;
    prov__lammps_goal goal;

    /* In the frame and the units of LAMMPS. */
    double totals[TOTALS_COUNT];
    double minimum[MINIMUM_COUNT];
    double *forces;    /* three for each atom */
    double *positions; /* likewise */

    int status;
    bool is_not_finite; /* a file has such a number */
} lammps_run;

/* ---- Reading the files ---- */

typedef bool text_reader(double *numbers, size_t count, const char *text);

static bool read_line(double *numbers, size_t count, const char *at)
{
    return prov__take_numbers(numbers, count, &at) &&
           strncmp(at, PROV__LAMMPS_END_MARK, strlen(PROV__LAMMPS_END_MARK)) == 0;
}

static bool read_dump(double *numbers, size_t atom_count, const char *text)
{
    const char *at = prov__after(prov__after(text, "ITEM: ATOMS"), "\n");

    for (size_t i = 0; i < atom_count; i++) {
        if (!prov__take_numbers(&numbers[3 * i], 3, &at))
            return false;
        at = prov__after(at, "\n");
    }

    /* Without a line end, the last number may be cut short. */
    return at != NULL;
}

/* Sets the run's status if the file is missing or cut short. */
static int read_file(double *numbers, size_t count, lammps_run *run, const char *name,
                     text_reader *read)
{
    char *text = NULL;
    int rc = prov_node_read(&text, NULL, run->retrieved, name);

    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;
    if (rc == PROV_ENOTFOUND || !read(numbers, count, text))
        run->status = PROV__LAMMPS_INCOMPLETE;
    if (text && (strstr(text, "inf") || strstr(text, "nan")))
        run->is_not_finite = true;
    prov_free(text);
    return PROV_OK;
}

static int read_files(lammps_run *run)
{
    size_t atom_count = run->structure.plain.count;
    int rc;

    run->forces = calloc(atom_count, 3 * sizeof *run->forces);
    run->positions = calloc(atom_count, 3 * sizeof *run->positions);
    if (!run->forces || !run->positions)
        return prov__out_of_memory();

    if ((rc = read_file(run->totals, TOTALS_COUNT, run, PROV__LAMMPS_TOTALS, read_line)) < 0)
        return rc;
    if ((rc = read_file(run->forces, atom_count, run, PROV__LAMMPS_FORCES, read_dump)) < 0)
        return rc;
    if (!run->goal.moves_atoms)
        return PROV_OK;

    if ((rc = read_file(run->minimum, MINIMUM_COUNT, run, PROV__LAMMPS_MINIMUM, read_line)) < 0)
        return rc;
    return read_file(run->positions, atom_count, run, PROV__LAMMPS_POSITIONS, read_dump);
}

static int quote_error(const lammps_run *run)
{
    char *log;
    int rc = prov_node_read(&log, NULL, run->retrieved, PROV__LAMMPS_LOG);
    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;

    const char *line = strstr(log, "\nERROR");
    if (line)
        rc = prov__quote_failure(run->job, "LAMMPS stopped:", line + 1, strcspn(line + 1, "\n"));
    prov_free(log);
    return rc;
}

/* ---- The outputs ---- */

static void take_cell(lammps_run *run)
{
    const double *lengths = &run->minimum[LENGTHS];
    const double *tilts = &run->minimum[TILTS];
    const double box[3][3] = {
        {lengths[0], 0, 0},
        {tilts[0], lengths[1], 0},
        {tilts[1], tilts[2], lengths[2]},
    };

    for (int axis = 0; axis < 3; axis++)
        prov__lammps_turn_back(run->structure.plain.cell[axis], &run->frame, box[axis]);

    /* The box changes about its centre, and a cell starts at the origin. */
    for (size_t i = 0; i < 3 * run->structure.plain.count; i++)
        run->positions[i] -= run->minimum[CORNER + i % 3];
}

static void take_geometry(lammps_run *run)
{
    prov__full_structure *structure = &run->structure;

    if (run->goal.moves_cell)
        take_cell(run);

    for (size_t i = 0; i < structure->plain.count; i++) {
        /* Turning it there and back would only add rounding. */
        bool has_stayed =
            !run->goal.moves_cell && structure->details[i].fixed.axes == PROV__ALL_AXES;

        if (!has_stayed)
            prov__lammps_turn_back(structure->atoms[i].position, &run->frame,
                                   &run->positions[3 * i]);
    }
}

/* LAMMPS ends a minimisation without complaint for many reasons, so only the result tells. */
static bool has_converged(const lammps_run *run)
{
    for (int i = PRESSURE_PARTS; run->goal.moves_cell && i < CORNER; i++)
        if (fabs(run->minimum[i]) > PRESSURE_TOLERANCE)
            return false;
    return run->minimum[LARGEST_FORCE] <= run->goal.force_tolerance;
}

static int set_outputs(lammps_run *run)
{
    size_t atom_count = run->structure.plain.count;
    double pressure = run->totals[PRESSURE] * PROV__GPA_PER_BAR;
    int rc;

    if (run->goal.moves_atoms) {
        take_geometry(run);
        if ((rc = prov__output_structure(run->job, &run->structure)) < 0)
            return rc;

        /* It then gives its structure alone, for another to start from. */
        if (!has_converged(run)) {
            run->status = PROV__LAMMPS_UNCONVERGED;
            return PROV_OK;
        }
    }

    if ((rc = prov_process_set_output_float(run->job, "energy", run->totals[ENERGY])) < 0)
        return rc;

    /* Where a direction is open, the box's volume is arbitrary. */
    if (run->structure.plain.open == 0 &&
        (rc = prov_process_set_output_float(run->job, "pressure", pressure)) < 0)
        return rc;

    for (size_t i = 0; i < atom_count; i++)
        prov__lammps_turn_back(&run->forces[3 * i], &run->frame, &run->forces[3 * i]);
    return prov__output_rows(run->job, "forces", run->forces, atom_count);
}

static int read_run(lammps_run *run)
{
    const prov_node *structure = prov_process_input(run->job, "structure");
    int rc;

    if ((rc = prov__structure_from_node(&run->structure, structure)) < 0)
        return rc;
    if ((rc = prov__lammps_frame_of(&run->frame, &run->structure.plain)) < 0)
        return rc;
    if ((rc = prov__lammps_goal_read(&run->goal, run->job)) < 0)
        return rc;
    if ((rc = read_files(run)) < 0)
        return rc;

    if (run->status != PROV__LAMMPS_INCOMPLETE)
        return set_outputs(run);
    if (run->is_not_finite)
        return prov_process_set_exit_message(
            run->job, "the energy or the forces are not finite; look for atoms that overlap, "
                      "also across the cell's faces");
    return quote_error(run);
}

/* Returns an exit status or an error. */
static int parse(prov_process *job, prov_node *retrieved)
{
    lammps_run run = {.job = job, .retrieved = retrieved};
    int rc = read_run(&run);

    free(run.forces);
    free(run.positions);
    prov__full_structure_clear(&run.structure);
    if (rc < 0)
        return rc;
    return run.status;
}

const prov_parser prov__lammps_parser = {
    PROV_PARSER("lammps.energy", "Reads the totals and the dumps"),
    .cache_version = 2,
    .parse = parse,
};
