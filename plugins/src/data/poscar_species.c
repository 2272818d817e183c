#include "data/poscar_species.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "data/kinds.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/node_json.h"

typedef struct atom_group {
    char symbol[PROV__SYMBOL_SIZE];
    char kind[PROV__KIND_NAME_SIZE];
    size_t size;
} atom_group;

typedef struct group_list {
    atom_group *items;
    size_t count;
} group_list;

static bool ends_list(const char *at)
{
    return *at == '\0' || *at == '!' || *at == '#';
}

/* Reads the sizes on the current line, and makes room for that many atoms. */
static int read_sizes(group_list *groups, prov__structure_reader *reader)
{
    const char *at = reader->at;
    double total = 0;
    double size;
    int rc;

    while (prov__take_number_words(&size, 1, &at)) {
        if (size < 1 || size != floor(size))
            return prov__reader_expected(reader, "a positive whole number of atoms");
        total += size;
        groups->count++;
    }
    if ((rc = prov__reader_allocate(reader, total)) < 0)
        return rc;

    groups->items = calloc(groups->count + 1, sizeof *groups->items);
    if (!groups->items)
        return prov__out_of_memory();

    at = reader->at;
    for (size_t i = 0; i < groups->count && prov__take_number_words(&size, 1, &at); i++)
        groups->items[i].size = (size_t)size;
    return PROV_OK;
}

static int name_from_labels(group_list *groups, const prov__structure_reader *reader,
                            const char *labels)
{
    for (size_t i = 0; i < groups->count; i++) {
        atom_group *group = &groups->items[i];

        if (ends_list(labels))
            return prov__reader_expected(
                reader, "no more counts than there are elements on the line above");
        if (!prov__parse_label(group->symbol, group->kind, labels))
            return prov__refuse("%s:%zu: '%.*s' is no element's symbol", reader->path,
                                reader->line - 1, (int)strcspn(labels, PROV__BLANKS), labels);
        labels = prov__next_word(labels);
    }
    if (!ends_list(labels))
        return prov__reader_expected(reader, "a count for each element's symbol on the line above");
    return PROV_OK;
}

/* ---- The elements in a title ---- */

/* One element of a formula such as "FePO4". */
typedef struct formula_term {
    const char *symbol;
    size_t amount; /* 1 unless it is written */
} formula_term;

static bool take_term(formula_term *term, const char **at)
{
    if (!**at || !strchr(PROV__UPPER_CASE, **at))
        return false;

    size_t length = 1 + strspn(*at + 1, PROV__LOWER_CASE);
    term->symbol = prov__element_named(*at, length);
    if (!term->symbol)
        return false;
    *at += length;

    size_t digits = strspn(*at, PROV__DIGITS);
    term->amount = digits > 0 ? strtoul(*at, NULL, 10) : 1;
    *at += digits;
    return true;
}

/* How many elements a word names; 0 if it is no formula. */
static size_t count_terms(const char *word)
{
    formula_term term;
    size_t count = 0;

    while (take_term(&term, &word))
        count++;
    return *word && strchr(PROV__LETTERS, *word) ? 0 : count;
}

static const char *next_title_word(const char *at)
{
    at += strspn(at, PROV__LETTERS PROV__DIGITS);
    if (*at == '_') /* as in "Fe_pv" */
        at += strcspn(at, PROV__BLANKS);
    while (*at && !strchr(PROV__LETTERS, *at))
        at++;
    return at;
}

/* Names the groups from `first` on after a formula. False if the formula states amounts that their
 * sizes contradict, since the groups are then in some other order. */
static bool name_from_formula(atom_group *first, const char *word)
{
    formula_term term;
    double first_share = 0;
    bool states_amounts = false;
    bool is_in_proportion = true;

    for (atom_group *group = first; take_term(&term, &word); group++) {
        double share = (double)term.amount / (double)group->size;

        if (group == first)
            first_share = share;
        states_amounts |= term.amount != 1;
        is_in_proportion &= share == first_share;
        snprintf(group->symbol, sizeof group->symbol, "%s", term.symbol);
        snprintf(group->kind, sizeof group->kind, "%s", term.symbol);
    }
    return is_in_proportion || !states_amounts;
}

/* True if the words of at most `terms_max` elements name exactly one for each group. */
static bool name_from_words(group_list *groups, const char *title, size_t terms_max)
{
    size_t named = 0;

    for (const char *word = title; *word; word = next_title_word(word)) {
        size_t terms = count_terms(word);

        if (terms == 0 || terms > terms_max)
            continue;
        if (terms > groups->count - named || !name_from_formula(&groups->items[named], word))
            return false;
        named += terms;
    }
    return named == groups->count;
}

static int name_from_title(group_list *groups, const prov__structure_reader *reader,
                           const char *title)
{
    /* Lone symbols are tried first, as a word such as "BCC" reads as a formula too. */
    if (name_from_words(groups, title, 1) || name_from_words(groups, title, SIZE_MAX))
        return PROV_OK;
    return prov__refuse("%s:%zu: the title does not name an element for each of these counts; put "
                        "their symbols on a line above this one, as VASP 5 does",
                        reader->path, reader->line);
}

/* ---- Kinds ---- */

/* True if the title names the kind of each group. */
static bool take_kinds_from_title(group_list *groups, const char *title)
{
    if (strncmp(title, PROV__POSCAR_KINDS " ", strlen(PROV__POSCAR_KINDS " ")) != 0)
        return false;

    size_t count = 0;
    for (const char *word = prov__next_word(title); *word; word = prov__next_word(word)) {
        char name[PROV__KIND_NAME_SIZE + 1];

        snprintf(name, sizeof name, "%.*s", (int)strcspn(word, PROV__BLANKS), word);
        if (!prov__is_kind_name(name))
            return false;
        count++;
    }
    if (count != groups->count)
        return false;

    const char *word = title;
    for (size_t i = 0; i < count; i++) {
        word = prov__next_word(word);
        snprintf(groups->items[i].kind, PROV__KIND_NAME_SIZE, "%.*s",
                 (int)strcspn(word, PROV__BLANKS), word);
    }
    return true;
}

/* Groups with one label, as in "Fe Fe", become Fe1 and Fe2. */
static int number_repeated_labels(group_list *groups)
{
    json_t *repeats = json_object(); /* for each label, whether it does */

    for (size_t i = 0; i < groups->count; i++) {
        const char *label = groups->items[i].kind;

        prov__set_or_drop(&repeats, label, json_boolean(json_object_get(repeats, label)));
    }
    if (!repeats)
        return prov__out_of_memory();

    prov__kind_namer namer = {.taken = repeats};
    for (size_t i = 0; i < groups->count; i++) {
        atom_group *group = &groups->items[i];

        if (json_is_true(json_object_get(repeats, group->kind)))
            prov__kind_next_name(group->kind, &namer, group->symbol);
    }
    json_decref(repeats);
    return PROV_OK;
}

static void name_atoms(prov__full_structure *structure, const group_list *groups)
{
    size_t atom = 0;

    for (size_t i = 0; i < groups->count; i++) {
        const atom_group *group = &groups->items[i];

        for (size_t end = atom + group->size; atom < end; atom++) {
            memcpy(structure->atoms[atom].symbol, group->symbol, sizeof group->symbol);
            memcpy(structure->details[atom].kind, group->kind, sizeof group->kind);
        }
    }
}

static int read_groups(group_list *groups, prov__structure_reader *reader, const char *title)
{
    const char *labels = NULL;
    int rc;

    prov__reader_next_line(reader);
    if (!*reader->at)
        return prov__reader_expected(reader, "the elements' symbols, or their counts");
    if (!strchr(PROV__DIGITS, *reader->at)) {
        labels = reader->at;
        prov__reader_next_line(reader);
    }

    if ((rc = read_sizes(groups, reader)) < 0)
        return rc;
    if (labels)
        return name_from_labels(groups, reader, labels);
    return name_from_title(groups, reader, title);
}

int prov__poscar_read_species(prov__structure_reader *reader, const char *title)
{
    group_list groups = {0};
    int rc;

    if ((rc = read_groups(&groups, reader, title)) < 0)
        goto done;

    if (take_kinds_from_title(&groups, title)) {
        name_atoms(&reader->structure, &groups);
        goto done;
    }
    if ((rc = number_repeated_labels(&groups)) < 0)
        goto done;
    name_atoms(&reader->structure, &groups);
    prov__drop_potential_names(&reader->structure);

done:
    free(groups.items);
    return rc;
}
