/* LAMMPS: the energy, forces and pressure of a structure under a potential file. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "science.h"

#define GPA_PER_BAR 1e-4

enum {
    INCOMPLETE = 300
};

static double dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* LAMMPS wants the cell turned so that its first vector lies along x and its second in the xy
 * plane. */
static prov_structure turned(const prov_structure *s)
{
    prov_structure t = {0};

    for (int i = 0; i < 3; i++) {
        for (int k = 0; k < i; k++)
            t.cell[i][k] = (dot(s->cell[i], s->cell[k]) - dot(t.cell[i], t.cell[k])) / t.cell[k][k];
        t.cell[i][i] = sqrt(dot(s->cell[i], s->cell[i]) - dot(t.cell[i], t.cell[i]));
    }
    return t;
}

/* The same vector, relative to the cell, in another frame. */
static void carry(double out[3], const double vector[3], const prov_structure *from,
                  const prov_structure *to)
{
    double f[3];

    prov__fractional(f, from, vector);
    for (int k = 0; k < 3; k++)
        out[k] = f[0] * to->cell[0][k] + f[1] * to->cell[1][k] + f[2] * to->cell[2][k];
}

static int put_data(FILE *file, const prov_structure *s)
{
    const prov_structure t = turned(s);
    const char *species[PROV__ELEMENTS];
    size_t count = prov__species(species, s);
    double position[3];

    fprintf(file, "structure\n\n%zu atoms\n%zu atom types\n", s->count, count);
    for (int i = 0; i < 3; i++) {
        prov__put_numbers(file, (double[]){0, t.cell[i][i]}, 2);
        fprintf(file, " %clo %chi\n", 'x' + i, 'x' + i);
    }
    prov__put_numbers(file, (double[]){t.cell[1][0], t.cell[2][0], t.cell[2][1]}, 3);
    fputs(" xy xz yz\n\nMasses\n", file);
    for (size_t i = 0; i < count; i++) {
        fprintf(file, "\n%zu", i + 1);
        prov__put_numbers(file, &(double){prov__atomic_mass(species[i])}, 1);
    }
    fputs("\n\nAtoms\n\n", file);
    for (size_t i = 0; i < s->count; i++) {
        size_t type = 0;

        while (type + 1 < count && strcmp(species[type], s->atoms[i].symbol) != 0)
            type++;
        carry(position, s->atoms[i].position, s, &t);
        fprintf(file, "%zu %zu", i + 1, type + 1);
        prov__put_numbers(file, position, 3);
        fputc('\n', file);
    }
    return PROV_OK;
}

static int put_input(FILE *file, const prov_structure *s, const char *style)
{
    const char *species[PROV__ELEMENTS];

    if (!*style || style[strspn(style, "abcdefghijklmnopqrstuvwxyz0123456789/._ ")])
        return prov__refuse("'%s' is not a 'pair_style', such as eam/alloy", style);
    fprintf(file,
            "units metal\nbox tilt large\nread_data structure.data\npair_style %s\npair_coeff * * "
            "potential",
            style);
    for (size_t i = 0, count = prov__species(species, s); i < count; i++)
        fprintf(file, " %s", species[i]);
    fputs("\nrun 0\nwrite_dump all custom forces.txt fx fy fz modify sort id format float %.17g\n"
          "print \"$(pe:%.17g) $(press:%.17g) end\" file energy.txt\n",
          file);
    return PROV_OK;
}

static int prepare(prov_process *job)
{
    const char *style = "";
    prov_structure *s;
    prov__column_text text;
    int rc;

    if ((rc = prov_structure_get(&s, prov_process_input(job, "structure"))) == PROV_OK && s->open)
        rc = prov__refuse("the plugin needs a periodic 'structure'; give it a cell");
    if (rc == PROV_OK &&
        (rc = prov_node_get_str(&style, prov_process_input(job, "pair_style"), NULL)) == PROV_OK &&
        (rc = prov__text_open(&text)) == PROV_OK &&
        (rc = prov__text_to_job(&text, job, "in.lammps", put_input(text.file, s, style))) ==
            PROV_OK &&
        (rc = prov__text_open(&text)) == PROV_OK)
        rc = prov__text_to_job(&text, job, "structure.data", put_data(text.file, s));
    prov_free(s);
    prov_job_copy(job, "potential", prov_process_input(job, "potential"));
    prov_job_command(job, (const char *[]){"-in", "in.lammps", NULL}, NULL, NULL);
    prov_job_retrieve(job, "log.lammps");
    prov_job_retrieve(job, "*.txt");
    return rc;
}

static int give_results(prov_process *job, const prov_structure *s, double *forces,
                        const char *totals, const char *dump)
{
    const prov_structure t = turned(s);
    double numbers[3];
    int rc;

    dump = strstr(dump, "ITEM: ATOMS");
    for (size_t i = 0; i < s->count; i++) {
        if (!dump || !(dump = strchr(dump, '\n')) ||
            (dump++, !prov__take_numbers(numbers, 3, &dump)) || !strchr(dump, '\n'))
            return INCOMPLETE;
        carry(&forces[3 * i], numbers, &t, s);
    }
    if (!prov__take_numbers(numbers, 2, &totals) || strncmp(totals, " end", 4) != 0)
        return INCOMPLETE;
    if ((rc = prov_process_set_output_float(job, "energy", numbers[0])) < 0 ||
        (rc = prov_process_set_output_float(job, "pressure", numbers[1] * GPA_PER_BAR)) < 0)
        return rc;
    return prov__give_rows(job, "forces", forces, s->count);
}

static int parse(prov_process *job, prov_node *retrieved)
{
    char *totals = NULL, *dump = NULL;
    prov_structure *s = NULL;
    double *forces = NULL;
    int rc;

    if ((rc = prov_node_read(&totals, NULL, retrieved, "energy.txt")) == PROV_OK &&
        (rc = prov_node_read(&dump, NULL, retrieved, "forces.txt")) == PROV_OK &&
        (rc = prov_structure_get(&s, prov_process_input(job, "structure"))) == PROV_OK)
        rc = (forces = calloc(s->count, 3 * sizeof *forces))
                 ? give_results(job, s, forces, totals, dump)
                 : prov_error_set(PROV_ENOMEM, "out of memory");
    free(forces);
    prov_free(s);
    prov_free(dump);
    prov_free(totals);
    return rc == PROV_ENOTFOUND ? INCOMPLETE : rc;
}

static const prov_port inputs[] = {
    {"structure", "data.structure", "A periodic structure", NULL, 0},
    {"potential", "data.file",
     "A potential file in metal units, for 'pair_coeff * * FILE ELEMENT...'", NULL, 0},
    {"pair_style", "data.str", "Such as eam/alloy, eam/fs, sw or tersoff", "\"eam/alloy\"", 0},
    {0}};

static const prov_port outputs[] = {
    {"energy", "data.float", "The potential energy, in eV", NULL, 0},
    {"forces", "data.array", "On each atom, in eV/Å", NULL, 0},
    {"pressure", "data.float", "In GPa", NULL, 0},
    {0}};

static const prov_exit_code exit_codes[] = {
    {INCOMPLETE, 0, "ERROR_OUTPUT_INCOMPLETE",
     "LAMMPS did not finish, or its output is cut short; see log.lammps"},
    {0}};

const prov_calculation_type prov__lammps = {
    PROV_CALCULATION_TYPE("lammps.energy", "LAMMPS: energy, forces and pressure"),
    .cache_version = 1,
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .prepare = prepare,
    .parser = "lammps.energy"};
const prov_parser prov__lammps_parser = {
    PROV_PARSER("lammps.energy", "Reads the totals and the dump of forces"), .cache_version = 1,
    .parse = parse};
