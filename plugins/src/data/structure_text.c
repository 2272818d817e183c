#include "data/structure_text.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "data/elements.h"
#include "data/kinds.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/numbers.h"

void prov__reader_next_line(prov__structure_reader *reader)
{
    reader->at = prov__skip_blanks(reader->rest);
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
    return prov__full_structure_allocate(&reader->structure, (size_t)atom_count);
}

int prov__reader_choose_frame(size_t *out, const prov__structure_reader *reader, size_t frame_count)
{
    *out = 0;
    if (!reader->frame && frame_count == 1)
        return PROV_OK;
    if (!reader->frame)
        return prov__refuse(
            "'%s' has %zu frames; choose one frame with 'prov structure add --frame "
            "N', or give the input as {\"file\": PATH, \"frame\": N}, where 0 is "
            "the first and -1 the last",
            reader->path, frame_count);

    int64_t index = *reader->frame;
    if (index < 0)
        index += (int64_t)frame_count;
    if (index < 0 || index >= (int64_t)frame_count)
        return prov__refuse("'%s' has no frame %" PRId64 "; its frames are 0 to %zu", reader->path,
                            *reader->frame, frame_count - 1);
    *out = (size_t)index;
    return PROV_OK;
}

const char *prov__skip_blanks(const char *at)
{
    return at + strspn(at, PROV__BLANKS);
}

const char *prov__next_word(const char *at)
{
    return prov__skip_blanks(at + strcspn(at, PROV__BLANKS "\n"));
}

/* A word also ends where a comment starts. */
static bool ends_word(char character)
{
    return character == '\0' || strchr(PROV__BLANKS "\n!#", character);
}

bool prov__take_number_words(double *out, size_t count, const char **at)
{
    for (size_t i = 0; i < count; i++)
        if (!prov__take_numbers(&out[i], 1, at) || !ends_word(**at))
            return false;
    return true;
}

bool prov__take_flag(bool *out, const char **at)
{
    const char *word = prov__skip_blanks(*at);
    size_t length = strspn(word, PROV__LETTERS PROV__DIGITS ".");

    if (!prov__parse_logical(out, word, length))
        return false;
    *at = word + length;
    return true;
}

bool prov__parse_label(char symbol[PROV__SYMBOL_SIZE], char kind[PROV__KIND_NAME_SIZE],
                       const char *at)
{
    size_t letters = strspn(at, PROV__LETTERS);
    size_t length = strcspn(at, PROV__BLANKS "\n/");
    const char *element = prov__element_named(at, letters);

    if (!element || length >= PROV__KIND_NAME_SIZE)
        return false;
    if (length > letters && !strchr(PROV__DIGITS "_-+", at[letters]))
        return false;

    snprintf(symbol, PROV__SYMBOL_SIZE, "%s", element);
    snprintf(kind, PROV__KIND_NAME_SIZE, "%s%.*s", element, (int)(length - letters), at + letters);
    return prov__is_kind_name(kind);
}

void prov__drop_potential_names(prov__full_structure *structure)
{
    /* Both are by atomic number. */
    const char *first_name[PROV__ELEMENTS + 1] = {NULL};
    bool has_several_names[PROV__ELEMENTS + 1] = {false};

    for (size_t i = 0; i < structure->plain.count; i++) {
        int element = prov__atomic_number(structure->atoms[i].symbol);
        const char *name = prov__kind_of(structure, i);

        if (!first_name[element])
            first_name[element] = name;
        else if (strcmp(name, first_name[element]) != 0)
            has_several_names[element] = true;
    }

    for (size_t i = 0; i < structure->plain.count; i++) {
        const char *symbol = structure->atoms[i].symbol;
        char *name = structure->details[i].kind;

        if (name[strlen(symbol)] == '_' && !has_several_names[prov__atomic_number(symbol)])
            name[0] = '\0';
    }
}

void prov__put_cell(FILE *file, const prov_structure *structure)
{
    for (int axis = 0; axis < 3; axis++) {
        prov__put_numbers(file, structure->cell[axis], 3);
        fputc('\n', file);
    }
}
