#include "science/lammps/potential.h"

#include <math.h>
#include <prov/files.h>
#include <string.h>

#include "data/elements.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/numbers.h"
#include "support/search.h"

/* None of these can start a command of its own in the script. */
#define STYLE_CHARACTERS PROV__LOWER_CASE PROV__DIGITS "/._ "

/* The styles whose files can be told apart by their layout. */
#define TABLE_STYLES "eam eam/alloy eam/fs adp"

/* In a file of several elements, the tables of each follow its number, mass, and lattice. */
#define WORDS_BEFORE_TABLES 4

/* ---- By name ---- */

static const struct {
    const char *ending;
    const char *style;
} styles_by_name[] = {
    {".eam", "eam"},
    {".eam.alloy", "eam/alloy"},
    {".eam.fs", "eam/fs"},
    {".eam.he", "eam/he"},
    {".cdeam", "eam/cd"},
    {".adp", "adp"},
    {".sw", "sw"},
    {".tersoff", "tersoff"},
    {".tersoff.mod", "tersoff/mod"},
    {".tersoff.modc", "tersoff/mod/c"},
    {".tersoff.zbl", "tersoff/zbl"},
    {".vashishta", "vashishta"},
    {".meam.spline", "meam/spline"},
    {".meam.sw.spline", "meam/sw/spline"},
    {".gw", "gw"},
    {".gw.zbl", "gw/zbl"},
    {".extep", "extep"},
    {".lcbop", "lcbop"},
    {".rebo", "rebo"},
    {".poly", "polymorphic"},
};

static int take_style_by_name(const prov_entry *entry, void *context)
{
    const char **style = context;
    size_t length = strlen(entry->name);

    for (size_t i = 0; i < sizeof styles_by_name / sizeof *styles_by_name; i++) {
        const char *ending = styles_by_name[i].ending;
        size_t ending_length = strlen(ending);

        if (length >= ending_length &&
            prov__is_word(entry->name + length - ending_length, ending_length, ending))
            *style = styles_by_name[i].style;
    }
    return PROV_OK;
}

/* ---- By layout ---- */

typedef struct table_layout {
    const char *style; /* NULL if the file has none of these layouts */
    bool is_exact;     /* it has not a word more or less than that layout */
    double element_count;
    double atomic_number; /* only for the style "eam" */
} table_layout;

static const char *skip_lines(const char *at, int count)
{
    for (int i = 0; i < count; i++)
        at = prov__after(at, "\n");
    return at;
}

/* The line that says how long the tables are, and how many words follow it. */
typedef struct table_sizes {
    double by_density;
    double by_distance;
    double words;
    double heading_words; /* how many of them are no part of a table */
    bool has_more;        /* on the line itself */
} table_sizes;

static bool read_sizes(table_sizes *out, const char *line)
{
    double numbers[5]; /* two lengths, each with its spacing, and the cutoff */

    if (!prov__take_numbers(numbers, 5, &line) || numbers[0] < 1 || numbers[2] < 1)
        return false;
    *out = (table_sizes){.by_density = numbers[0], .by_distance = numbers[2]};
    out->has_more = prov__take_numbers(numbers, 1, &line);

    const char *at = skip_lines(line, 1);
    while (at && at[strspn(at, " \t\r\n")]) {
        at += strspn(at, " \t\r\n");
        at += strcspn(at, " \t\r\n");
        out->words++;
    }
    return true;
}

/* Sets the layout's style if the file has that many tables. Files have a few words more or less,
 * but not half a table. */
static void try_style(table_layout *layout, const char *style, const table_sizes *sizes,
                      double tables_by_distance)
{
    double expected = layout->element_count * sizes->by_density + sizes->heading_words +
                      tables_by_distance * sizes->by_distance;

    if (layout->style || fabs(sizes->words - expected) >= sizes->by_distance / 2)
        return;
    layout->style = style;
    layout->is_exact = sizes->words == expected && !sizes->has_more;
}

static table_layout find_layout(const char *text)
{
    table_layout layout = {.element_count = 1};
    table_sizes sizes;

    const char *at = skip_lines(text, 1);
    if (prov__take_numbers(&layout.atomic_number, 1, &at) &&
        read_sizes(&sizes, skip_lines(text, 2)))
        try_style(&layout, "eam", &sizes, 2);

    at = skip_lines(text, 3);
    if (layout.style || !prov__take_numbers(&layout.element_count, 1, &at) ||
        !read_sizes(&sizes, skip_lines(text, 4)))
        return layout;

    double elements = layout.element_count;
    double pairs = elements * (elements + 1) / 2;
    sizes.heading_words = elements * WORDS_BEFORE_TABLES;
    try_style(&layout, "eam/alloy", &sizes, elements + pairs);
    try_style(&layout, "eam/fs", &sizes, elements * elements + pairs);
    try_style(&layout, "adp", &sizes, elements + 3 * pairs);
    return layout;
}

/* ---- Choosing ---- */

/* The length of a style without its arguments, and without the ending of a faster variant. */
static size_t base_length(const char *style)
{
    size_t length = strcspn(style, " ");
    const char *slash = memrchr(style, '/', length);

    if (slash &&
        prov__is_among(slash + 1, length - (size_t)(slash + 1 - style), "opt omp gpu intel kk"))
        return (size_t)(slash - style);
    return length;
}

static bool is_one_of(const char *style, const char *list)
{
    return prov__is_among(style, base_length(style), list);
}

bool prov__lammps_is_single_element(const char *style)
{
    return is_one_of(style, "eam");
}

/* Whether a style reads the files of another, and evaluates them in a way of its own. */
static bool is_variant(const char *style, const char *original)
{
    static const struct {
        const char *original;
        const char *variant;
    } variants[] = {
        {"sw", "sw/mod"},
        {"tersoff", "tersoff/table"},
        {"vashishta", "vashishta/table"},
        {"eam/cd", "eam/cd/old"},
    };

    for (size_t i = 0; i < sizeof variants / sizeof *variants; i++)
        if (strcmp(original, variants[i].original) == 0 && is_one_of(style, variants[i].variant))
            return true;
    return false;
}

/* LAMMPS reads the numbers of one style as those of another without complaint. */
static int check_against_name(const char *style, const char *by_name, const table_layout *layout)
{
    if (!by_name || is_one_of(style, by_name) || is_variant(style, by_name))
        return PROV_OK;

    /* Such files are often misnamed, so their layout decides. */
    if (layout->style && is_one_of(by_name, TABLE_STYLES) && is_one_of(style, TABLE_STYLES))
        return PROV_OK;
    return prov__refuse("by its ending, the 'potential' is a file for %s, and not for the "
                        "'pair_style' %s; leave that out, or rename the file",
                        by_name, style);
}

static int check_given_style(const char *style, const char *by_name, const table_layout *layout)
{
    int rc;

    if (!*style || strspn(style, STYLE_CHARACTERS) != strlen(style))
        return prov__refuse("'%s' is not a 'pair_style', such as eam/alloy", style);
    if ((rc = check_against_name(style, by_name, layout)) < 0)
        return rc;
    if (!layout->style || !is_one_of(style, TABLE_STYLES) || is_one_of(style, layout->style))
        return PROV_OK;

    /* For one element, those two layouts are the same. */
    if (layout->element_count == 1 && is_one_of(style, "eam/fs") &&
        is_one_of(layout->style, "eam/alloy"))
        return PROV_OK;
    return prov__refuse("the 'potential' is a file for %s, and not for the 'pair_style' %s",
                        layout->style, style);
}

static int infer_style(const char **out, const char *by_name, const table_layout *layout)
{
    /* Such files are often misnamed. But other styles add a few words to their layouts. */
    bool layout_decides =
        layout->style && (by_name ? is_one_of(by_name, TABLE_STYLES) : layout->is_exact);
    *out = layout_decides ? layout->style : by_name;
    if (!*out)
        return prov__refuse("neither the name nor the contents of the 'potential' show what it is "
                            "for; give the input 'pair_style'");
    return PROV_OK;
}

/* LAMMPS would apply such a file to every atom, whatever its element. */
static int check_single_element(const prov_structure *structure, const table_layout *layout)
{
    double number = layout->atomic_number;
    bool is_known = number >= 1 && number <= PROV__ELEMENTS;
    const char *element = is_known ? prov__element_symbol((int)number) : structure->atoms[0].symbol;

    for (size_t i = 0; i < structure->count; i++)
        if (strcmp(structure->atoms[i].symbol, element) != 0)
            return prov__refuse("the 'potential' is for %s alone, but the structure holds %s",
                                element, structure->atoms[i].symbol);
    return PROV_OK;
}

int prov__lammps_choose_style(const char **out, const prov_process *job,
                              const prov_structure *structure)
{
    const prov_node *given = prov_process_input(job, "pair_style");
    prov_node *file = prov_process_input(job, "potential");
    const char *by_name = NULL;
    char *text;
    int rc;

    if ((rc = prov_node_each_entry(file, take_style_by_name, (void *)&by_name)) < 0)
        return rc;
    if ((rc = prov_node_read(&text, NULL, file, NULL)) < 0)
        return rc;
    table_layout layout = find_layout(text);
    prov_free(text);

    if (given && (rc = prov_node_get_str(out, given, NULL)) < 0)
        return rc;
    rc = given ? check_given_style(*out, by_name, &layout) : infer_style(out, by_name, &layout);
    if (rc < 0 || !prov__lammps_is_single_element(*out))
        return rc;
    return check_single_element(structure, &layout);
}
