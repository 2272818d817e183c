#include "data/structure_node.h"

#include <math.h>
#include <prov/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "data/elements.h"
#include "data/geometry.h"
#include "data/kinds.h"
#include "data/vector_json.h"
#include "support/failure.h"
#include "support/host_state.h"
#include "support/node_json.h"
#include "support/numbers.h"

#define NODE_TYPE "data.structure"

/* AiiDA allows this much rounding in the weights of a kind. */
#define WEIGHT_SLACK 1e-6

static const char *const periodic_keys[] = {"pbc1", "pbc2", "pbc3"};

static int check_count(size_t count)
{
    if (count == 0)
        return prov__refuse("a structure has at least one atom");
    if (count > PROV_STRUCTURE_ATOMS_MAX)
        return prov__plugin_fail(PROV_ELIMIT, "a structure has at most %d atoms",
                                 PROV_STRUCTURE_ATOMS_MAX);
    return PROV_OK;
}

static int check_structure(const prov_structure *structure)
{
    for (size_t i = 0; i < structure->count; i++) {
        const prov_atom *atom = &structure->atoms[i];

        if (prov__atomic_number(atom->symbol) == 0)
            return prov__refuse("atom %zu is '%.8s', which is no element's symbol", i + 1,
                                atom->symbol);
        if (!prov__are_finite(atom->position, 3))
            return prov__refuse("the position of atom %zu holds NaN or an infinity", i + 1);
    }

    for (int axis = 0; axis < 3; axis++)
        if (!prov__are_finite(structure->cell[axis], 3))
            return prov__refuse("the cell holds NaN or an infinity");
    if (structure->open == 0 && !prov__has_volume(structure))
        return prov__refuse("the structure is periodic, but its cell has no volume");
    return PROV_OK;
}

/* ---- To a node. What gives JSON here gives NULL if memory ran out. ---- */

static json_t *cell_to_json(const prov_structure *structure)
{
    json_t *cell = json_array();

    for (int axis = 0; axis < 3; axis++)
        prov__append_or_drop(&cell, prov__vector_to_json(structure->cell[axis]));
    return cell;
}

static json_t *moment_to_json(const prov__atom_detail *detail)
{
    if (prov__is_collinear(detail))
        return json_real(detail->moment[2]);
    return prov__vector_to_json(detail->moment);
}

static json_t *kind_to_json(const prov__full_structure *structure, size_t atom)
{
    const prov__atom_detail *detail = &structure->details[atom];
    const char *symbol = structure->atoms[atom].symbol;
    double mass = prov__mass_of(structure, atom);

    json_t *kind = json_pack("{ss s[s] s[f] sf}", "name", prov__kind_of(structure, atom), "symbols",
                             symbol, "weights", 1.0, "mass", mass);
    if (prov__has_moment(detail))
        prov__set_or_drop(&kind, "magnetic_moment", moment_to_json(detail));
    return kind;
}

static json_t *kinds_to_json(const prov__full_structure *structure, const prov__kinds *kinds)
{
    json_t *list = json_array();

    for (size_t i = 0; i < kinds->count; i++)
        prov__append_or_drop(&list, kind_to_json(structure, kinds->first_atom[i]));
    return list;
}

static const char *constraint_key(bool along_cell)
{
    return along_cell ? "fixed_along_cell" : "fixed";
}

static json_t *site_to_json(const prov__full_structure *structure, size_t atom)
{
    const prov__atom_detail *detail = &structure->details[atom];
    unsigned axes = detail->fixed.axes;

    json_t *site = json_pack("{ss}", "kind_name", prov__kind_of(structure, atom));
    prov__set_or_drop(&site, "position", prov__vector_to_json(structure->atoms[atom].position));
    if (axes != 0) {
        json_t *flags = json_pack("[bbb]", prov__has_axis(axes, 0), prov__has_axis(axes, 1),
                                  prov__has_axis(axes, 2));

        prov__set_or_drop(&site, constraint_key(detail->fixed.along_cell), flags);
    }
    if (detail->charge != 0)
        prov__set_or_drop(&site, "charge", json_real(detail->charge));
    return site;
}

static json_t *sites_to_json(const prov__full_structure *structure)
{
    json_t *sites = json_array();

    for (size_t i = 0; i < structure->plain.count; i++)
        prov__append_or_drop(&sites, site_to_json(structure, i));
    return sites;
}

static int set_unless_zero(prov_node *node, const char *key, double value)
{
    if (value == 0)
        return PROV_OK;
    return prov__set_json_attribute(node, key, json_real(value));
}

static int set_attributes(prov_node *node, const prov__full_structure *structure,
                          const prov__kinds *kinds)
{
    int rc;

    if ((rc = prov__set_json_attribute(node, "cell", cell_to_json(&structure->plain))) < 0)
        return rc;
    for (int axis = 0; axis < 3; axis++) {
        json_t *periodic = json_boolean(prov__is_periodic(&structure->plain, axis));

        if ((rc = prov__set_json_attribute(node, periodic_keys[axis], periodic)) < 0)
            return rc;
    }
    if ((rc = prov__set_json_attribute(node, "kinds", kinds_to_json(structure, kinds))) < 0)
        return rc;
    if ((rc = prov__set_json_attribute(node, "sites", sites_to_json(structure))) < 0)
        return rc;
    if ((rc = set_unless_zero(node, "total_charge", structure->total_charge)) < 0)
        return rc;
    return set_unless_zero(node, "multiplicity", structure->multiplicity);
}

int prov__structure_to_node(prov_node **out, prov_store *store, prov__full_structure *structure)
{
    prov__kinds kinds = {0};
    prov_node *node = NULL;
    int rc;

    if ((rc = check_structure(&structure->plain)) < 0)
        goto done;
    if ((rc = prov__kinds_find(&kinds, structure)) < 0)
        goto done;
    if ((rc = prov_node_new(&node, store, NODE_TYPE)) < 0)
        goto done;
    if ((rc = set_attributes(node, structure, &kinds)) < 0)
        goto done;
    *out = node;
    node = NULL;

done:
    prov_node_free(node);
    prov__kinds_clear(&kinds);
    return rc;
}

int prov_structure_new(prov_node **out, prov_store *store, const prov_structure *structure)
{
    PROV__USE_DEFAULTS();
    int rc;

    if (!out)
        return prov__refuse("prov_structure_new: a required argument is NULL");
    *out = NULL;
    if (!structure || structure->size != sizeof *structure || structure->open > PROV__ALL_OPEN ||
        !structure->atoms)
        return prov__refuse(
            "a structure starts from PROV_STRUCTURE_INIT, and has at least one atom");
    if ((rc = check_count(structure->count)) < 0)
        return rc;

    prov__full_structure full = {.plain = *structure};
    rc = prov__full_structure_allocate(&full, structure->count);
    if (rc == PROV_OK) {
        memcpy(full.atoms, structure->atoms, structure->count * sizeof *full.atoms);
        rc = prov__structure_to_node(out, store, &full);
    }
    prov__full_structure_clear(&full);
    return rc;
}

/* ---- From a node ---- */

static int read_cell(prov_structure *structure, const json_t *attributes)
{
    const json_t *cell = json_object_get(attributes, "cell");

    for (size_t axis = 0; axis < 3; axis++) {
        if (!prov__vector_from_json(structure->cell[axis], json_array_get(cell, axis)))
            return prov__refuse("its cell is not three vectors");
        if (json_is_false(json_object_get(attributes, periodic_keys[axis])))
            structure->open |= 1U << axis;
    }
    return PROV_OK;
}

/* To unpack the whole object would take memory, and a lack of that would be blamed on the kind. */
static bool read_sole_element(const char **symbol, const json_t *kind)
{
    double weight;

    if (json_unpack(json_object_get(kind, "symbols"), "[s!]", symbol) < 0 ||
        json_unpack(json_object_get(kind, "weights"), "[F!]", &weight) < 0)
        return false;
    return fabs(weight - 1) <= WEIGHT_SLACK;
}

/* `kind` is NULL if the node does not list it. Its name must then be an element's symbol. */
static int read_kind(prov_atom *atom, prov__atom_detail *detail, const char *name, json_t *kind)
{
    const char *symbol = name;

    if (!prov__is_kind_name(name))
        return prov__refuse("the name of its kind '%.80s' is not one short word", name);
    if (kind && !read_sole_element(&symbol, kind))
        return prov__refuse("its kind '%s' is an alloy or has vacancies; put one element on each "
                            "site",
                            name);
    if (prov__atomic_number(symbol) == 0)
        return prov__refuse("its kind '%s' is of no known element", name);
    snprintf(atom->symbol, sizeof atom->symbol, "%s", symbol);
    snprintf(detail->kind, sizeof detail->kind, "%s", name);

    double mass = json_number_value(json_object_get(kind, "mass"));
    if (mass > 0 && !prov__is_usual_mass(mass, symbol))
        detail->mass = mass;

    json_t *moment = json_object_get(kind, "magnetic_moment");
    if (json_is_number(moment))
        detail->moment[2] = json_number_value(moment);
    else if (moment && !prov__vector_from_json(detail->moment, moment))
        return prov__refuse("the moment of its kind '%s' is neither a number nor a vector", name);
    return PROV_OK;
}

static bool read_constraint(prov__constraint *fixed, const json_t *site)
{
    fixed->along_cell = json_object_get(site, constraint_key(true)) != NULL;

    json_t *given = json_object_get(site, constraint_key(fixed->along_cell));
    int flags[3] = {0};
    if (given && json_unpack(given, "[bbb!]", &flags[0], &flags[1], &flags[2]) < 0)
        return false;

    for (int axis = 0; axis < 3; axis++)
        if (flags[axis])
            fixed->axes |= 1U << axis;
    return true;
}

static int read_site(prov__full_structure *structure, size_t index, const json_t *site,
                     const json_t *kinds_by_name)
{
    prov_atom *atom = &structure->atoms[index];
    prov__atom_detail *detail = &structure->details[index];
    const char *name = json_string_value(json_object_get(site, "kind_name"));

    if (!name || !prov__vector_from_json(atom->position, json_object_get(site, "position")))
        return prov__refuse("its atom %zu lacks a kind or a position", index + 1);
    if (!read_constraint(&detail->fixed, site))
        return prov__refuse("the constraint of its atom %zu is not three booleans", index + 1);
    detail->charge = json_number_value(json_object_get(site, "charge"));
    return read_kind(atom, detail, name, json_object_get(kinds_by_name, name));
}

static int read_sites(prov__full_structure *structure, const json_t *sites, const json_t *kinds)
{
    json_t *kinds_by_name = json_object();

    for (size_t i = 0; i < json_array_size(kinds); i++) {
        json_t *kind = json_array_get(kinds, i);
        const char *name = json_string_value(json_object_get(kind, "name"));

        if (name)
            prov__set_or_drop(&kinds_by_name, name, json_incref(kind));
    }
    if (!kinds_by_name)
        return prov__out_of_memory();

    int rc = PROV_OK;
    for (size_t i = 0; i < structure->plain.count && rc == PROV_OK; i++)
        rc = read_site(structure, i, json_array_get(sites, i), kinds_by_name);
    json_decref(kinds_by_name);
    return rc;
}

static int read_attributes(prov__full_structure *structure, const json_t *attributes)
{
    const json_t *sites = json_object_get(attributes, "sites");
    int rc;

    if ((rc = check_count(json_array_size(sites))) < 0)
        return rc;
    if ((rc = prov__full_structure_allocate(structure, json_array_size(sites))) < 0)
        return rc;
    if ((rc = read_cell(&structure->plain, attributes)) < 0)
        return rc;
    if ((rc = read_sites(structure, sites, json_object_get(attributes, "kinds"))) < 0)
        return rc;

    structure->total_charge = json_number_value(json_object_get(attributes, "total_charge"));
    structure->multiplicity = json_number_value(json_object_get(attributes, "multiplicity"));
    return check_structure(&structure->plain);
}

int prov__structure_from_node(prov__full_structure *out, const prov_node *node)
{
    json_t *attributes;
    int rc;

    *out = (prov__full_structure){0};
    if (!node || strcmp(prov_node_type(node), NODE_TYPE) != 0)
        return prov__plugin_fail(PROV_ETYPE, "expected a " NODE_TYPE ", not %s",
                                 node ? prov_node_type(node) : "nothing");

    if ((rc = prov__json_of(&attributes, node)) < 0)
        return rc;
    rc = read_attributes(out, attributes);
    json_decref(attributes);

    if (rc < 0 && rc != PROV_ENOMEM)
        return prov__plugin_fail(PROV_ETYPE, "cannot use the structure %s: %s",
                                 prov_node_uuid(node), prov_error_message());
    return rc;
}

/* One allocation holds a structure and its atoms, so that prov_free() frees both. */
typedef struct structure_block {
    prov_structure structure;
    prov_atom atoms[];
} structure_block;

static int copy_to_block(prov_structure **out, const prov_structure *structure)
{
    size_t atoms_size = structure->count * sizeof *structure->atoms;
    structure_block *block = malloc(sizeof *block + atoms_size);
    if (!block)
        return prov__out_of_memory();

    memcpy(block->atoms, structure->atoms, atoms_size);
    block->structure = *structure;
    block->structure.atoms = block->atoms;
    *out = &block->structure;
    return PROV_OK;
}

int prov_structure_get(prov_structure **out, const prov_node *node)
{
    PROV__USE_DEFAULTS();
    if (!out)
        return prov__refuse("prov_structure_get: a required argument is NULL");
    *out = NULL;

    prov__full_structure full;
    int rc = prov__structure_from_node(&full, node);
    if (rc == PROV_OK)
        rc = copy_to_block(out, &full.plain);
    prov__full_structure_clear(&full);
    return rc;
}
