#include "science/pw/results.h"

#include <stdlib.h>
#include <string.h>

#include "data/geometry.h"
#include "data/structure_text.h"
#include "science/units.h"
#include "support/failure.h"
#include "support/numbers.h"
#include "support/search.h"

/* From the atomic units in which pw.x prints. */
#define CUBIC_BOHR    (PROV__ANGSTROM_PER_BOHR * PROV__ANGSTROM_PER_BOHR * PROV__ANGSTROM_PER_BOHR)
#define FORCE_FACTOR  (PROV__EV_PER_RYDBERG / PROV__ANGSTROM_PER_BOHR)
#define STRESS_FACTOR (PROV__EV_PER_RYDBERG / CUBIC_BOHR * PROV__GPA_PER_EV_PER_A3)

#define BANDS_MARK "bands (ev):"

static bool read_number(double *out, const char *at)
{
    return prov__take_numbers(out, 1, &at);
}

/* Reads rows of three numbers, each after the next `mark`, and multiplies them by `factor`. */
static bool read_rows(double *numbers, size_t rows, const char *at, const char *mark, double factor)
{
    for (size_t row = 0; row < rows; row++) {
        at = prov__after(at, mark);
        if (!prov__take_numbers(&numbers[3 * row], 3, &at))
            return false;
    }
    for (size_t i = 0; i < 3 * rows; i++)
        numbers[i] *= factor;
    return true;
}

/* Whichever of two places in one text comes later. Either may be NULL. */
static const char *later(const char *one, const char *other)
{
    return one && (!other || one > other) ? one : other;
}

/* ---- The last step ---- */

bool prov__pw_read_last_step(prov__pw_step *step, size_t atom_count, const char *text)
{
    /* "!" marks an energy that has converged. With a hybrid functional, that is only the inner
     * loop, and "!!" marks the outer one. */
    const char *start = later(prov__after_last(text, "\n!    total energy"),
                              prov__after_last(text, "\n!!   total energy"));
    if (!read_number(&step->energy, prov__after(start, "=")))
        return false;
    step->energy *= PROV__EV_PER_RYDBERG;

    const char *forces = prov__after(start, "Forces acting on atoms");
    step->has_forces = forces != NULL;
    if (forces && !read_rows(step->forces, atom_count, forces, " force =", FORCE_FACTOR))
        return false;

    const char *stress = prov__after(start, "total   stress");
    step->has_stress = stress != NULL;
    return !stress || read_rows(step->stress, 3, stress, "\n", STRESS_FACTOR);
}

/* ---- The geometry ---- */

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Gives the length in ångström of the unit that a card's heading names. */
static bool read_unit(double *out, const char *unit, const char *text)
{
    *out = 1;
    if (starts_with(unit, "bohr")) {
        *out = PROV__ANGSTROM_PER_BOHR;
    } else if (starts_with(unit, "alat")) {
        const char *in_heading = starts_with(unit, "alat=") ? unit : NULL;
        const char *alat = in_heading ? in_heading : prov__after(text, "celldm(1)");

        if (!read_number(out, prov__after(alat, "=")))
            return false;
        *out *= PROV__ANGSTROM_PER_BOHR;
    } else if (!starts_with(unit, "angstrom")) {
        return false;
    }
    return true;
}

/* Only vc-relax prints a cell. */
static bool read_cell(prov_structure *structure, const char *text)
{
    const char *card = prov__after_last(text, "\nCELL_PARAMETERS (");
    double cell[3 * 3];
    double unit;

    if (!card)
        return true;
    if (!read_unit(&unit, card, text) || !read_rows(cell, 3, card, "\n", unit))
        return false;
    memcpy(structure->cell, cell, sizeof cell);
    return prov__has_volume(structure);
}

bool prov__pw_read_geometry(prov__full_structure *structure, const char *text)
{
    const char *at = prov__after_last(text, "\nATOMIC_POSITIONS (");
    if (!at || !read_cell(&structure->plain, text))
        return false;

    bool is_fractional = starts_with(at, "crystal");
    double unit = 1;
    if (!is_fractional && !read_unit(&unit, at, text))
        return false;

    for (size_t i = 0; i < structure->plain.count; i++) {
        double *position = structure->atoms[i].position;
        const char *label = prov__after(at, "\n");
        double given[3];

        at = label ? prov__next_word(prov__skip_blanks(label)) : NULL;
        if (!prov__take_numbers(given, 3, &at))
            return false;

        if (is_fractional) {
            prov__cartesian(position, &structure->plain, given);
        } else {
            for (int k = 0; k < 3; k++)
                position[k] = given[k] * unit;
        }
    }
    return true;
}

/* ---- Single numbers ---- */

bool prov__pw_read_fermi_energy(double *out, const char *text)
{
    const char *highest_level = prov__after(prov__after_last(text, "highest occupied"), "(ev):");

    return read_number(out, later(prov__after_last(text, "the Fermi energy is"), highest_level));
}

bool prov__pw_read_fermi_energies(double out[2], const char *text)
{
    const char *at = prov__after_last(text, "the spin up/dw Fermi energies are");

    return prov__take_numbers(out, 2, &at);
}

/* A number with its unit directly after it, and so not the first of a vector. */
static bool read_moment(double *out, const char *text, const char *mark)
{
    const char *at = prov__after(prov__after_last(text, mark), "=");

    return prov__take_numbers(out, 1, &at) && starts_with(at, " Bohr");
}

bool prov__pw_read_magnetization(double *out, const char *text)
{
    return read_moment(out, text, "total magnetization");
}

bool prov__pw_read_absolute_magnetization(double *out, const char *text)
{
    return read_moment(out, text, "absolute magnetization");
}

/* ---- Bands ---- */

static bool read_shape(size_t shape[3], const char *text, const char *section)
{
    double band_count;
    size_t blocks = 0;

    if (!section || !read_number(&band_count, prov__after(text, "number of Kohn-Sham states=")))
        return false;
    for (const char *at = prov__after(section, BANDS_MARK); at; at = prov__after(at, BANDS_MARK))
        blocks++;
    if (blocks == 0 || band_count < 1 || band_count * (double)blocks > (double)strlen(section))
        return false;

    shape[0] = strstr(section, "SPIN UP") ? 2 : 1;
    shape[1] = blocks / shape[0];
    shape[2] = (size_t)band_count;
    return blocks % shape[0] == 0;
}

static bool read_energies(prov__pw_bands *bands, const char *at)
{
    double *next = bands->energies;

    for (size_t block = 0; block < bands->shape[0] * bands->shape[1]; block++) {
        at = prov__after(at, BANDS_MARK);

        for (size_t band = 0; band < bands->shape[2]; band++) {
            if (at)
                at += strspn(at, " \r\n");
            if (!prov__take_numbers(next, 1, &at))
                return false;
            next++;
        }
    }
    return true;
}

/* Some versions list the points once for each spin, and the first of those lists serves. */
static bool read_points(prov__pw_bands *bands, const char *text)
{
    const char *at = prov__after(prov__after(text, "number of k points="), "cryst. coord.");
    size_t count = bands->shape[1];
    double total_weight = 0;

    for (size_t i = 0; i < count; i++) {
        at = prov__after(at, ") = (");
        if (!prov__take_numbers(&bands->points[3 * i], 3, &at) ||
            !read_number(&bands->weights[i], prov__after(at, "wk =")))
            return false;
        total_weight += bands->weights[i];
    }
    for (size_t i = 0; i < count && total_weight > 0; i++)
        bands->weights[i] /= total_weight;
    return true;
}

int prov__pw_read_bands(prov__pw_bands *out, const char *text)
{
    const char *section = prov__after_last(text, "End of band structure calculation");

    *out = (prov__pw_bands){0};
    if (!read_shape(out->shape, text, section))
        return PROV_OK;

    size_t point_count = out->shape[1];
    out->energies = calloc(out->shape[0] * point_count * out->shape[2], sizeof *out->energies);
    out->points = calloc(3 * point_count, sizeof *out->points);
    out->weights = calloc(point_count, sizeof *out->weights);
    if (!out->energies || !out->points || !out->weights)
        return prov__out_of_memory();

    if (!read_energies(out, section) || !read_points(out, text))
        prov__pw_bands_clear(out);
    return PROV_OK;
}

void prov__pw_bands_clear(prov__pw_bands *bands)
{
    free(bands->energies);
    free(bands->points);
    free(bands->weights);
    *bands = (prov__pw_bands){0};
}
