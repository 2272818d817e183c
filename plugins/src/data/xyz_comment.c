#include "data/xyz_comment.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "data/geometry.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/numbers.h"

#define COLUMN_MAX 10000
#define OPENERS    "\"'{["
#define CLOSERS    "\"'}]"

/* Occupancies are rounded. */
#define OCCUPANCY_SLACK 1e-4

/* What may stand between the items of a list. */
#define LIST_PUNCTUATION PROV__BLANKS ",[]"

/* ---- Pairs ---- */

/* A key or a value, without what encloses it. */
typedef struct token {
    const char *start; /* NULL for the value of a key that is absent */
    const char *end;
    bool is_enclosed;
} token;

/* Where what opens at `at` is closed; NULL if it is not. Only brackets nest. */
static const char *find_closer(const char *at)
{
    char opener = *at;
    char closer = CLOSERS[strchr(OPENERS, opener) - OPENERS];
    size_t depth = 1;

    for (at++; *at; at++) {
        if (*at == '\\' && at[1]) {
            at++;
        } else if (*at == closer) {
            depth--;
            if (depth == 0)
                return at;
        } else if (*at == '[' && opener == '[') {
            depth++;
        }
    }
    return NULL;
}

typedef struct tokenizer {
    const char *at;
    /* Free text may open what it never closes. The rest is then read as plain words, which keeps
     * the time linear. */
    bool is_unclosed[sizeof OPENERS];
} tokenizer;

static token next_token(tokenizer *line)
{
    const char *start = prov__skip_blanks(line->at);
    const char *opener = *start ? strchr(OPENERS, *start) : NULL;

    if (opener && !line->is_unclosed[opener - OPENERS]) {
        const char *closer = find_closer(start);

        if (closer) {
            line->at = closer + 1;
            return (token){.start = start + 1, .end = closer, .is_enclosed = true};
        }
        line->is_unclosed[opener - OPENERS] = true;
    }

    if (opener)
        start++;
    line->at = start + strcspn(start, PROV__BLANKS "=");
    return (token){.start = start, .end = line->at};
}

/* The first value of a key, whose letter case does not matter. */
static token find_value(const char *comment, const char *wanted)
{
    tokenizer line = {.at = comment};

    while (*line.at) {
        token key = next_token(&line);

        line.at = prov__skip_blanks(line.at);
        if (*line.at != '=')
            continue;
        line.at++;

        token value = next_token(&line);
        if (prov__is_word(key.start, (size_t)(key.end - key.start), wanted))
            return value;
    }
    return (token){0};
}

static const char *skip_punctuation(const char *at)
{
    return at + strspn(at, LIST_PUNCTUATION);
}

/* Whether a list that was read up to `at` is all of the value. People also write lists that nothing
 * encloses, and those run on past their first word. */
static bool ends_value(const token *value, const char *at)
{
    if (value->is_enclosed)
        return skip_punctuation(at) >= value->end;
    return at >= value->end || *at == ',';
}

/* ---- The cell ---- */

static int read_lattice(bool *has_cell, prov__structure_reader *reader)
{
    token value = find_value(reader->at, "Lattice");
    double numbers[3 * 3];
    size_t count = 0;

    *has_cell = false;
    if (!value.start)
        return PROV_OK;

    const char *at = value.start;
    while (count < 3 * 3) {
        const char *next = skip_punctuation(at);

        if ((value.is_enclosed && next >= value.end) ||
            !prov__take_numbers(&numbers[count], 1, &next))
            break;
        at = next;
        count++;
    }

    /* As in "bcc iron, lattice = 2.87". */
    bool is_free_text = !value.is_enclosed && count < 3;
    if (is_free_text)
        return PROV_OK;

    bool is_diagonal = value.is_enclosed && count == 3;
    if ((count != 3 * 3 && !is_diagonal) || !ends_value(&value, at))
        return prov__reader_expected(reader, "nine numbers in Lattice=\"...\"");

    prov_structure *structure = &reader->structure.plain;
    for (size_t axis = 0; axis < 3; axis++) {
        if (is_diagonal)
            structure->cell[axis][axis] = numbers[axis];
        else
            memcpy(structure->cell[axis], &numbers[3 * axis], sizeof structure->cell[axis]);
    }
    *has_cell = true;
    return PROV_OK;
}

static int read_periodicity(prov__structure_reader *reader, bool has_cell)
{
    prov_structure *structure = &reader->structure.plain;
    token value = find_value(reader->at, "pbc");
    bool flags[3];
    size_t count = 0;

    structure->open = has_cell ? 0 : PROV__ALL_OPEN;
    if (!value.start)
        return PROV_OK;

    const char *at = value.start;
    while (count < 3) {
        const char *next = skip_punctuation(at);

        if ((value.is_enclosed && next >= value.end) || !prov__take_flag(&flags[count], &next))
            break;
        at = next;
        count++;
    }
    if ((count != 1 && count != 3) || !ends_value(&value, at))
        return prov__reader_expected(reader, "three of T or F in pbc=\"...\"");

    structure->open = 0;
    for (size_t axis = 0; axis < 3; axis++)
        if (!flags[count == 1 ? 0 : axis])
            structure->open |= 1U << axis;
    return PROV_OK;
}

/* ---- The charge and the spin ---- */

/* The number under a key. False if there is none. */
static bool find_number(double *out, const char *comment, const char *key)
{
    token value = find_value(comment, key);
    const char *at = value.start;
    double number;

    if (!prov__take_numbers(&number, 1, &at) || !ends_value(&value, at))
        return false;
    *out = number;
    return true;
}

static int read_totals(prov__structure_reader *reader)
{
    prov__full_structure *structure = &reader->structure;
    const char *comment = reader->at;
    double multiplicity = 0;
    double spin;

    if (!find_number(&structure->total_charge, comment, "total_charge"))
        find_number(&structure->total_charge, comment, "charge");

    bool has_multiplicity = find_number(&multiplicity, comment, "multiplicity") ||
                            find_number(&multiplicity, comment, "spin_multiplicity") ||
                            find_number(&multiplicity, comment, "mult");
    if (!has_multiplicity && find_number(&spin, comment, "spin") && spin != 0)
        return prov__refuse("%s:%zu: programs differ on whether 'spin' is S, 2S or 2S+1; add "
                            "multiplicity=N, where N is 2S+1",
                            reader->path, reader->line);
    structure->multiplicity = multiplicity > 1 ? multiplicity : 0;
    return PROV_OK;
}

/* ---- Occupancies ---- */

int prov__xyz_check_occupancy(const prov__structure_reader *reader, double occupancy)
{
    if (fabs(occupancy - 1) <= OCCUPANCY_SLACK)
        return PROV_OK;
    return prov__refuse(
        "%s:%zu: a site has an occupancy other than 1, but a structure has one whole "
        "atom on each; make an ordered cell, without 'occupancy'",
        reader->path, reader->line);
}

/* ASE writes JSON with each site's share of each element, as in {"0": {"Cu": 0.5, "Ni": 0.5}}. Any
 * other value is taken for a list of numbers. */
static int check_occupancies(const prov__structure_reader *reader)
{
    token value = find_value(reader->at, "occupancy");
    int rc;

    if (!value.start)
        return PROV_OK;

    bool is_json = memchr(value.start, ':', (size_t)(value.end - value.start)) != NULL;
    const char *dividers = is_json ? ":" : LIST_PUNCTUATION;

    for (const char *at = value.start; at < value.end; at += strcspn(at, dividers)) {
        double occupancy;

        at += strspn(at, dividers);
        const char *number = at;
        if (at < value.end && prov__take_numbers(&occupancy, 1, &number) &&
            (rc = prov__xyz_check_occupancy(reader, occupancy)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- The columns ---- */

static const struct {
    const char *name;
    prov__xyz_property property;
    const char *widths; /* a digit for each that it may have */
} known_properties[] = {
    {"species", PROV__XYZ_SPECIES, "1"},
    {"Z", PROV__XYZ_ATOMIC_NUMBER, "1"},
    {"numbers", PROV__XYZ_ATOMIC_NUMBER, "1"},
    {"pos", PROV__XYZ_POSITION, "3"},
    {"positions", PROV__XYZ_POSITION, "3"},
    {"kind_name", PROV__XYZ_KIND, "1"},
    {"masses", PROV__XYZ_MASS, "1"},
    {"mass", PROV__XYZ_MASS, "1"},
    {"initial_magmoms", PROV__XYZ_MOMENT, "13"},
    {"magmoms", PROV__XYZ_COMPUTED_MOMENT, "13"},
    {"magmom", PROV__XYZ_COMPUTED_MOMENT, "13"},
    {"initial_charges", PROV__XYZ_CHARGE, "1"},
    {"move_mask", PROV__XYZ_MOVE_MASK, "13"},
    {"selective_dynamics", PROV__XYZ_MOVE_MASK, "3"},
    {"occupancy", PROV__XYZ_OCCUPANCY, "1"},
    {"occupancies", PROV__XYZ_OCCUPANCY, "1"},
};

static int note_column(prov__xyz_column *columns, const prov__structure_reader *reader,
                       const char *name, size_t length, prov__xyz_column column)
{
    for (size_t i = 0; i < sizeof known_properties / sizeof *known_properties; i++) {
        if (!prov__is_word(name, length, known_properties[i].name))
            continue;

        if (column.width > 3 || !strchr(known_properties[i].widths, '0' + (int)column.width))
            return prov__refuse("%s:%zu: the property '%s' cannot have %zu columns", reader->path,
                                reader->line, known_properties[i].name, column.width);
        columns[known_properties[i].property] = column;
    }
    return PROV_OK;
}

/* `list` holds entries of the form NAME:TYPE:WIDTH, joined by colons. */
static int read_properties(prov__xyz_column *columns, const prov__structure_reader *reader,
                           const token *list)
{
    const char *name = list->start;
    size_t first = 0;
    int rc;

    while (name < list->end) {
        size_t length = strcspn(name, ":");
        const char *type = name + length;
        if (type[0] != ':' || type[1] == '\0' || type[2] != ':')
            return prov__reader_expected(reader, "NAME:TYPE:COLUMNS for each of the Properties");

        char *end;
        size_t width = strtoul(type + strlen(":T:"), &end, 10);
        if (width < 1 || width > COLUMN_MAX - first)
            return prov__reader_expected(reader, "a number of columns for each of the Properties");

        prov__xyz_column column = {.first = first, .width = width};
        if ((rc = note_column(columns, reader, name, length, column)) < 0)
            return rc;
        first += width;
        name = *end == ':' ? end + 1 : list->end;
    }
    return PROV_OK;
}

static int read_columns(prov__xyz_column *columns, const prov__structure_reader *reader)
{
    token list = find_value(reader->at, "Properties");
    int rc;

    memset(columns, 0, PROV__XYZ_PROPERTY_COUNT * sizeof *columns);
    if (!list.start || !memchr(list.start, ':', (size_t)(list.end - list.start))) {
        columns[PROV__XYZ_SPECIES] = (prov__xyz_column){.first = 0, .width = 1};
        columns[PROV__XYZ_POSITION] = (prov__xyz_column){.first = 1, .width = 3};
        return PROV_OK;
    }

    if ((rc = read_properties(columns, reader, &list)) < 0)
        return rc;
    if (columns[PROV__XYZ_MOMENT].width == 0)
        columns[PROV__XYZ_MOMENT] = columns[PROV__XYZ_COMPUTED_MOMENT];

    bool has_element =
        columns[PROV__XYZ_SPECIES].width > 0 || columns[PROV__XYZ_ATOMIC_NUMBER].width > 0;
    if (!has_element || columns[PROV__XYZ_POSITION].width == 0)
        return prov__reader_expected(reader, "species:S:1 or Z:I:1, and pos:R:3, in Properties");
    return PROV_OK;
}

int prov__xyz_read_comment(prov__xyz_column columns[PROV__XYZ_PROPERTY_COUNT],
                           prov__structure_reader *reader)
{
    bool has_cell;
    int rc;

    if ((rc = read_lattice(&has_cell, reader)) < 0)
        return rc;
    if ((rc = read_periodicity(reader, has_cell)) < 0)
        return rc;
    if ((rc = read_totals(reader)) < 0)
        return rc;
    if ((rc = check_occupancies(reader)) < 0)
        return rc;
    return read_columns(columns, reader);
}
