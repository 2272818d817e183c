#include "science/pw/spin.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "science/pw/parameter_types.h"
#include "support/failure.h"

/* Of the valence electrons, for a pseudopotential that does not say how many it has. */
#define FALLBACK_POLARISATION 0.5

/* Charges of atoms are rounded, so a neutral structure's may add up to this. */
#define CHARGE_SLACK 0.01

#define DEGREES_PER_RADIAN (180 / M_PI)

/* Writes a name such as "angle1(2)", and returns it. `kind` counts from 0. */
static const char *indexed(char out[PROV__PW_NAME_SIZE], const char *stem, size_t kind)
{
    snprintf(out, PROV__PW_NAME_SIZE, "%s(%zu)", stem, kind + 1);
    return out;
}

/* ---- Values by kind ---- */

static bool has_kind(const prov__pw_species_list *species, const char *name)
{
    for (size_t i = 0; i < species->kinds.count; i++)
        if (strcmp(name, species->items[i].kind) == 0 ||
            strcmp(name, species->items[i].symbol) == 0)
            return true;
    return false;
}

static int set_for_kind(prov__pw_parameters *parameters, const char *stem, size_t kind,
                        const json_t *given)
{
    char name[PROV__PW_NAME_SIZE];
    json_t *value;
    int rc;

    if (prov__pw_get(parameters, "system", indexed(name, stem, kind)))
        return prov__refuse("the parameter '%s' is given twice", name);
    if ((rc = prov__pw_convert(&value, name, given)) < 0)
        return rc;
    return prov__pw_set(parameters, "system", name, value);
}

/* The keys of `values` are kinds, or elements, which stand for all their other kinds. */
static int spread_over_kinds(prov__pw_parameters *parameters, const char *stem, json_t *values,
                             const prov__pw_species_list *species)
{
    const char *key;
    json_t *value;
    int rc;

    json_object_foreach (values, key, value)
        if (!has_kind(species, key))
            return prov__refuse("the parameter '%s' names '%.80s', which is neither a kind nor an "
                                "element of the structure",
                                stem, key);

    for (size_t i = 0; i < species->kinds.count; i++) {
        value = json_object_get(values, species->items[i].kind);
        if (!value)
            value = json_object_get(values, species->items[i].symbol);
        if (value && (rc = set_for_kind(parameters, stem, i, value)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int check_index(const char *name, size_t kind_count)
{
    const char *comma = strrchr(name, ',');
    const char *last_index = 1 + (comma ? comma : name + prov__pw_stem_length(name));
    size_t index = strtoul(last_index, NULL, 10);

    if (index < 1 || index > kind_count)
        return prov__refuse(
            "the parameter '%s' is for kind %zu, but the structure has %zu; to make "
            "two kinds of one element, label its atoms as in Fe1 and Fe2",
            name, index, kind_count);
    return PROV_OK;
}

static int index_parameter(prov__pw_parameters *parameters, const char *name, json_t *value,
                           const prov__pw_species_list *species)
{
    if (strchr(name, '('))
        return check_index(name, species->kinds.count);

    json_object_del(prov__pw_namelist(parameters, "system"), name);
    if (json_is_object(value))
        return spread_over_kinds(parameters, name, value, species);

    /* Fortran would give a lone value to the first kind alone. */
    if (species->kinds.count > 1)
        return prov__refuse("the parameter '%s' has one value for %zu kinds; give it by kind, as "
                            "in {\"%s\": ...}",
                            name, species->kinds.count, species->items[0].kind);
    return set_for_kind(parameters, name, 0, value);
}

int prov__pw_index_by_kind(prov__pw_parameters *parameters, const prov__pw_species_list *species)
{
    /* The namelist itself changes on the way. */
    json_t *given = json_copy(prov__pw_namelist(parameters, "system"));
    const char *name;
    json_t *value;
    int rc = PROV_OK;

    if (!given || !json_equal(given, prov__pw_namelist(parameters, "system")))
        rc = prov__out_of_memory();
    json_object_foreach (given, name, value)
        if (rc == PROV_OK && prov__pw_is_for_each_kind(name))
            rc = index_parameter(parameters, name, value, species);
    json_decref(given);
    return rc;
}

/* ---- What the structure says ---- */

/* `cause` is what the structure has that needs it. */
static int turn_spin_on(prov__pw_parameters *parameters, const char *cause)
{
    if (prov__pw_is_polarised(parameters))
        return PROV_OK;
    if (prov__pw_get(parameters, "system", "nspin"))
        return prov__refuse("the structure has %s, but the parameter 'nspin' turns spin off",
                            cause);
    return prov__pw_set(parameters, "system", "nspin", json_integer(2));
}

static int turn_noncollinear_on(prov__pw_parameters *parameters)
{
    if (prov__pw_is_noncollinear(parameters))
        return PROV_OK;
    if (prov__pw_get(parameters, "system", "noncolin") ||
        prov__pw_get(parameters, "system", "nspin"))
        return prov__refuse("the structure's magnetic moments do not lie along z; leave out the "
                            "parameters 'nspin' and 'noncolin'");
    return prov__pw_set(parameters, "system", "noncolin", json_true());
}

static int default_for_kind(prov__pw_parameters *parameters, const char *stem, size_t kind,
                            double value)
{
    char name[PROV__PW_NAME_SIZE];

    return prov__pw_set_default(parameters, "system", indexed(name, stem, kind), json_real(value));
}

/* pw.x wants a moment as the share of the valence electrons that is polarised. */
static int apply_moment(prov__pw_parameters *parameters, const prov__pw_species *species,
                        size_t kind)
{
    const double *moment = species->detail->moment;
    double across_z = hypot(moment[0], moment[1]);
    double valence = species->pseudo.valence;
    double share =
        valence > 0 ? fmin(hypot(across_z, moment[2]) / valence, 1) : FALLBACK_POLARISATION;
    int rc;

    if (prov__is_collinear(species->detail))
        return default_for_kind(parameters, "starting_magnetization", kind,
                                copysign(share, moment[2]));

    double from_z = atan2(across_z, moment[2]) * DEGREES_PER_RADIAN;
    double from_x = atan2(moment[1], moment[0]) * DEGREES_PER_RADIAN;
    if ((rc = default_for_kind(parameters, "angle1", kind, from_z)) < 0)
        return rc;
    if ((rc = default_for_kind(parameters, "angle2", kind, from_x)) < 0)
        return rc;
    return default_for_kind(parameters, "starting_magnetization", kind, share);
}

static int apply_moments(prov__pw_parameters *parameters, const prov__pw_species_list *species)
{
    int rc;

    for (size_t i = 0; i < species->kinds.count; i++)
        if (!prov__is_collinear(species->items[i].detail) &&
            (rc = turn_noncollinear_on(parameters)) < 0)
            return rc;

    for (size_t i = 0; i < species->kinds.count; i++) {
        if (!prov__has_moment(species->items[i].detail))
            continue;
        if ((rc = turn_spin_on(parameters, "magnetic moments")) < 0)
            return rc;
        if ((rc = apply_moment(parameters, &species->items[i], i)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Sets a parameter to what the structure says, unless the user has said otherwise. */
static int require(prov__pw_parameters *parameters, const char *name, double value,
                   const char *cause)
{
    const json_t *given = prov__pw_get(parameters, "system", name);

    if (given && json_number_value(given) != value)
        return prov__refuse("the parameter '%s' contradicts the structure's %s", name, cause);
    return prov__pw_set_default(parameters, "system", name, json_real(value));
}

static int apply_multiplicity(prov__pw_parameters *parameters, double multiplicity)
{
    int rc;

    if (multiplicity == 0)
        return PROV_OK;
    if ((rc = turn_spin_on(parameters, "a multiplicity")) < 0)
        return rc;
    return require(parameters, "tot_magnetization", multiplicity - 1, "multiplicity");
}

static int apply_charge(prov__pw_parameters *parameters, const prov__full_structure *structure)
{
    if (structure->total_charge != 0)
        return require(parameters, "tot_charge", structure->total_charge, "total charge");

    double sum = 0;
    for (size_t i = 0; i < structure->plain.count; i++)
        sum += structure->details[i].charge;
    if (fabs(sum) > CHARGE_SLACK && !prov__pw_get(parameters, "system", "tot_charge"))
        return prov__refuse("the charges of the structure's atoms do not add up to 0; give the "
                            "parameter 'tot_charge'");
    return PROV_OK;
}

int prov__pw_settle_spin(prov__pw_parameters *parameters, const prov__full_structure *structure,
                         const prov__pw_species_list *species)
{
    int rc;

    if ((rc = apply_moments(parameters, species)) < 0)
        return rc;
    if ((rc = apply_multiplicity(parameters, structure->multiplicity)) < 0)
        return rc;
    return apply_charge(parameters, structure);
}
