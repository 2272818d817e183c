/* Extended XYZ and POSCAR. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "science.h"

typedef struct reader {
    const char *path;
    char *rest;
    const char *at; /* in the current line */
    size_t line;
    prov_structure s;
    prov_atom *atoms;
} reader;

static int expected(const reader *r, const char *what)
{
    return prov__refuse("%s:%zu: expected %s", r->path, r->line, what);
}

/* Past the end, each line is empty. */
static void next_line(reader *r)
{
    r->at = r->rest + strspn(r->rest, " \t");
    r->rest += strcspn(r->rest, "\n");
    if (*r->rest)
        *r->rest++ = '\0';
    r->line++;
}

static const char *skip_word(const char *at)
{
    at += strcspn(at, " \t");
    return at + strspn(at, " \t");
}

/* Each must end at a blank, so that "1,5" is not taken for 1. */
static bool take(double *out, size_t count, const char **at)
{
    for (size_t i = 0; i < count; i++)
        if (!prov__take_numbers(&out[i], 1, at) || !strchr(" \t\"!#", **at))
            return false;
    return true;
}

/* POSCAR may name a potential, as in "Fe_pv" or "Si/8f3a". */
static bool take_symbol(char out[8], const char *at)
{
    size_t length = strcspn(at, " \t_/");

    if (length < 1 || length > 2)
        return false;
    snprintf(out, 8, "%c%c", at[0] & ~0x20, length > 1 ? at[1] | 0x20 : 0);
    return prov__atomic_number(out);
}

static int allocate(reader *r, double count)
{
    if (count > PROV_STRUCTURE_ATOMS_MAX)
        return prov_error_set(PROV_ELIMIT, "%s:%zu: more than the limit of %d atoms", r->path,
                              r->line, PROV_STRUCTURE_ATOMS_MAX),
               PROV_ELIMIT;
    if (!(count >= 1) || count != floor(count))
        return expected(r, "a positive whole number of atoms");
    r->s.atoms = r->atoms = calloc(r->s.count = (size_t)count, sizeof *r->atoms);
    return r->atoms ? PROV_OK : (prov_error_set(PROV_ENOMEM, "out of memory"), PROV_ENOMEM);
}

/* ---- XYZ ---- */

static const char *find_value(const char *line, const char *key)
{
    for (const char *at = line; (at = strcasestr(at, key)); at++) {
        const char *after = at + strlen(key);

        after += strspn(after, " \t");
        if ((at == line || at[-1] == ' ' || at[-1] == '\t') && *after == '=')
            return after + 1 + strspn(after + 1, " \t\"");
    }
    return NULL;
}

/* Properties is a list of NAME:TYPE:COLUMNS. */
static bool find_column(size_t *out, const char *properties, const char *wanted)
{
    char *end;

    for (*out = 0; strncasecmp(properties, wanted, strlen(wanted)) != 0; properties = end + 1) {
        const char *type = properties + strcspn(properties, ": \t");

        if (type[0] != ':' || !type[1] || type[2] != ':' ||
            (*out += strtoul(type + 3, &end, 10)) > 10000 || *end != ':')
            return false;
    }
    return true;
}

static const char *column(const char *line, size_t number)
{
    while (number-- > 0 && *line)
        line = skip_word(line);
    return line;
}

static int read_xyz(reader *r, double count)
{
    const char *lattice, *periodic, *properties;
    size_t symbols = 0, positions = 1;
    int rc = allocate(r, count);

    if (rc < 0)
        return rc;
    next_line(r);
    periodic = find_value(r->at, "pbc");
    properties = find_value(r->at, "Properties");
    r->s.open = (lattice = find_value(r->at, "Lattice")) ? 0 : 7;
    for (unsigned i = 0; i < 3; i++) {
        if (lattice && !take(r->s.cell[i], 3, &lattice))
            return expected(r, "nine numbers in Lattice=\"...\"");
        if (periodic && (!*periodic || !strchr("TtFf", *periodic)))
            return expected(r, "three of T or F in pbc=\"...\"");
        if (periodic) {
            r->s.open = (r->s.open & ~(1U << i)) | (unsigned)((*periodic | 0x20) == 'f') << i;
            periodic = skip_word(periodic);
        }
    }
    if (properties && !(find_column(&symbols, properties, "species:S:1") &&
                        find_column(&positions, properties, "pos:R:3")))
        return expected(r, "species:S:1 and pos:R:3 in Properties");
    for (size_t i = 0; i < r->s.count; i++) {
        const char *at;

        next_line(r);
        at = column(r->at, positions);
        if (!take_symbol(r->atoms[i].symbol, column(r->at, symbols)) ||
            !take(r->atoms[i].position, 3, &at))
            return expected(r, "an element's symbol and three coordinates");
    }
    next_line(r);
    if (*r->at || r->rest[strspn(r->rest, " \t\n")])
        return expected(r, "the end of the file; keep one frame, with the right count of atoms");
    return PROV_OK;
}

/* ---- POSCAR ---- */

static int read_species(reader *r)
{
    const char *symbols, *counts;
    double count, total = 0;
    size_t atom = 0;
    int rc;

    next_line(r);
    symbols = r->at;
    if (!take_symbol((char[8]){0}, symbols))
        return expected(r, "the elements' symbols, as VASP 5 and later write them");
    next_line(r);
    counts = r->at;
    for (const char *at = symbols; *at && !strchr("!#", *at); at = skip_word(at)) {
        if (!take_symbol((char[8]){0}, at) || !take(&count, 1, &r->at) || count < 1 ||
            count != floor(count))
            return expected(r, "a count for each element's symbol on the line above");
        total += count;
    }
    if (take(&count, 1, &r->at))
        return expected(r, "no more counts than there are elements on the line above");
    if ((rc = allocate(r, total)) < 0)
        return rc;
    for (; atom < r->s.count && take(&count, 1, &counts); symbols = skip_word(symbols))
        for (size_t end = atom + (size_t)count; atom < end; atom++)
            take_symbol(r->atoms[atom].symbol, symbols);
    return PROV_OK;
}

static int read_cell(reader *r, double scale[3])
{
    next_line(r);
    if (!take(scale, 1, &r->at) || scale[0] == 0)
        return expected(
            r, "a POSCAR's scale factor; or, on the first line, an XYZ file's number of atoms");
    if (!take(scale + 1, 2, &r->at))
        scale[1] = scale[2] = scale[0];
    for (int i = 0; i < 3; i++) {
        next_line(r);
        if (!take(r->s.cell[i], 3, &r->at))
            return expected(r, "a cell vector");
    }
    if (scale[0] < 0) /* the volume */
        scale[0] = scale[1] = scale[2] = cbrt(-scale[0] / fabs(prov__cell_volume(&r->s)));
    for (int i = 0; i < 9; i++)
        r->s.cell[i / 3][i % 3] *= scale[i % 3];
    return PROV_OK;
}

static int read_poscar(reader *r)
{
    double scale[3], v[3];
    bool cartesian;
    int rc;

    if ((rc = read_cell(r, scale)) < 0 || (rc = read_species(r)) < 0)
        return rc;
    next_line(r);
    if ((*r->at | 0x20) == 's') /* selective dynamics */
        next_line(r);
    if (!*r->at || !strchr("CcKkDd", *r->at))
        return expected(r, "Direct or Cartesian");
    cartesian = (*r->at | 0x20) != 'd';
    for (size_t i = 0; i < r->s.count; i++) {
        next_line(r);
        if (!take(v, 3, &r->at))
            return expected(r, "an atom's three coordinates");
        for (int k = 0; k < 3; k++)
            r->atoms[i].position[k] = cartesian ? v[k] * scale[k]
                                                : v[0] * r->s.cell[0][k] + v[1] * r->s.cell[1][k] +
                                                      v[2] * r->s.cell[2][k];
    }
    return PROV_OK;
}

/* A POSCAR's title may be a number too, but its third line is never an atom. */
static bool is_xyz(double *count, const reader *r)
{
    const char *at = r->at, *third = strchr(r->rest, '\n');
    double vector[3];

    if (!take(count, 1, &at) || at[strspn(at, " \t")])
        return false;
    third = third ? third + 1 : "";
    return !prov__take_numbers(vector, 3, &third) || third[strspn(third, " \t")] != '\n';
}

int prov_structure_read(prov_node **out, prov_store *store, const char *path)
{
    reader r = {.path = path, .s = {PROV_STRUCTURE_INIT}};
    double count;
    char *text;
    int rc = out ? prov_text_read(&text, path)
                 : prov__refuse("prov_structure_read: a required argument is NULL");

    if (out)
        *out = NULL;
    if (rc < 0)
        return rc;
    if (!text[strspn(text, " \t\n")]) {
        prov_free(text);
        return prov__refuse("'%s' is empty; give an XYZ or POSCAR file", path);
    }
    r.rest = text;
    next_line(&r);
    if ((rc = is_xyz(&count, &r) ? read_xyz(&r, count) : read_poscar(&r)) == PROV_OK &&
        (rc = prov_structure_new(out, store, &r.s)) < 0)
        rc = prov_error_set(rc, "%s: %s", path, prov_error_message());
    free(r.atoms);
    prov_free(text);
    return rc;
}

/* ---- Writing ---- */

static void write_xyz(FILE *file, const prov_structure *s)
{
    char number[PROV_DOUBLE_SIZE];

    fprintf(file, "%zu\n", s->count);
    for (int i = 0; i < 9; i++)
        fprintf(file, "%s%s", i ? " " : "Lattice=\"",
                prov_double_format(number, s->cell[i / 3][i % 3]));
    fprintf(file, "\" Properties=species:S:1:pos:R:3 pbc=\"%c %c %c\"\n", "TF"[s->open & 1],
            "TF"[s->open >> 1 & 1], "TF"[s->open >> 2 & 1]);
    for (size_t i = 0; i < s->count; i++) {
        fputs(s->atoms[i].symbol, file);
        prov__put_numbers(file, s->atoms[i].position, 3);
        fputc('\n', file);
    }
}

/* The atoms keep their order, so an element may be named more than once. */
static void write_poscar(FILE *file, const prov_structure *s)
{
    fputs("structure\n1.0\n", file);
    for (int i = 0; i < 3; i++) {
        prov__put_numbers(file, s->cell[i], 3);
        fputc('\n', file);
    }
    for (int counts = 0; counts <= 1; counts++) {
        for (size_t i = 1, first = 0; i <= s->count; i++) {
            if (i < s->count && strcmp(s->atoms[i].symbol, s->atoms[first].symbol) == 0)
                continue;
            if (counts)
                fprintf(file, " %zu", i - first);
            else
                fprintf(file, " %s", s->atoms[first].symbol);
            first = i;
        }
        fputc('\n', file);
    }
    fputs("Cartesian\n", file);
    for (size_t i = 0; i < s->count; i++) {
        prov__put_numbers(file, s->atoms[i].position, 3);
        fputc('\n', file);
    }
}

int prov_structure_format(char **text, const prov_node *node, const char *format)
{
    bool poscar = format && strcmp(format, "poscar") == 0;
    prov_structure *s;
    prov__column_text out = {0};
    int rc;

    if (!text || !(poscar || (format && strcmp(format, "xyz") == 0)))
        return prov__refuse("a structure's format is xyz or poscar");
    if ((rc = prov_structure_get(&s, node)) == PROV_OK && poscar && s->open)
        rc = prov__refuse("a POSCAR is periodic and this structure is not; use xyz");
    if (rc == PROV_OK && (rc = prov__text_open(&out)) == PROV_OK) {
        (poscar ? write_poscar : write_xyz)(out.file, s);
        rc = prov__text_close(&out, rc);
    }
    *text = out.bytes;
    prov_free(s);
    return rc;
}
