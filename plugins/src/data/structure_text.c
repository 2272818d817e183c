#include "data/structure_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "data/elements.h"
#include "support/failure.h"
#include "support/numbers.h"

#define BLANKS " \t"

void prov__reader_next_line(prov__structure_reader *reader)
{
    reader->at = reader->rest + strspn(reader->rest, BLANKS);
    reader->rest += strcspn(reader->rest, "\n");
    if (*reader->rest)
        *reader->rest++ = '\0';
    reader->line++;
}

int prov__reader_expected(const prov__structure_reader *reader, const char *what)
{
    return prov__refuse("%s:%zu: expected %s", reader->path, reader->line, what);
}

int prov__reader_allocate(prov__structure_reader *reader, double atom_count)
{
    if (atom_count > PROV_STRUCTURE_ATOMS_MAX)
        return prov__plugin_fail(PROV_ELIMIT, "%s:%zu: more than the limit of %d atoms",
                                 reader->path, reader->line, PROV_STRUCTURE_ATOMS_MAX);
    if (atom_count < 1 || atom_count != floor(atom_count))
        return prov__reader_expected(reader, "a positive whole number of atoms");

    reader->atoms = calloc((size_t)atom_count, sizeof *reader->atoms);
    if (!reader->atoms)
        return prov__out_of_memory();
    reader->structure.atoms = reader->atoms;
    reader->structure.count = (size_t)atom_count;
    return PROV_OK;
}

const char *prov__next_word(const char *at)
{
    at += strcspn(at, BLANKS);
    return at + strspn(at, BLANKS);
}

/* A word also ends at a closing quote, and where a comment starts. */
static bool ends_word(char character)
{
    return character == '\0' || strchr(BLANKS "\"!#", character);
}

bool prov__take_number_words(double *out, size_t count, const char **at)
{
    for (size_t i = 0; i < count; i++)
        if (!prov__take_numbers(&out[i], 1, at) || !ends_word(**at))
            return false;
    return true;
}

bool prov__parse_symbol(char out[PROV__SYMBOL_SIZE], const char *at)
{
    /* This bit tells the cases of an ASCII letter apart; toupper() would follow the locale. */
    const int lower_case_bit = 'a' - 'A';

    size_t length = strcspn(at, BLANKS "_/");
    if (length < 1 || length > 2)
        return false;

    out[0] = (char)(at[0] & ~lower_case_bit);
    if (length == 2)
        out[1] = (char)(at[1] | lower_case_bit);
    out[length] = '\0';
    return prov__atomic_number(out) > 0;
}

void prov__put_cell(FILE *file, const prov_structure *structure)
{
    for (int axis = 0; axis < 3; axis++) {
        prov__put_numbers(file, structure->cell[axis], 3);
        fputc('\n', file);
    }
}

void prov__put_atoms(FILE *file, const prov_structure *structure)
{
    for (size_t i = 0; i < structure->count; i++) {
        fputs(structure->atoms[i].symbol, file);
        prov__put_numbers(file, structure->atoms[i].position, 3);
        fputc('\n', file);
    }
}
