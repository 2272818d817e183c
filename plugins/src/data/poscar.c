#include "data/poscar.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "data/elements.h"
#include "data/geometry.h"
#include "data/poscar_labels.h"
#include "data/poscar_species.h"
#include "support/failure.h"
#include "support/numbers.h"

/* In an XDATCAR, this stands on the line before the atoms of each frame. */
#define FRAME_MARK "configuration="

/* ---- Reading ---- */

static bool starts_with_one_of(const char *text, const char *characters)
{
    return *text != '\0' && strchr(characters, *text);
}

/* Reads the scale and the cell. Gives the factor for each Cartesian direction, which is already
 * applied to the cell. */
static int read_cell(double scale[3], prov__structure_reader *reader)
{
    prov_structure *structure = &reader->structure.plain;

    prov__reader_next_line(reader);
    if (!prov__take_number_words(&scale[0], 1, &reader->at) || scale[0] == 0)
        return prov__reader_expected(
            reader,
            "a POSCAR's scale factor; or, on the first line, an XYZ file's number of atoms");
    bool has_three_factors = prov__take_number_words(&scale[1], 2, &reader->at);

    for (int axis = 0; axis < 3; axis++) {
        prov__reader_next_line(reader);
        if (!prov__take_number_words(structure->cell[axis], 3, &reader->at))
            return prov__reader_expected(reader, "a cell vector");
    }

    /* A negative number is not a factor, but the volume that the cell is to have. */
    bool is_volume = scale[0] < 0;
    if (is_volume)
        scale[0] = cbrt(-scale[0] / fabs(prov__cell_volume(structure)));
    if (is_volume || !has_three_factors) {
        scale[1] = scale[0];
        scale[2] = scale[0];
    }

    for (int axis = 0; axis < 3; axis++)
        for (int k = 0; k < 3; k++)
            structure->cell[axis][k] *= scale[k];
    return PROV_OK;
}

/* Reads from the title, which is the current line, to the counts of the atoms. */
static int read_header(double scale[3], prov__structure_reader *reader)
{
    const char *title = reader->at;
    int rc;

    if ((rc = read_cell(scale, reader)) < 0)
        return rc;
    return prov__poscar_read_species(reader, title);
}

/* Reads what follows an atom's coordinates: for each cell vector, whether it may move along it. */
static int read_flags(prov__constraint *fixed, prov__structure_reader *reader)
{
    const char *at = prov__skip_blanks(reader->at);
    unsigned axes = 0;

    if (*at == '\0' || starts_with_one_of(at, "!#"))
        return PROV_OK;

    for (int axis = 0; axis < 3; axis++) {
        bool moves;

        if (!prov__take_flag(&moves, &at))
            return prov__reader_expected(reader, "three of T or F, for selective dynamics");
        if (!moves)
            axes |= 1U << axis;
    }
    reader->at = at;
    *fixed = prov__constraint_from_cell(axes, &reader->structure.plain);
    return PROV_OK;
}

/* Reads from the line after the counts, which is the current one, to the last atom. `tails` takes
 * the rest of each atom's line. */
static int read_positions(const char **tails, prov__structure_reader *reader, const double scale[3])
{
    prov__full_structure *structure = &reader->structure;
    int rc;

    /* VASP looks at the first letter alone: of "Selective dynamics", "Cartesian" or "Direct". */
    bool has_flags = starts_with_one_of(reader->at, "Ss");
    if (has_flags)
        prov__reader_next_line(reader);
    bool is_cartesian = starts_with_one_of(reader->at, "CcKk");
    if (!is_cartesian && !starts_with_one_of(reader->at, "Dd"))
        return prov__reader_expected(reader, "Direct or Cartesian");

    for (size_t i = 0; i < structure->plain.count; i++) {
        double *position = structure->atoms[i].position;
        double given[3];

        prov__reader_next_line(reader);
        if (!prov__take_number_words(given, 3, &reader->at))
            return prov__reader_expected(reader, "an atom's three coordinates");
        if (has_flags && (rc = read_flags(&structure->details[i].fixed, reader)) < 0)
            return rc;
        tails[i] = reader->at;

        if (is_cartesian) {
            for (int k = 0; k < 3; k++)
                position[k] = given[k] * scale[k];
        } else {
            prov__cartesian(position, &structure->plain, given);
        }
    }
    return PROV_OK;
}

static int read_atoms(prov__structure_reader *reader, const double scale[3])
{
    const char **tails = (const char **)calloc(reader->structure.plain.count, sizeof *tails);
    if (!tails)
        return prov__out_of_memory();

    int rc = read_positions(tails, reader, scale);
    if (rc == PROV_OK)
        rc = prov__poscar_take_labels(reader, tails);
    free((void *)tails);
    return rc;
}

static size_t count_frames(const char *text)
{
    size_t count = 0;

    for (const char *at = text; *at; at += strcspn(at, "\n")) {
        at += strspn(at, PROV__BLANKS "\n");
        if (strncmp(prov__next_word(at), FRAME_MARK, strlen(FRAME_MARK)) == 0)
            count++;
    }
    return count > 0 ? count : 1;
}

/* Velocities may follow the atoms, but only after a line that holds no numbers. */
static int check_end(prov__structure_reader *reader)
{
    double position[3];

    prov__reader_next_line(reader);
    if (prov__take_number_words(position, 3, &reader->at))
        return prov__refuse("%s:%zu: there are more atoms than the %zu that the counts add up to; "
                            "correct the counts",
                            reader->path, reader->line, reader->structure.plain.count);
    return PROV_OK;
}

int prov__poscar_read(prov__structure_reader *reader)
{
    double scale[3] = {0};
    size_t chosen;
    int rc;

    prov__reader_next_line(reader);
    if ((rc = prov__reader_choose_frame(&chosen, reader, count_frames(reader->rest))) < 0)
        return rc;

    for (size_t frame = 0; frame <= chosen; frame++) {
        if (frame > 0)
            prov__reader_next_line(reader);

        /* An XDATCAR repeats its header only if the cell changes. */
        if (frame == 0 || !strstr(reader->at, FRAME_MARK)) {
            if ((rc = read_header(scale, reader)) < 0)
                return rc;
            prov__reader_next_line(reader);
        }
        if ((rc = read_atoms(reader, scale)) < 0)
            return rc;
    }
    return check_end(reader);
}

/* ---- Writing ---- */

/* The first thing in a structure that a POSCAR has no place for; NULL if there is none. */
static const char *find_unwritable(const prov__full_structure *structure)
{
    if (structure->plain.open)
        return "a direction that is not periodic";
    if (structure->total_charge != 0 || structure->multiplicity != 0)
        return "a total charge or spin";

    for (size_t i = 0; i < structure->plain.count; i++) {
        const prov__atom_detail *detail = &structure->details[i];
        unsigned axes;

        if (prov__has_moment(detail))
            return "magnetic moments";
        if (detail->mass > 0)
            return "masses";
        if (detail->charge != 0)
            return "charges";
        if (!prov__constraint_to_cell(&axes, detail->fixed, &structure->plain))
            return "a constraint that does not follow the cell's vectors";
    }
    return NULL;
}

/* How many atoms in a row, from number `first`, are of one kind. */
static size_t group_size(const prov__full_structure *structure, size_t first)
{
    const char *kind = prov__kind_of(structure, first);
    size_t end = first + 1;

    while (end < structure->plain.count && strcmp(prov__kind_of(structure, end), kind) == 0)
        end++;
    return end - first;
}

/* Whether the line of symbols is enough to give each group its kind. */
static bool symbols_tell_kinds(const prov__full_structure *structure)
{
    bool seen[PROV__ELEMENTS + 1] = {false}; /* by atomic number */

    for (size_t i = 0; i < structure->plain.count; i += group_size(structure, i)) {
        const char *symbol = structure->atoms[i].symbol;
        int element = prov__atomic_number(symbol);

        if (seen[element] || strcmp(prov__kind_of(structure, i), symbol) != 0)
            return false;
        seen[element] = true;
    }
    return true;
}

static void put_title(FILE *file, const prov__full_structure *structure)
{
    if (symbols_tell_kinds(structure)) {
        fputs("structure\n", file);
        return;
    }

    fputs(PROV__POSCAR_KINDS, file);
    for (size_t i = 0; i < structure->plain.count; i += group_size(structure, i))
        fprintf(file, " %s", prov__kind_of(structure, i));
    fputc('\n', file);
}

static void put_positions(FILE *file, const prov__full_structure *structure)
{
    bool has_flags = prov__has_constraints(structure);

    if (has_flags)
        fputs("Selective dynamics\n", file);
    fputs("Cartesian\n", file);

    for (size_t i = 0; i < structure->plain.count; i++) {
        unsigned axes;

        prov__put_numbers(file, structure->atoms[i].position, 3);
        prov__constraint_to_cell(&axes, structure->details[i].fixed, &structure->plain);
        for (int axis = 0; has_flags && axis < 3; axis++)
            fputs(prov__has_axis(axes, axis) ? " F" : " T", file);
        fputc('\n', file);
    }
}

int prov__poscar_write(FILE *file, const prov__full_structure *structure)
{
    const char *unwritable = find_unwritable(structure);
    if (unwritable)
        return prov__refuse("the structure has %s, which a POSCAR cannot hold; use xyz",
                            unwritable);

    put_title(file, structure);
    fputs("1.0\n", file);
    prov__put_cell(file, &structure->plain);

    for (size_t i = 0; i < structure->plain.count; i += group_size(structure, i))
        fprintf(file, " %s", structure->atoms[i].symbol);
    fputc('\n', file);
    for (size_t i = 0; i < structure->plain.count; i += group_size(structure, i))
        fprintf(file, " %zu", group_size(structure, i));
    fputc('\n', file);

    put_positions(file, structure);
    return PROV_OK;
}
