#include "data/xyz.h"

#include <math.h>
#include <prov/text.h>
#include <string.h>

#include "data/geometry.h"
#include "data/kinds.h"
#include "data/xyz_comment.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/numbers.h"

/* ---- Finding the frames, in text that is not yet cut into lines ---- */

static const char *skip_lines(const char *at, size_t count)
{
    for (size_t i = 0; i < count && *at; i++) {
        at += strcspn(at, "\n");
        if (*at)
            at++;
    }
    return at;
}

static const char *skip_words(const char *at, size_t count)
{
    for (size_t i = 0; i < count && *at; i++)
        at = prov__next_word(at);
    return at;
}

static bool ends_line(const char *at)
{
    at = prov__skip_blanks(at);
    return *at == '\0' || *at == '\n';
}

static bool is_lone_number(double *out, const char *line)
{
    return prov__take_number_words(out, 1, &line) && ends_line(line);
}

bool prov__xyz_recognise(const char *text)
{
    double numbers[3];
    if (!is_lone_number(numbers, text))
        return false;

    /* A POSCAR's title may be a number too, but its third line is a vector and not an atom. */
    const char *at = skip_lines(text, 2);
    bool is_vector = prov__take_numbers(numbers, 3, &at) && ends_line(at);
    return !is_vector;
}

/* What follows the atoms of the frame that begins at `frame`. */
static const char *skip_frame(const char *frame)
{
    double count = 0;

    is_lone_number(&count, frame);
    return skip_lines(frame, 2 + (size_t)fmin(fmax(count, 0), PROV_TEXT_MAX));
}

/* Where the next frame begins; NULL if only free text follows. Amid such text, a number begins a
 * frame only if the line of its first atom has words enough. */
static const char *next_frame(const char *frame)
{
    bool is_amid_text = false;

    for (const char *line = skip_frame(frame); *line; line = skip_lines(line, 1)) {
        double count;

        if (is_lone_number(&count, line) && count >= 1 && count == floor(count)) {
            const char *atom = prov__skip_blanks(skip_lines(line, 2));

            if (!is_amid_text || !ends_line(skip_words(atom, 3)))
                return line;
        }
        if (!ends_line(line))
            is_amid_text = true;
    }
    return NULL;
}

/* Moves to the first line of the frame that is to be read. */
static int go_to_frame(prov__structure_reader *reader)
{
    size_t count = 1;
    size_t chosen;
    int rc;

    for (const char *frame = next_frame(reader->rest); frame; frame = next_frame(frame))
        count++;
    if ((rc = prov__reader_choose_frame(&chosen, reader, count)) < 0)
        return rc;

    const char *frame = reader->rest;
    for (size_t i = 0; i < chosen && frame; i++)
        frame = next_frame(frame);
    while (frame && reader->rest <= frame)
        prov__reader_next_line(reader);
    return PROV_OK;
}

/* ---- Reading a frame ---- */

static bool parse_atomic_number(char symbol[PROV__SYMBOL_SIZE], const char *at)
{
    double number;

    if (!prov__take_number_words(&number, 1, &at) || number < 1 || number > PROV__ELEMENTS ||
        number != floor(number))
        return false;
    snprintf(symbol, PROV__SYMBOL_SIZE, "%s", prov__element_symbol((int)number));
    return true;
}

/* The line of one atom. */
typedef struct atom_line {
    const char *text;
    const prov__xyz_column *columns;
} atom_line;

/* Where a property starts in the line; NULL if the file does not have it. */
static const char *find_property(const atom_line *line, prov__xyz_property property)
{
    const prov__xyz_column *column = &line->columns[property];

    return column->width > 0 ? skip_words(line->text, column->first) : NULL;
}

/* Leaves `out` alone if the file does not have the property. */
static bool parse_numbers(double *out, const atom_line *line, prov__xyz_property property)
{
    const char *at = find_property(line, property);

    return !at || prov__take_number_words(out, line->columns[property].width, &at);
}

static bool parse_element(prov_atom *atom, prov__atom_detail *detail, const atom_line *line)
{
    const char *label = find_property(line, PROV__XYZ_SPECIES);
    const char *number = find_property(line, PROV__XYZ_ATOMIC_NUMBER);

    if (!label)
        return parse_atomic_number(atom->symbol, number);
    if (!prov__parse_label(atom->symbol, detail->kind, label) &&
        !parse_atomic_number(atom->symbol, label))
        return false;

    /* A file that gives both must agree with itself. */
    char numbered[PROV__SYMBOL_SIZE];
    return !number ||
           (parse_atomic_number(numbered, number) && strcmp(numbered, atom->symbol) == 0);
}

static bool parse_kind(prov__atom_detail *detail, const atom_line *line)
{
    const char *name = find_property(line, PROV__XYZ_KIND);
    if (!name)
        return true;

    size_t length = strcspn(name, PROV__BLANKS);
    snprintf(detail->kind, sizeof detail->kind, "%.*s", (int)length, name);
    return length < sizeof detail->kind && prov__is_kind_name(detail->kind);
}

static bool parse_mass(prov__atom_detail *detail, const char *symbol, const atom_line *line)
{
    double mass = prov__atomic_mass(symbol);

    if (!parse_numbers(&mass, line, PROV__XYZ_MASS) || mass <= 0)
        return false;
    if (!prov__is_usual_mass(mass, symbol))
        detail->mass = mass;
    return true;
}

static bool parse_moment(prov__atom_detail *detail, const atom_line *line)
{
    bool is_vector = line->columns[PROV__XYZ_MOMENT].width == 3;

    return parse_numbers(is_vector ? detail->moment : &detail->moment[2], line, PROV__XYZ_MOMENT);
}

/* The mask has a flag for the atom, or one for each axis. It is true for what may move. */
static bool parse_move_mask(prov__atom_detail *detail, const atom_line *line)
{
    const char *at = find_property(line, PROV__XYZ_MOVE_MASK);
    size_t width = line->columns[PROV__XYZ_MOVE_MASK].width;

    for (size_t axis = 0; axis < width; axis++) {
        bool moves;

        if (!prov__take_flag(&moves, &at))
            return false;
        if (!moves)
            detail->fixed.axes |= width == 1 ? PROV__ALL_AXES : 1U << axis;
    }
    return true;
}

static int read_atom(prov__structure_reader *reader, size_t index, const prov__xyz_column *columns)
{
    prov_atom *atom = &reader->structure.atoms[index];
    prov__atom_detail *detail = &reader->structure.details[index];
    const atom_line line = {.text = reader->at, .columns = columns};

    if (!parse_element(atom, detail, &line) ||
        !parse_numbers(atom->position, &line, PROV__XYZ_POSITION))
        return prov__reader_expected(reader, "an element's symbol and three coordinates");
    if (!parse_kind(detail, &line))
        return prov__reader_expected(reader, "a short word for the atom's kind_name");
    if (!parse_mass(detail, atom->symbol, &line))
        return prov__reader_expected(reader, "a positive number for the atom's mass");
    if (!parse_moment(detail, &line))
        return prov__reader_expected(reader, "the atom's magnetic moment");
    if (!parse_numbers(&detail->charge, &line, PROV__XYZ_CHARGE))
        return prov__reader_expected(reader, "the atom's charge");
    if (!parse_move_mask(detail, &line))
        return prov__reader_expected(reader, "T or F for the atom's move_mask");

    double occupancy = 1;
    if (!parse_numbers(&occupancy, &line, PROV__XYZ_OCCUPANCY))
        return prov__reader_expected(reader, "the atom's occupancy");
    return prov__xyz_check_occupancy(reader, occupancy);
}

static void go_to_filled_line(prov__structure_reader *reader)
{
    do {
        prov__reader_next_line(reader);
    } while (!*reader->at && *reader->rest);
}

/* Some programs give the cell after the atoms, in lines that begin with VEC1 or with Tv. */
static bool is_vector_line(const char *line, int axis)
{
    const char numbered[] = {'V', 'E', 'C', (char)('1' + axis), '\0'};
    size_t length = strcspn(line, PROV__BLANKS);

    return prov__is_word(line, length, numbered) || prov__is_word(line, length, "Tv");
}

static int read_what_follows(prov__structure_reader *reader, const prov__xyz_column *columns)
{
    prov_structure *structure = &reader->structure.plain;

    go_to_filled_line(reader);
    for (int axis = 0; axis < 3 && is_vector_line(reader->at, axis); axis++) {
        const char *at = prov__next_word(reader->at);

        if (!prov__take_number_words(structure->cell[axis], 3, &at))
            return prov__reader_expected(reader, "a cell vector");
        structure->open &= ~(1U << axis);
        go_to_filled_line(reader);
    }

    /* Free text may follow, but an atom means that the count is wrong. */
    const atom_line line = {.text = reader->at, .columns = columns};
    double position[3];
    if (parse_numbers(position, &line, PROV__XYZ_POSITION))
        return prov__refuse("%s:%zu: there are more atoms than the %zu that the frame begins with; "
                            "correct that number",
                            reader->path, reader->line, structure->count);
    return PROV_OK;
}

int prov__xyz_read(prov__structure_reader *reader)
{
    prov__xyz_column columns[PROV__XYZ_PROPERTY_COUNT];
    double atom_count = 0;
    int rc;

    if ((rc = go_to_frame(reader)) < 0)
        return rc;
    is_lone_number(&atom_count, reader->at);
    if ((rc = prov__reader_allocate(reader, atom_count)) < 0)
        return rc;

    prov__reader_next_line(reader);
    if ((rc = prov__xyz_read_comment(columns, reader)) < 0)
        return rc;

    for (size_t i = 0; i < reader->structure.plain.count; i++) {
        prov__reader_next_line(reader);
        if ((rc = read_atom(reader, i, columns)) < 0)
            return rc;
    }
    if (columns[PROV__XYZ_KIND].width == 0)
        prov__drop_potential_names(&reader->structure);
    return read_what_follows(reader, columns);
}

/* ---- Writing ---- */

/* The columns that a structure needs, besides its elements and positions. */
typedef struct extra_columns {
    bool kind;
    bool mass;
    bool charge;
    size_t moment_width;
    size_t mask_width;
} extra_columns;

static int choose_columns(extra_columns *extra, const prov__full_structure *structure)
{
    *extra = (extra_columns){0};

    for (size_t i = 0; i < structure->plain.count; i++) {
        const prov__atom_detail *detail = &structure->details[i];

        if (detail->fixed.along_cell)
            return prov__refuse("atom %zu is fixed along a slanted cell vector, which XYZ cannot "
                                "express; use poscar",
                                i + 1);

        extra->kind |= strcmp(prov__kind_of(structure, i), structure->atoms[i].symbol) != 0;
        extra->mass |= detail->mass > 0;
        extra->charge |= detail->charge != 0;
        if (prov__has_moment(detail) && extra->moment_width < 3)
            extra->moment_width = prov__is_collinear(detail) ? 1 : 3;
        if (detail->fixed.axes != 0 && extra->mask_width < 3)
            extra->mask_width = detail->fixed.axes == PROV__ALL_AXES ? 1 : 3;
    }
    return PROV_OK;
}

static char flag_letter(bool flag)
{
    return flag ? 'T' : 'F';
}

static void put_lattice(FILE *file, const prov_structure *structure)
{
    const char *separator = "";

    fputs("Lattice=\"", file);
    for (int axis = 0; axis < 3; axis++) {
        for (int k = 0; k < 3; k++) {
            char number[PROV_DOUBLE_SIZE];

            fprintf(file, "%s%s", separator, prov_double_format(number, structure->cell[axis][k]));
            separator = " ";
        }
    }
    fputc('"', file);
}

static void put_properties(FILE *file, const extra_columns *extra)
{
    fputs(" Properties=species:S:1:pos:R:3", file);
    if (extra->kind)
        fputs(":kind_name:S:1", file);
    if (extra->mass)
        fputs(":masses:R:1", file);
    if (extra->charge)
        fputs(":initial_charges:R:1", file);
    if (extra->moment_width > 0)
        fprintf(file, ":initial_magmoms:R:%zu", extra->moment_width);
    if (extra->mask_width > 0)
        fprintf(file, ":move_mask:L:%zu", extra->mask_width);
}

static void put_comment(FILE *file, const prov__full_structure *structure,
                        const extra_columns *extra)
{
    const prov_structure *plain = &structure->plain;
    char number[PROV_DOUBLE_SIZE];

    put_lattice(file, plain);
    put_properties(file, extra);
    fprintf(file, " pbc=\"%c %c %c\"", flag_letter(prov__is_periodic(plain, 0)),
            flag_letter(prov__is_periodic(plain, 1)), flag_letter(prov__is_periodic(plain, 2)));
    if (structure->total_charge != 0)
        fprintf(file, " total_charge=%s", prov_double_format(number, structure->total_charge));
    if (structure->multiplicity != 0)
        fprintf(file, " multiplicity=%s", prov_double_format(number, structure->multiplicity));
    fputc('\n', file);
}

static void put_atom(FILE *file, const prov__full_structure *structure, size_t index,
                     const extra_columns *extra)
{
    const prov_atom *atom = &structure->atoms[index];
    const prov__atom_detail *detail = &structure->details[index];
    double mass = prov__mass_of(structure, index);

    fputs(atom->symbol, file);
    prov__put_numbers(file, atom->position, 3);
    if (extra->kind)
        fprintf(file, " %s", prov__kind_of(structure, index));
    if (extra->mass)
        prov__put_numbers(file, &mass, 1);
    if (extra->charge)
        prov__put_numbers(file, &detail->charge, 1);

    /* A collinear moment is the last of the three. */
    prov__put_numbers(file, detail->moment + 3 - extra->moment_width, extra->moment_width);

    for (int axis = 0; axis < (int)extra->mask_width; axis++)
        fprintf(file, " %c", flag_letter(!prov__has_axis(detail->fixed.axes, axis)));
    fputc('\n', file);
}

int prov__xyz_write(FILE *file, const prov__full_structure *structure)
{
    extra_columns extra;
    int rc;

    if ((rc = choose_columns(&extra, structure)) < 0)
        return rc;

    fprintf(file, "%zu\n", structure->plain.count);
    put_comment(file, structure, &extra);
    for (size_t i = 0; i < structure->plain.count; i++)
        put_atom(file, structure, i, &extra);
    return PROV_OK;
}
