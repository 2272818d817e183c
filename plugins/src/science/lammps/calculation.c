#include "science/lammps/calculation.h"

#include <inttypes.h>
#include <math.h>
#include <prov/job.h>
#include <stdio.h>
#include <string.h>

#include "data/elements.h"
#include "data/geometry.h"
#include "data/structure_node.h"
#include "science/lammps/frame.h"
#include "science/lammps/job.h"
#include "science/lammps/potential.h"
#include "support/failure.h"
#include "support/numbers.h"
#include "support/text_stream.h"

#define SCRIPT_FILE    "in.lammps"
#define DATA_FILE      "structure.data"
#define POTENTIAL_FILE "potential"

/* In ångström: how far the box reaches past the atoms where it is not periodic. */
#define MARGIN 10

/* A cell's minimisation refers to the cell that it began with, so it is begun several times. */
#define CELL_ROUNDS 3

/* For each step of a minimisation. */
#define EVALUATIONS_MAX 10

/* Any set of axes, of either sort. */
#define CONSTRAINTS_MAX (2 * (PROV__ALL_AXES + 1))

/* A type of atom in LAMMPS. Atoms that are fixed alike have their own, so that a group finds them. */
typedef struct atom_type {
    const char *symbol;
    prov__constraint fixed;
} atom_type;

/* All that the input files are written from. */
typedef struct lammps_input {
    prov__full_structure structure;
    prov__lammps_frame frame;
    prov__lammps_goal goal;
    const char *style;
    atom_type types[PROV__ELEMENTS * CONSTRAINTS_MAX];
    size_t type_count;
} lammps_input;

/* ---- Types ---- */

static bool same_constraint(prov__constraint one, prov__constraint other)
{
    return one.axes == other.axes && one.along_cell == other.along_cell;
}

static atom_type type_of(const lammps_input *input, size_t atom)
{
    atom_type type = {.symbol = input->structure.atoms[atom].symbol};

    if (input->goal.moves_atoms)
        type.fixed = input->structure.details[atom].fixed;
    return type;
}

/* The place of an atom's type in the list, or the list's length if it is not there. */
static size_t find_type(const lammps_input *input, size_t atom)
{
    atom_type wanted = type_of(input, atom);

    for (size_t i = 0; i < input->type_count; i++)
        if (strcmp(input->types[i].symbol, wanted.symbol) == 0 &&
            same_constraint(input->types[i].fixed, wanted.fixed))
            return i;
    return input->type_count;
}

static void list_types(lammps_input *input)
{
    for (size_t atom = 0; atom < input->structure.plain.count; atom++) {
        if (find_type(input, atom) == input->type_count) {
            input->types[input->type_count] = type_of(input, atom);
            input->type_count++;
        }
    }
}

/* ---- The data file ---- */

static void find_open_bounds(double bounds[2], const lammps_input *input, int axis)
{
    bounds[0] = INFINITY;
    bounds[1] = -INFINITY;

    for (size_t i = 0; i < input->structure.plain.count; i++) {
        double position[3];

        prov__lammps_turn(position, &input->frame, input->structure.atoms[i].position);
        bounds[0] = fmin(bounds[0], position[axis] - MARGIN);
        bounds[1] = fmax(bounds[1], position[axis] + MARGIN);
    }
}

static void put_box(FILE *file, const lammps_input *input)
{
    static const char axis_names[] = "xyz";
    const prov_structure *box = &input->frame.turned;

    for (int axis = 0; axis < 3; axis++) {
        double bounds[] = {0, box->cell[axis][axis]};

        if (axis >= input->frame.periodic_count)
            find_open_bounds(bounds, input, axis);
        prov__put_numbers(file, bounds, 2);
        fprintf(file, " %clo %chi\n", axis_names[axis], axis_names[axis]);
    }

    const double tilts[] = {box->cell[1][0], box->cell[2][0], box->cell[2][1]};
    prov__put_numbers(file, tilts, 3);
    fputs(" xy xz yz\n", file);
}

static void put_data(FILE *file, const lammps_input *input)
{
    const prov__full_structure *structure = &input->structure;

    fprintf(file, "structure\n\n%zu atoms\n%zu atom types\n", structure->plain.count,
            input->type_count);
    put_box(file, input);

    /* LAMMPS needs them, though no result here depends on them. */
    fputs("\nMasses\n\n", file);
    for (size_t i = 0; i < input->type_count; i++) {
        double mass = prov__atomic_mass(input->types[i].symbol);

        fprintf(file, "%zu", i + 1);
        prov__put_numbers(file, &mass, 1);
        fputc('\n', file);
    }

    fputs("\nAtoms\n\n", file);
    for (size_t i = 0; i < structure->plain.count; i++) {
        double position[3];

        prov__lammps_turn(position, &input->frame, structure->atoms[i].position);
        fprintf(file, "%zu %zu", i + 1, find_type(input, i) + 1);
        prov__put_numbers(file, position, 3);
        fputc('\n', file);
    }
}

/* ---- The script ---- */

/* Gives the directions, in the frame of LAMMPS, in which an atom may move. Returns their number. */
static int find_free_directions(double out[3][3], const lammps_input *input, prov__constraint fixed)
{
    int count = 0;

    for (int axis = 0; axis < 3; axis++) {
        if (prov__has_axis(fixed.axes, axis))
            continue;

        double unit[3] = {0};
        unit[axis] = 1;
        prov__lammps_turn(out[count], &input->frame,
                          fixed.along_cell ? input->structure.plain.cell[axis] : unit);
        count++;
    }
    return count;
}

/* The name of the group and the fix for a constraint is "fixed" with this number. */
static unsigned constraint_number(prov__constraint fixed)
{
    return fixed.along_cell ? fixed.axes + PROV__ALL_AXES + 1 : fixed.axes;
}

static void put_fix(FILE *file, const lammps_input *input, prov__constraint fixed)
{
    double directions[3][3];
    int free_count = find_free_directions(directions, input, fixed);

    fprintf(file, "fix fixed%u fixed%u", constraint_number(fixed), constraint_number(fixed));
    if (free_count == 0) {
        fputs(" setforce 0 0 0", file);
    } else if (free_count == 1) {
        fputs(" lineforce", file);
        prov__put_numbers(file, directions[0], 3);
    } else {
        double normal[3];

        prov__cross(normal, directions[0], directions[1]);
        fputs(" planeforce", file);
        prov__put_numbers(file, normal, 3);
    }
    fputc('\n', file);
}

/* Whether a type is the first with some constraint. */
static bool begins_constraint(const lammps_input *input, size_t type)
{
    for (size_t i = 0; i < type; i++)
        if (same_constraint(input->types[i].fixed, input->types[type].fixed))
            return false;
    return input->types[type].fixed.axes != 0;
}

static void put_constraints(FILE *file, const lammps_input *input)
{
    for (size_t i = 0; i < input->type_count; i++) {
        prov__constraint fixed = input->types[i].fixed;

        if (fixed.axes != 0)
            fprintf(file, "group fixed%u type %zu\n", constraint_number(fixed), i + 1);
        if (begins_constraint(input, i))
            put_fix(file, input, fixed);
    }
}

static void put_dump(FILE *file, const char *name, const char *columns)
{
    fprintf(file, "write_dump all custom %s %s modify sort id format float %%.17g\n", name,
            columns);
}

/* `keywords` are those of thermo_style, in a list that ends with NULL. */
static void put_print(FILE *file, const char *name, const char *const *keywords)
{
    fputs("print \"", file);
    for (size_t i = 0; keywords[i]; i++)
        fprintf(file, "%s$(%s:%%.17g)", i > 0 ? " " : "", keywords[i]);
    fprintf(file, PROV__LAMMPS_END_MARK "\" file %s\n", name);
}

static void put_minimisation(FILE *file, const lammps_input *input)
{
    static const char *const state[] = {
        "fmax", "pxx", "pyy", "pzz", "pxy", "pxz", "pyz", "xlo", "ylo",
        "zlo",  "lx",  "ly",  "lz",  "xy",  "xz",  "yz",  NULL,
    };
    const prov__lammps_goal *goal = &input->goal;

    put_constraints(file, input);
    fputs("thermo_style custom step pe fmax press pxx pyy pzz pxy pxz pyz\n", file);
    fputs("min_modify line quadratic\n", file);
    if (goal->moves_cell)
        fputs("fix cell all box/relax tri 0 vmax 0.001\n", file);

    for (int round = 0; round < (goal->moves_cell ? CELL_ROUNDS : 1); round++) {
        fputs("minimize 0", file);
        prov__put_numbers(file, &goal->force_tolerance, 1);
        fprintf(file, " %" PRId64 " %" PRId64 "\n", goal->max_steps,
                goal->max_steps * EVALUATIONS_MAX);
    }
    put_print(file, PROV__LAMMPS_MINIMUM, state);
    put_dump(file, PROV__LAMMPS_POSITIONS, "xu yu zu");

    /* The forces that are reported include those on fixed atoms. */
    if (goal->moves_cell)
        fputs("unfix cell\n", file);
    for (size_t i = 0; i < input->type_count; i++)
        if (begins_constraint(input, i))
            fprintf(file, "unfix fixed%u\n", constraint_number(input->types[i].fixed));
}

static void put_script(FILE *file, const lammps_input *input)
{
    fputs("units metal\n", file);

    /* "m" is a wall that gives way to the atoms. */
    fputs("boundary", file);
    for (int axis = 0; axis < 3; axis++)
        fputs(axis < input->frame.periodic_count ? " p" : " m", file);
    fputc('\n', file);

    fputs("box tilt large\n", file);
    fputs("read_data " DATA_FILE "\n", file);
    fprintf(file, "pair_style %s\n", input->style);

    fputs("pair_coeff * * " POTENTIAL_FILE, file);
    if (!prov__lammps_is_single_element(input->style))
        for (size_t i = 0; i < input->type_count; i++)
            fprintf(file, " %s", input->types[i].symbol);
    fputc('\n', file);

    if (input->goal.moves_atoms)
        put_minimisation(file, input);

    fputs("run 0\n", file);
    put_dump(file, PROV__LAMMPS_FORCES, "fx fy fz");
    put_print(file, PROV__LAMMPS_TOTALS, (const char *const[]){"pe", "press", NULL});
}

/* ---- The job ---- */

static int check_uncharged(const prov__full_structure *structure)
{
    if (structure->total_charge != 0 || structure->multiplicity != 0)
        return prov__refuse("the structure has a total charge or a multiplicity, which a potential "
                            "file cannot heed");

    for (size_t i = 0; i < structure->plain.count; i++)
        if (structure->details[i].charge != 0)
            return prov__refuse("atom %zu has a charge, which a potential file cannot heed; take "
                                "initial_charges out of the structure",
                                i + 1);
    return PROV_OK;
}

static int read_input(lammps_input *input, const prov_process *job)
{
    prov__full_structure *structure = &input->structure;
    int rc;

    if ((rc = prov__structure_from_node(structure, prov_process_input(job, "structure"))) < 0)
        return rc;
    if ((rc = check_uncharged(structure)) < 0)
        return rc;
    if ((rc = prov__lammps_frame_of(&input->frame, &structure->plain)) < 0)
        return rc;

    if ((rc = prov__lammps_goal_read(&input->goal, job)) < 0)
        return rc;
    if (input->goal.moves_cell && structure->plain.open != 0)
        return prov__refuse("the structure's pbc leaves a direction open, so 'minimize' can move "
                            "only its atoms");

    list_types(input);
    return prov__lammps_choose_style(&input->style, job, &structure->plain);
}

static int write_file(prov_process *job, const char *name, const lammps_input *input,
                      void (*put)(FILE *file, const lammps_input *input))
{
    prov__text_stream text;
    int rc = prov__text_stream_open(&text);

    if (rc == PROV_OK) {
        put(text.file, input);
        rc = prov__text_stream_to_job(&text, job, name);
    }
    prov__text_stream_clear(&text);
    return rc;
}

static int prepare(prov_process *job)
{
    lammps_input input = {0};
    int rc;

    if ((rc = read_input(&input, job)) < 0)
        goto done;
    if ((rc = write_file(job, SCRIPT_FILE, &input, put_script)) < 0)
        goto done;
    if ((rc = write_file(job, DATA_FILE, &input, put_data)) < 0)
        goto done;

    /* A failure of any of these fails the job. */
    prov_job_copy(job, POTENTIAL_FILE, prov_process_input(job, "potential"));
    prov_job_command(job, (const char *[]){"-in", SCRIPT_FILE, NULL}, NULL, NULL);
    prov_job_retrieve(job, PROV__LAMMPS_LOG);
    prov_job_retrieve(job, "*.txt");

done:
    prov__full_structure_clear(&input.structure);
    return rc;
}

static const prov_port inputs[] = {
    {
        .name = "structure",
        .type = "data.structure",
        .help = "A crystal, a slab, a wire or a molecule",
    },
    {
        .name = "potential",
        .type = "data.file",
        .help = "A potential file in metal units, for 'pair_coeff * * FILE ELEMENT...'",
    },
    {
        .name = "pair_style",
        .type = "data.str",
        .help = "Such as eam/alloy or tersoff; by default, what the potential is for",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "minimize",
        .help = "What to relax first: \"atoms\", or \"cell\" for the cell too",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "force_tolerance",
        .type = "data.float",
        .help = "The largest force that a minimisation may leave, in eV/Å; by default 1e-4",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "max_steps",
        .type = "data.int",
        .help = "Of a minimisation; by default 10000",
        .flags = PROV_PORT_OPTIONAL,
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
        .help = "In GPa; only of a structure that is periodic in all directions",
        .flags = PROV_PORT_OPTIONAL,
    },
    {
        .name = "structure",
        .type = "data.structure",
        .help = "After a minimisation, even one that did not converge",
        .flags = PROV_PORT_OPTIONAL,
    },
    {0},
};

static const prov_exit_code exit_codes[] = {
    {
        .status = PROV__LAMMPS_INCOMPLETE,
        .label = "ERROR_OUTPUT_INCOMPLETE",
        .message = "LAMMPS did not finish, or its output is cut short; see log.lammps",
    },
    {
        .status = PROV__LAMMPS_UNCONVERGED,
        .flags = PROV_EXIT_REUSABLE,
        .label = "ERROR_RELAX_NOT_CONVERGED",
        .message = "the minimisation did not converge",
    },
    {0},
};

const prov_calculation_type prov__lammps = {
    PROV_CALCULATION_TYPE("lammps.energy", "LAMMPS: energy, forces, pressure and minimisation"),
    .cache_version = 2,
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .prepare = prepare,
    .parser = "lammps.energy",
};
