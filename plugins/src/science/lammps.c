#include "science/lammps.h"

#include <math.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "data/elements.h"
#include "data/geometry.h"
#include "science/outputs.h"
#include "science/units.h"
#include "support/failure.h"
#include "support/numbers.h"
#include "support/text_stream.h"

#define SCRIPT_FILE    "in.lammps"
#define DATA_FILE      "structure.data"
#define POTENTIAL_FILE "potential"
#define FORCES_FILE    "forces.txt"
#define TOTALS_FILE    "energy.txt"

/* Follows the totals, so that a number that is cut short is not taken for whole. */
#define END_MARK " end"

/* None of these can start a command of its own in the script. */
#define STYLE_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789/._ "

enum {
    INCOMPLETE = 300
};

/* ---- The frame in which LAMMPS works ---- */

static double dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* LAMMPS wants the first cell vector along x, and the second in the xy plane. Returns a structure
 * without atoms whose cell is turned so: it has the same lengths and angles, and is triangular. */
static prov_structure lammps_frame(const prov_structure *structure)
{
    const double(*given)[3] = structure->cell;
    prov_structure frame = {0};

    for (int i = 0; i < 3; i++) {
        double *vector = frame.cell[i];

        for (int k = 0; k < i; k++)
            vector[k] = (dot(given[i], given[k]) - dot(vector, frame.cell[k])) / frame.cell[k][k];
        vector[i] = sqrt(dot(given[i], given[i]) - dot(vector, vector));
    }
    return frame;
}

/* Turns a vector along with the cell. */
static void change_frame(double out[3], const double vector[3], const prov_structure *from,
                         const prov_structure *to)
{
    double fractions[3];

    prov__fractional(fractions, from, vector);
    prov__cartesian(out, to, fractions);
}

/* ---- The input ---- */

static void put_box(FILE *file, const prov_structure *frame)
{
    static const char axis_names[] = "xyz";

    for (int axis = 0; axis < 3; axis++) {
        const double bounds[] = {0, frame->cell[axis][axis]};

        prov__put_numbers(file, bounds, 2);
        fprintf(file, " %clo %chi\n", axis_names[axis], axis_names[axis]);
    }

    const double tilts[] = {frame->cell[1][0], frame->cell[2][0], frame->cell[2][1]};
    prov__put_numbers(file, tilts, 3);
    fputs(" xy xz yz\n", file);
}

/* An atom's type is the place of its element among the species, from 1. */
static size_t atom_type(const char *symbol, const char *const *species, size_t species_count)
{
    size_t type = 1;

    while (type < species_count && strcmp(species[type - 1], symbol) != 0)
        type++;
    return type;
}

static void put_data(FILE *file, const prov_structure *structure)
{
    const prov_structure frame = lammps_frame(structure);
    const char *species[PROV__ELEMENTS];
    size_t species_count = prov__species(species, structure);

    fprintf(file, "structure\n\n%zu atoms\n%zu atom types\n", structure->count, species_count);
    put_box(file, &frame);

    fputs("\nMasses\n\n", file);
    for (size_t i = 0; i < species_count; i++) {
        double mass = prov__atomic_mass(species[i]);

        fprintf(file, "%zu", i + 1);
        prov__put_numbers(file, &mass, 1);
        fputc('\n', file);
    }

    fputs("\nAtoms\n\n", file);
    for (size_t i = 0; i < structure->count; i++) {
        const prov_atom *atom = &structure->atoms[i];
        double position[3];

        change_frame(position, atom->position, structure, &frame);
        fprintf(file, "%zu %zu", i + 1, atom_type(atom->symbol, species, species_count));
        prov__put_numbers(file, position, 3);
        fputc('\n', file);
    }
}

static void put_script(FILE *file, const prov_structure *structure, const char *style)
{
    const char *species[PROV__ELEMENTS];
    size_t species_count = prov__species(species, structure);

    fputs("units metal\n", file);
    fputs("box tilt large\n", file);
    fputs("read_data " DATA_FILE "\n", file);
    fprintf(file, "pair_style %s\n", style);

    fputs("pair_coeff * * " POTENTIAL_FILE, file);
    for (size_t i = 0; i < species_count; i++)
        fprintf(file, " %s", species[i]);
    fputc('\n', file);

    fputs("run 0\n", file);
    fputs("write_dump all custom " FORCES_FILE " fx fy fz modify sort id format float %.17g\n",
          file);
    fputs("print \"$(pe:%.17g) $(press:%.17g)" END_MARK "\" file " TOTALS_FILE "\n", file);
}

static int read_pair_style(const char **style, prov_process *job)
{
    int rc;

    if ((rc = prov_node_get_str(style, prov_process_input(job, "pair_style"), NULL)) < 0)
        return rc;

    size_t length = strlen(*style);
    if (length == 0 || strspn(*style, STYLE_CHARACTERS) != length)
        return prov__refuse("'%s' is not a 'pair_style', such as eam/alloy", *style);
    return PROV_OK;
}

static int write_files(prov_process *job, const prov_structure *structure)
{
    prov__text_stream script = {0};
    prov__text_stream data = {0};
    const char *style = "";
    int rc;

    if (structure->open)
        return prov__refuse("the plugin needs a periodic 'structure'; give it a cell");
    if ((rc = read_pair_style(&style, job)) < 0)
        return rc;

    if ((rc = prov__text_stream_open(&script)) < 0)
        goto done;
    put_script(script.file, structure, style);
    if ((rc = prov__text_stream_to_job(&script, job, SCRIPT_FILE)) < 0)
        goto done;

    if ((rc = prov__text_stream_open(&data)) < 0)
        goto done;
    put_data(data.file, structure);
    rc = prov__text_stream_to_job(&data, job, DATA_FILE);

done:
    prov__text_stream_clear(&script);
    prov__text_stream_clear(&data);
    return rc;
}

static int prepare(prov_process *job)
{
    prov_structure *structure;
    int rc;

    if ((rc = prov_structure_get(&structure, prov_process_input(job, "structure"))) < 0)
        return rc;
    rc = write_files(job, structure);
    prov_free(structure);
    if (rc < 0)
        return rc;

    /* A failure of any of these fails the job. */
    prov_job_copy(job, POTENTIAL_FILE, prov_process_input(job, "potential"));
    prov_job_command(job, (const char *[]){"-in", SCRIPT_FILE, NULL}, NULL, NULL);
    prov_job_retrieve(job, "log.lammps");
    prov_job_retrieve(job, "*.txt");
    return PROV_OK;
}

/* ---- The output ---- */

typedef struct lammps_results {
    double energy;   /* in eV */
    double pressure; /* in bar */
    double *forces;  /* three for each atom, in the structure's own frame */
} lammps_results;

static bool read_forces(double *forces, const char *dump, const prov_structure *structure)
{
    const prov_structure frame = lammps_frame(structure);

    const char *heading = strstr(dump, "ITEM: ATOMS");
    const char *line_end = heading ? strchr(heading, '\n') : NULL;
    if (!line_end)
        return false;

    for (size_t i = 0; i < structure->count; i++) {
        const char *at = line_end + 1;
        double force[3];
        if (!prov__take_numbers(force, 3, &at))
            return false;

        /* Without a line end, the last number may be cut short. */
        line_end = strchr(at, '\n');
        if (!line_end)
            return false;
        change_frame(&forces[3 * i], force, &frame, structure);
    }
    return true;
}

static bool read_totals(lammps_results *results, const char *at)
{
    return prov__take_numbers(&results->energy, 1, &at) &&
           prov__take_numbers(&results->pressure, 1, &at) &&
           strncmp(at, END_MARK, strlen(END_MARK)) == 0;
}

static int set_outputs(prov_process *job, const lammps_results *results, size_t atom_count)
{
    double pressure = results->pressure * PROV__GPA_PER_BAR;
    int rc;

    if ((rc = prov_process_set_output_float(job, "energy", results->energy)) < 0)
        return rc;
    if ((rc = prov_process_set_output_float(job, "pressure", pressure)) < 0)
        return rc;
    return prov__output_rows(job, "forces", results->forces, atom_count);
}

/* Returns an exit status or an error. */
static int parse(prov_process *job, prov_node *retrieved)
{
    char *totals = NULL;
    char *dump = NULL;
    prov_structure *structure = NULL;
    lammps_results results = {0};
    int exit_status = 0;
    int rc;

    if ((rc = prov_node_read(&totals, NULL, retrieved, TOTALS_FILE)) < 0)
        goto done;
    if ((rc = prov_node_read(&dump, NULL, retrieved, FORCES_FILE)) < 0)
        goto done;
    if ((rc = prov_structure_get(&structure, prov_process_input(job, "structure"))) < 0)
        goto done;

    results.forces = calloc(structure->count, 3 * sizeof *results.forces);
    if (!results.forces) {
        rc = prov__out_of_memory();
        goto done;
    }

    if (read_forces(results.forces, dump, structure) && read_totals(&results, totals))
        rc = set_outputs(job, &results, structure->count);
    else
        exit_status = INCOMPLETE;

done:
    free(results.forces);
    prov_free(structure);
    prov_free(dump);
    prov_free(totals);

    if (rc == PROV_ENOTFOUND)
        return INCOMPLETE;
    if (rc < 0)
        return rc;
    return exit_status;
}

/* ---- The plugins ---- */

static const prov_port inputs[] = {
    {
        .name = "structure",
        .type = "data.structure",
        .help = "A periodic structure",
    },
    {
        .name = "potential",
        .type = "data.file",
        .help = "A potential file in metal units, for 'pair_coeff * * FILE ELEMENT...'",
    },
    {
        .name = "pair_style",
        .type = "data.str",
        .help = "Such as eam/alloy, eam/fs, sw or tersoff",
        .default_json = "\"eam/alloy\"",
    },
    {0},
};

static const prov_port outputs[] = {
    {
        .name = "energy",
        .type = "data.float",
        .help = "The potential energy, in eV",
    },
    {
        .name = "forces",
        .type = "data.array",
        .help = "On each atom, in eV/Å",
    },
    {
        .name = "pressure",
        .type = "data.float",
        .help = "In GPa",
    },
    {0},
};

static const prov_exit_code exit_codes[] = {
    {
        .status = INCOMPLETE,
        .label = "ERROR_OUTPUT_INCOMPLETE",
        .message = "LAMMPS did not finish, or its output is cut short; see log.lammps",
    },
    {0},
};

const prov_calculation_type prov__lammps = {
    PROV_CALCULATION_TYPE("lammps.energy", "LAMMPS: energy, forces and pressure"),
    .cache_version = 1,
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .prepare = prepare,
    .parser = "lammps.energy",
};

const prov_parser prov__lammps_parser = {
    PROV_PARSER("lammps.energy", "Reads the totals and the dump of forces"),
    .cache_version = 1,
    .parse = parse,
};
