#include "data/poscar.h"

#include <math.h>
#include <string.h>

#include "data/geometry.h"
#include "support/numbers.h"

static bool starts_with_one_of(const char *text, const char *characters)
{
    return *text != '\0' && strchr(characters, *text);
}

/* Reads the scale and the cell. Gives the factor for each Cartesian direction, which is already
 * applied to the cell. */
static int read_cell(double scale[3], prov__structure_reader *reader)
{
    prov_structure *structure = &reader->structure;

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

static bool is_symbol(const char *word)
{
    char symbol[PROV__SYMBOL_SIZE];

    return prov__parse_symbol(symbol, word);
}

/* Checks that the current line has one count for each of the `symbols`, and adds them up. */
static int sum_counts(double *total, const prov__structure_reader *reader, const char *symbols)
{
    const char *counts = reader->at;
    double count;

    *total = 0;
    for (; *symbols && !starts_with_one_of(symbols, "!#"); symbols = prov__next_word(symbols)) {
        if (!is_symbol(symbols) || !prov__take_number_words(&count, 1, &counts) || count < 1 ||
            count != floor(count))
            return prov__reader_expected(reader,
                                         "a count for each element's symbol on the line above");
        *total += count;
    }
    if (prov__take_number_words(&count, 1, &counts))
        return prov__reader_expected(reader,
                                     "no more counts than there are elements on the line above");
    return PROV_OK;
}

/* Takes the two lines that sum_counts() has checked. */
static void name_atoms(prov__structure_reader *reader, const char *symbols, const char *counts)
{
    size_t named = 0;
    double count;

    while (named < reader->structure.count && prov__take_number_words(&count, 1, &counts)) {
        for (size_t i = 0; i < (size_t)count; i++)
            prov__parse_symbol(reader->atoms[named + i].symbol, symbols);
        named += (size_t)count;
        symbols = prov__next_word(symbols);
    }
}

static int read_species(prov__structure_reader *reader)
{
    double total;
    int rc;

    prov__reader_next_line(reader);
    const char *symbols = reader->at;
    if (!is_symbol(symbols))
        return prov__reader_expected(reader,
                                     "the elements' symbols, as VASP 5 and later write them");

    prov__reader_next_line(reader);
    if ((rc = sum_counts(&total, reader, symbols)) < 0)
        return rc;
    if ((rc = prov__reader_allocate(reader, total)) < 0)
        return rc;
    name_atoms(reader, symbols, reader->at);
    return PROV_OK;
}

static int read_positions(prov__structure_reader *reader, const double scale[3])
{
    /* VASP looks at the first letter alone: of "Selective dynamics", "Cartesian" or "Direct". */
    prov__reader_next_line(reader);
    if (starts_with_one_of(reader->at, "Ss"))
        prov__reader_next_line(reader);
    bool is_cartesian = starts_with_one_of(reader->at, "CcKk");
    if (!is_cartesian && !starts_with_one_of(reader->at, "Dd"))
        return prov__reader_expected(reader, "Direct or Cartesian");

    for (size_t i = 0; i < reader->structure.count; i++) {
        double *position = reader->atoms[i].position;
        double given[3];

        prov__reader_next_line(reader);
        if (!prov__take_number_words(given, 3, &reader->at))
            return prov__reader_expected(reader, "an atom's three coordinates");

        if (is_cartesian) {
            for (int k = 0; k < 3; k++)
                position[k] = given[k] * scale[k];
        } else {
            prov__cartesian(position, &reader->structure, given);
        }
    }
    return PROV_OK;
}

int prov__poscar_read(prov__structure_reader *reader)
{
    double scale[3];
    int rc;

    if ((rc = read_cell(scale, reader)) < 0)
        return rc;
    if ((rc = read_species(reader)) < 0)
        return rc;
    return read_positions(reader, scale);
}

/* How many atoms in a row, from number `first`, are of one element. */
static size_t run_length(const prov_structure *structure, size_t first)
{
    const prov_atom *atoms = structure->atoms;
    size_t end = first + 1;

    while (end < structure->count && strcmp(atoms[end].symbol, atoms[first].symbol) == 0)
        end++;
    return end - first;
}

void prov__poscar_write(FILE *file, const prov_structure *structure)
{
    fputs("structure\n1.0\n", file);
    prov__put_cell(file, structure);

    for (size_t i = 0; i < structure->count; i += run_length(structure, i))
        fprintf(file, " %s", structure->atoms[i].symbol);
    fputc('\n', file);
    for (size_t i = 0; i < structure->count; i += run_length(structure, i))
        fprintf(file, " %zu", run_length(structure, i));
    fputc('\n', file);

    fputs("Cartesian\n", file);
    for (size_t i = 0; i < structure->count; i++) {
        prov__put_numbers(file, structure->atoms[i].position, 3);
        fputc('\n', file);
    }
}
