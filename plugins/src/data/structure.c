/* Between a prov_structure and the attributes of its node, which are laid out as AiiDA's are. */
#include <prov/structure.h>

#include <math.h>
#include <prov/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "data/elements.h"
#include "data/geometry.h"
#include "data/vector_json.h"
#include "support/failure.h"
#include "support/host_state.h"
#include "support/node_json.h"

#define NODE_TYPE "data.structure"
/* In cubic ångström. A cell that is no larger counts as flat. */
#define VOLUME_MIN 1e-9

static const char *const periodic_keys[] = {"pbc1", "pbc2", "pbc3"};

/* One allocation holds a structure and its atoms, so that prov_free() frees both. */
typedef struct structure_block {
    prov_structure structure;
    prov_atom atoms[];
} structure_block;

static int check_structure(const prov_structure *structure)
{
    if (!structure || structure->size != sizeof *structure || structure->open > PROV__ALL_OPEN ||
        !structure->atoms || structure->count == 0)
        return prov__refuse(
            "a structure starts from PROV_STRUCTURE_INIT, and has at least one atom");
    if (structure->count > PROV_STRUCTURE_ATOMS_MAX)
        return prov__plugin_fail(PROV_ELIMIT, "a structure has at most %d atoms",
                                 PROV_STRUCTURE_ATOMS_MAX);

    for (size_t i = 0; i < structure->count; i++)
        if (prov__atomic_number(structure->atoms[i].symbol) == 0)
            return prov__refuse("atom %zu is '%.8s', which is no element's symbol", i + 1,
                                structure->atoms[i].symbol);

    bool has_volume = fabs(prov__cell_volume(structure)) > VOLUME_MIN;
    if (structure->open == 0 && !has_volume)
        return prov__refuse("the structure is periodic, but its cell has no volume");
    return PROV_OK;
}

/* ---- To a node ---- */

static json_t *cell_to_json(const prov_structure *structure)
{
    json_t *cell = json_array();

    for (int axis = 0; axis < 3; axis++)
        prov__append_or_drop(&cell, prov__vector_to_json(structure->cell[axis]));
    return cell;
}

/* AiiDA's kinds may be alloys. Here each is one element, and is named after it. */
static json_t *kinds_to_json(const prov_structure *structure)
{
    const char *species[PROV__ELEMENTS];
    size_t count = prov__species(species, structure);
    json_t *kinds = json_array();

    for (size_t i = 0; i < count; i++) {
        json_t *kind = json_pack("{ss s[s] s[f] sf}", "name", species[i], "symbols", species[i],
                                 "weights", 1.0, "mass", prov__atomic_mass(species[i]));

        prov__append_or_drop(&kinds, kind);
    }
    return kinds;
}

static json_t *sites_to_json(const prov_structure *structure)
{
    json_t *sites = json_array();

    for (size_t i = 0; i < structure->count; i++) {
        const prov_atom *atom = &structure->atoms[i];
        json_t *site = json_pack("{ss so}", "kind_name", atom->symbol, "position",
                                 prov__vector_to_json(atom->position));

        prov__append_or_drop(&sites, site);
    }
    return sites;
}

static int set_attributes(prov_node *node, const prov_structure *structure)
{
    int rc;

    if ((rc = check_structure(structure)) < 0)
        return rc;
    if ((rc = prov__set_json_attribute(node, "cell", cell_to_json(structure))) < 0)
        return rc;
    for (int axis = 0; axis < 3; axis++) {
        json_t *periodic = json_boolean(prov__is_periodic(structure, axis));

        if ((rc = prov__set_json_attribute(node, periodic_keys[axis], periodic)) < 0)
            return rc;
    }
    if ((rc = prov__set_json_attribute(node, "kinds", kinds_to_json(structure))) < 0)
        return rc;
    return prov__set_json_attribute(node, "sites", sites_to_json(structure));
}

int prov_structure_new(prov_node **out, prov_store *store, const prov_structure *structure)
{
    PROV__USE_DEFAULTS();
    int rc;

    if ((rc = prov_node_new(out, store, NODE_TYPE)) < 0)
        return rc;
    if ((rc = set_attributes(*out, structure)) < 0) {
        prov_node_free(*out);
        *out = NULL;
    }
    return rc;
}

/* ---- From a node ---- */

static bool read_cell(prov_structure *structure, const json_t *attributes)
{
    const json_t *cell = json_object_get(attributes, "cell");

    for (size_t axis = 0; axis < 3; axis++) {
        if (!prov__vector_from_json(structure->cell[axis], json_array_get(cell, axis)))
            return false;
        if (json_is_false(json_object_get(attributes, periodic_keys[axis])))
            structure->open |= 1U << axis;
    }
    return true;
}

static bool read_atoms(prov_atom *atoms, const json_t *sites)
{
    for (size_t i = 0; i < json_array_size(sites); i++) {
        const json_t *site = json_array_get(sites, i);
        const char *symbol = json_string_value(json_object_get(site, "kind_name"));

        if (!symbol || prov__atomic_number(symbol) == 0)
            return false;
        if (!prov__vector_from_json(atoms[i].position, json_object_get(site, "position")))
            return false;
        snprintf(atoms[i].symbol, sizeof atoms[i].symbol, "%s", symbol);
    }
    return true;
}

static int read_structure(prov_structure **out, const json_t *attributes, const prov_node *node)
{
    const json_t *sites = json_object_get(attributes, "sites");
    size_t count = json_array_size(sites);

    structure_block *block = calloc(1, sizeof *block + count * sizeof *block->atoms);
    if (!block)
        return prov__out_of_memory();
    block->structure = (prov_structure){PROV_STRUCTURE_INIT, .count = count, .atoms = block->atoms};

    if (!read_cell(&block->structure, attributes) || !read_atoms(block->atoms, sites) ||
        check_structure(&block->structure) < 0) {
        free(block);
        return prov__plugin_fail(PROV_ETYPE, "the structure %s is not a cell of plain elements",
                                 prov_node_uuid(node));
    }
    *out = &block->structure;
    return PROV_OK;
}

int prov_structure_get(prov_structure **out, const prov_node *node)
{
    PROV__USE_DEFAULTS();
    if (!out)
        return prov__refuse("prov_structure_get: a required argument is NULL");
    *out = NULL;
    if (!node || strcmp(prov_node_type(node), NODE_TYPE) != 0)
        return prov__plugin_fail(PROV_ETYPE, "expected a " NODE_TYPE ", not %s",
                                 node ? prov_node_type(node) : "nothing");

    json_t *attributes;
    int rc;
    if ((rc = prov__json_of(&attributes, node)) < 0)
        return rc;
    rc = read_structure(out, attributes, node);
    json_decref(attributes);
    return rc;
}
