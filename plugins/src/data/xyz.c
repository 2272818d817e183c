#include "data/xyz.h"

#include <prov/text.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "data/geometry.h"
#include "support/numbers.h"

#define BLANKS     " \t"
#define COLUMN_MAX 10000

/* Where an atom's line has its symbol and the first of its coordinates, counting from 0. */
typedef struct atom_columns {
    size_t symbol;
    size_t position;
} atom_columns;

static const char *skip_blanks(const char *at)
{
    return at + strspn(at, BLANKS);
}

bool prov__xyz_recognise(double *atom_count, const prov__structure_reader *reader)
{
    const char *at = reader->at;
    if (!prov__take_number_words(atom_count, 1, &at) || *skip_blanks(at) != '\0')
        return false;

    /* A POSCAR's title may be a number too, but its third line is a vector and not an atom. */
    const char *end_of_second_line = strchr(reader->rest, '\n');
    if (!end_of_second_line)
        return true;
    at = end_of_second_line + 1;

    double vector[3];
    bool is_vector = prov__take_numbers(vector, 3, &at) && *skip_blanks(at) == '\n';
    return !is_vector;
}

/* The value of KEY=VALUE or KEY="VALUE" in the comment line; NULL if there is none. */
static const char *find_value(const char *line, const char *key)
{
    for (const char *at = strcasestr(line, key); at; at = strcasestr(at + 1, key)) {
        bool starts_word = at == line || at[-1] == ' ' || at[-1] == '\t';
        const char *after_key = skip_blanks(at + strlen(key));

        if (starts_word && *after_key == '=') {
            const char *value = after_key + 1;
            return value + strspn(value, BLANKS "\"");
        }
    }
    return NULL;
}

/* Takes one word of pbc="T T F". */
static bool take_periodic_flag(prov_structure *structure, int axis, const char **at)
{
    if (**at == 'T' || **at == 't')
        structure->open &= ~(1U << axis);
    else if (**at == 'F' || **at == 'f')
        structure->open |= 1U << axis;
    else
        return false;

    *at = prov__next_word(*at);
    return true;
}

static int read_cell(prov__structure_reader *reader)
{
    prov_structure *structure = &reader->structure;
    const char *lattice = find_value(reader->at, "Lattice");
    const char *periodic = find_value(reader->at, "pbc");

    structure->open = lattice ? 0 : PROV__ALL_OPEN;
    for (int axis = 0; axis < 3; axis++) {
        if (lattice && !prov__take_number_words(structure->cell[axis], 3, &lattice))
            return prov__reader_expected(reader, "nine numbers in Lattice=\"...\"");
        if (periodic && !take_periodic_flag(structure, axis, &periodic))
            return prov__reader_expected(reader, "three of T or F in pbc=\"...\"");
    }
    return PROV_OK;
}

/* `properties` is a list of NAME:TYPE:COLUMNS, joined by colons. Gives the number of columns before
 * the entry `wanted`. */
static bool find_column(size_t *column, const char *properties, const char *wanted)
{
    *column = 0;
    while (strncasecmp(properties, wanted, strlen(wanted)) != 0) {
        const char *after_name = properties + strcspn(properties, ":" BLANKS);
        bool has_type = after_name[0] == ':' && after_name[1] != '\0' && after_name[2] == ':';
        if (!has_type)
            return false;

        char *end;
        *column += strtoul(after_name + strlen(":T:"), &end, 10);
        if (*column > COLUMN_MAX || *end != ':')
            return false;
        properties = end + 1;
    }
    return true;
}

static int read_columns(atom_columns *columns, const prov__structure_reader *reader)
{
    const char *properties = find_value(reader->at, "Properties");

    *columns = (atom_columns){.symbol = 0, .position = 1};
    if (!properties)
        return PROV_OK;

    if (!find_column(&columns->symbol, properties, "species:S:1") ||
        !find_column(&columns->position, properties, "pos:R:3"))
        return prov__reader_expected(reader, "species:S:1 and pos:R:3 in Properties");
    return PROV_OK;
}

static const char *skip_words(const char *at, size_t count)
{
    for (size_t i = 0; i < count && *at; i++)
        at = prov__next_word(at);
    return at;
}

static bool parse_atom(prov_atom *atom, const char *line, const atom_columns *columns)
{
    const char *symbol = skip_words(line, columns->symbol);
    const char *position = skip_words(line, columns->position);

    return prov__parse_symbol(atom->symbol, symbol) &&
           prov__take_number_words(atom->position, 3, &position);
}

int prov__xyz_read(prov__structure_reader *reader, double atom_count)
{
    atom_columns columns;
    int rc;

    if ((rc = prov__reader_allocate(reader, atom_count)) < 0)
        return rc;

    prov__reader_next_line(reader);
    if ((rc = read_cell(reader)) < 0)
        return rc;
    if ((rc = read_columns(&columns, reader)) < 0)
        return rc;

    for (size_t i = 0; i < reader->structure.count; i++) {
        prov__reader_next_line(reader);
        if (!parse_atom(&reader->atoms[i], reader->at, &columns))
            return prov__reader_expected(reader, "an element's symbol and three coordinates");
    }

    prov__reader_next_line(reader);
    bool only_blanks_follow = reader->rest[strspn(reader->rest, BLANKS "\n")] == '\0';
    if (*reader->at || !only_blanks_follow)
        return prov__reader_expected(
            reader, "the end of the file; keep one frame, with the right count of atoms");
    return PROV_OK;
}

static char periodic_flag(const prov_structure *structure, int axis)
{
    return prov__is_periodic(structure, axis) ? 'T' : 'F';
}

void prov__xyz_write(FILE *file, const prov_structure *structure)
{
    fprintf(file, "%zu\n", structure->count);

    fputs("Lattice=\"", file);
    const char *separator = "";
    for (int axis = 0; axis < 3; axis++) {
        for (int k = 0; k < 3; k++) {
            char number[PROV_DOUBLE_SIZE];

            fprintf(file, "%s%s", separator, prov_double_format(number, structure->cell[axis][k]));
            separator = " ";
        }
    }
    fprintf(file, "\" Properties=species:S:1:pos:R:3 pbc=\"%c %c %c\"\n",
            periodic_flag(structure, 0), periodic_flag(structure, 1), periodic_flag(structure, 2));

    prov__put_atoms(file, structure);
}
