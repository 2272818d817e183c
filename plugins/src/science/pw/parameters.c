#include "science/pw/parameters.h"

#include <string.h>

#include "science/pw/parameter_types.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/node_json.h"
#include "support/numbers.h"

/* These follow from the other inputs, or say where the plugin keeps its files. */
#define SET_BY_PLUGIN                                                                              \
    "pseudo_dir outdir wfcdir prefix ibrav nat ntyp celldm a b c cosab cosac cosbc space_group"

/* Leaves room in a name for an index. */
#define NAME_LENGTH_MAX 64

/* In the order in which pw.x reads them. */
static const char *const namelist_names[] = {
    "control", "system", "electrons", "ions", "cell", "fcp", "rism", NULL,
};

static const char *const mode_names[] = {
    [PROV__PW_SCF] = "scf",   [PROV__PW_RELAX] = "relax", [PROV__PW_VC_RELAX] = "vc-relax",
    [PROV__PW_NSCF] = "nscf", [PROV__PW_BANDS] = "bands",
};

/* ---- Getting and setting ---- */

bool prov__pw_relaxes(const prov__pw_parameters *parameters)
{
    return parameters->mode == PROV__PW_RELAX || parameters->mode == PROV__PW_VC_RELAX;
}

bool prov__pw_is_non_scf(const prov__pw_parameters *parameters)
{
    return parameters->mode == PROV__PW_NSCF || parameters->mode == PROV__PW_BANDS;
}

bool prov__pw_is_noncollinear(const prov__pw_parameters *parameters)
{
    return json_is_true(prov__pw_get(parameters, "system", "noncolin"));
}

bool prov__pw_is_polarised(const prov__pw_parameters *parameters)
{
    return prov__pw_is_noncollinear(parameters) ||
           json_integer_value(prov__pw_get(parameters, "system", "nspin")) > 1;
}

json_t *prov__pw_namelist(const prov__pw_parameters *parameters, const char *namelist)
{
    return json_object_get(parameters->namelists, namelist);
}

json_t *prov__pw_get(const prov__pw_parameters *parameters, const char *namelist, const char *name)
{
    return json_object_get(prov__pw_namelist(parameters, namelist), name);
}

bool prov__pw_value_is(const json_t *value, const char *list)
{
    return json_is_string(value) &&
           prov__is_among(json_string_value(value), json_string_length(value), list);
}

bool prov__pw_is_off(const json_t *value)
{
    if (json_is_number(value))
        return json_number_value(value) == 0;
    return json_is_false(value) || prov__pw_value_is(value, "none");
}

int prov__pw_set(prov__pw_parameters *parameters, const char *namelist, const char *name,
                 json_t *value)
{
    if (json_object_set_new(prov__pw_namelist(parameters, namelist), name, value) < 0)
        return prov__out_of_memory();
    return PROV_OK;
}

int prov__pw_set_default(prov__pw_parameters *parameters, const char *namelist, const char *name,
                         json_t *value)
{
    if (!prov__pw_get(parameters, namelist, name))
        return prov__pw_set(parameters, namelist, name, value);
    json_decref(value);
    return PROV_OK;
}

/* ---- Reading ---- */

/* Whether a name is a word, perhaps with indices such as "(1,2)". */
static bool is_well_formed(const char *name)
{
    const char *indices = name + strspn(name, PROV__LOWER_CASE PROV__DIGITS "_");

    if (!*name || !strchr(PROV__LOWER_CASE, *name))
        return false;
    if (*indices == '\0')
        return true;
    return *indices == '(' && strcmp(indices + 1 + strspn(indices + 1, PROV__DIGITS ","), ")") == 0;
}

/* Gives the name in lower case, and without spaces. */
static int read_name(char out[PROV__PW_NAME_SIZE], const char *given)
{
    size_t length = 0;

    for (const char *at = given; *at && length <= NAME_LENGTH_MAX; at++)
        if (*at != ' ')
            out[length++] = prov__lower(*at);
    out[length] = '\0';

    if (length > NAME_LENGTH_MAX || !is_well_formed(out))
        return prov__refuse("'%.80s' cannot be the name of a pw.x parameter", given);
    if (prov__is_among(out, prov__pw_stem_length(out), SET_BY_PLUGIN))
        return prov__refuse("the plugin itself sets '%s'; take it out of the parameters", out);
    return PROV_OK;
}

static int add_value(json_t *namelist, const char *name, json_t *given)
{
    bool is_by_kind =
        json_is_object(given) && prov__pw_is_for_each_kind(name) && !strchr(name, '(');
    json_t *value;
    int rc;

    if (json_object_get(namelist, name))
        return prov__refuse("the parameter '%s' is given twice", name);

    if (is_by_kind)
        value = json_incref(given);
    else if ((rc = prov__pw_convert(&value, name, given)) < 0)
        return rc;
    if (json_object_set_new(namelist, name, value) < 0)
        return prov__out_of_memory();
    return PROV_OK;
}

static int add_parameter(json_t *namelist, const char *given_name, json_t *given)
{
    char name[PROV__PW_NAME_SIZE];
    int rc;

    if ((rc = read_name(name, given_name)) < 0)
        return rc;

    bool is_list = json_array_size(given) > 0 && !strchr(name, '(') && !prov__pw_is_scalar(name);
    if (!is_list)
        return add_value(namelist, name, given);

    size_t length = strlen(name);
    for (size_t i = 0; i < json_array_size(given); i++) {
        snprintf(name + length, sizeof name - length, "(%zu)", i + 1);
        if ((rc = add_value(namelist, name, json_array_get(given, i))) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_namelist(prov__pw_parameters *parameters, const char *title, json_t *given)
{
    const char *bare_title = *title == '&' ? title + 1 : title;
    json_t *namelist = NULL;
    const char *name;
    json_t *value;
    int rc;

    for (const char *const *known = namelist_names; *known; known++)
        if (prov__is_word(bare_title, strlen(bare_title), *known))
            namelist = prov__pw_namelist(parameters, *known);
    if (!namelist || !json_is_object(given))
        return prov__refuse("'%.80s' is not a namelist; the input 'parameters' holds the objects "
                            "control, system, electrons, ions and cell, and the input 'cards' "
                            "holds cards",
                            title);

    json_object_foreach (given, name, value)
        if ((rc = add_parameter(namelist, name, value)) < 0)
            return rc;
    return PROV_OK;
}

static int read_mode(prov__pw_parameters *parameters)
{
    const json_t *given = prov__pw_get(parameters, "control", "calculation");
    if (!given)
        return PROV_OK;

    for (prov__pw_mode mode = PROV__PW_SCF; mode <= PROV__PW_BANDS; mode++) {
        if (prov__pw_value_is(given, mode_names[mode])) {
            parameters->mode = mode;
            return prov__pw_set(parameters, "control", "calculation",
                                json_string(mode_names[mode]));
        }
    }
    return prov__refuse("the parameter 'calculation' must be scf, relax, vc-relax, nscf or bands");
}

static int add_namelists(prov__pw_parameters *parameters, json_t *given)
{
    const char *title;
    json_t *namelist;
    int rc;

    json_object_foreach (given, title, namelist)
        if ((rc = add_namelist(parameters, title, namelist)) < 0)
            return rc;
    return read_mode(parameters);
}

int prov__pw_parameters_read(prov__pw_parameters *out, const prov_node *node)
{
    json_t *given;
    int rc;

    *out = (prov__pw_parameters){.namelists = json_object()};
    for (const char *const *name = namelist_names; *name; name++)
        prov__set_or_drop(&out->namelists, *name, json_object());
    if (!out->namelists)
        return prov__out_of_memory();

    if ((rc = prov__json_of(&given, node)) < 0)
        return rc;
    rc = add_namelists(out, given);
    json_decref(given);
    return rc;
}

void prov__pw_parameters_clear(prov__pw_parameters *parameters)
{
    json_decref(parameters->namelists);
    *parameters = (prov__pw_parameters){0};
}

/* ---- Writing ---- */

/* Each has a line of its own, as pw.x quotes the line of a parameter that it does not know. */
static void put_parameter(FILE *file, const char *name, const json_t *value)
{
    fprintf(file, "  %s =", name);
    if (json_is_boolean(value)) {
        fputs(json_is_true(value) ? " .true." : " .false.", file);
    } else if (json_is_integer(value)) {
        fprintf(file, " %lld", (long long)json_integer_value(value));
    } else if (json_is_real(value)) {
        double real = json_real_value(value);
        prov__put_numbers(file, &real, 1);
    } else {
        fprintf(file, " '%s'", json_string_value(value));
    }
    fputc('\n', file);
}

/* Whether pw.x wants a namelist even if it is empty. */
static bool is_required(const prov__pw_parameters *parameters, const char *title)
{
    if (strcmp(title, "ions") == 0)
        return prov__pw_relaxes(parameters);
    if (strcmp(title, "cell") == 0)
        return parameters->mode == PROV__PW_VC_RELAX;
    return strcmp(title, "electrons") == 0;
}

void prov__pw_put_namelists(FILE *file, const prov__pw_parameters *parameters)
{
    for (const char *const *title = namelist_names; *title; title++) {
        json_t *namelist = prov__pw_namelist(parameters, *title);
        const char *name;
        json_t *value;

        if (json_object_size(namelist) == 0 && !is_required(parameters, *title))
            continue;

        fprintf(file, "&%s\n", *title);
        json_object_foreach (namelist, name, value)
            put_parameter(file, name, value);
        fputs("/\n", file);
    }
}
