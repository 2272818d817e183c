/* The structure and k-points types. Their attributes are laid out as AiiDA's are. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "science.h"

static const char *const periodic_keys[] = {"pbc1", "pbc2", "pbc3"};

static json_t *vector(const double v[3])
{
    return json_pack("[fff]", v[0], v[1], v[2]);
}

/* Takes `value`, which is NULL if a number was not finite. */
static int set(prov_node *node, const char *key, json_t *value, int rc)
{
    char *text = NULL;

    if (rc == PROV_OK)
        rc = value ? prov_json_format(&text, value, 0)
                   : prov__refuse("'%s' holds NaN or an infinity", key);
    if (rc == PROV_OK)
        rc = prov_node_set_json(node, key, text);
    json_decref(value);
    prov_free(text);
    return rc;
}

static int hand_over(prov_node **out, int rc)
{
    if (rc < 0) {
        prov_node_free(*out);
        *out = NULL;
    }
    return rc;
}

static int check(const prov_structure *s)
{
    if (!s || s->size != sizeof *s || s->open > 7 || !s->atoms || s->count == 0)
        return prov__refuse(
            "a structure starts from PROV_STRUCTURE_INIT, and has at least one atom");
    if (s->count > PROV_STRUCTURE_ATOMS_MAX)
        return prov_error_set(PROV_ELIMIT, "a structure has at most %d atoms",
                              PROV_STRUCTURE_ATOMS_MAX);
    for (size_t i = 0; i < s->count; i++)
        if (!prov__atomic_number(s->atoms[i].symbol))
            return prov__refuse("atom %zu is '%.8s', which is no element's symbol", i + 1,
                                s->atoms[i].symbol);
    if (s->open == 0 && !(fabs(prov__cell_volume(s)) > 1e-9))
        return prov__refuse("the structure is periodic, but its cell has no volume");
    return PROV_OK;
}

static json_t *append(json_t *list, json_t *item)
{
    if (json_array_append_new(list, item) == 0)
        return list;
    json_decref(list);
    return NULL;
}

int prov_structure_new(prov_node **out, prov_store *store, const prov_structure *structure)
{
    const prov_structure *s = structure;
    const char *species[PROV__ELEMENTS];
    json_t *kinds, *sites;
    int rc;

    if ((rc = prov_node_new(out, store, "data.structure")) < 0)
        return rc;
    if ((rc = check(s)) < 0)
        return hand_over(out, rc);
    kinds = json_array();
    sites = json_array();
    for (size_t i = 0, count = prov__species(species, s); i < count; i++)
        kinds =
            append(kinds, json_pack("{ss s[s] s[f] sf}", "name", species[i], "symbols", species[i],
                                    "weights", 1.0, "mass", prov__atomic_mass(species[i])));
    for (size_t i = 0; i < s->count; i++)
        sites = append(sites, json_pack("{ss so}", "kind_name", s->atoms[i].symbol, "position",
                                        vector(s->atoms[i].position)));
    rc = set(*out, "cell",
             json_pack("[ooo]", vector(s->cell[0]), vector(s->cell[1]), vector(s->cell[2])), rc);
    for (unsigned i = 0; i < 3; i++)
        rc = set(*out, periodic_keys[i], json_boolean(!(s->open >> i & 1)), rc);
    rc = set(*out, "kinds", kinds, rc);
    return hand_over(out, set(*out, "sites", sites, rc));
}

static bool read_vector(double out[3], json_t *value)
{
    return json_unpack(value, "[FFF!]", &out[0], &out[1], &out[2]) == 0;
}

static bool fill(prov_structure *s, prov_atom *atoms, const json_t *attributes)
{
    for (unsigned i = 0; i < 3; i++) {
        if (!read_vector(s->cell[i], json_array_get(json_object_get(attributes, "cell"), i)))
            return false;
        s->open |= (unsigned)json_is_false(json_object_get(attributes, periodic_keys[i])) << i;
    }
    for (size_t i = 0; i < s->count; i++) {
        json_t *site = json_array_get(json_object_get(attributes, "sites"), i);
        const char *symbol = json_string_value(json_object_get(site, "kind_name"));

        if (!symbol || !prov__atomic_number(symbol) ||
            !read_vector(atoms[i].position, json_object_get(site, "position")))
            return false;
        snprintf(atoms[i].symbol, sizeof atoms[i].symbol, "%s", symbol);
    }
    return check(s) == PROV_OK;
}

int prov_structure_get(prov_structure **out, const prov_node *node)
{
    json_t *attributes;
    size_t count;
    int rc;

    if (!out)
        return prov__refuse("prov_structure_get: a required argument is NULL");
    *out = NULL;
    if (!node || strcmp(prov_node_type(node), "data.structure") != 0)
        return prov_error_set(PROV_ETYPE, "expected a data.structure, not %s",
                              node ? prov_node_type(node) : "nothing");
    if ((rc = prov__json_of(&attributes, node)) < 0)
        return rc;
    count = json_array_size(json_object_get(attributes, "sites"));
    if (!(*out = calloc(1, sizeof **out + count * sizeof(prov_atom)))) {
        rc = prov_error_set(PROV_ENOMEM, "out of memory");
    } else {
        **out =
            (prov_structure){PROV_STRUCTURE_INIT, .count = count, .atoms = (prov_atom *)(*out + 1)};
        if (!fill(*out, (prov_atom *)(*out + 1), attributes)) {
            rc = prov_error_set(PROV_ETYPE, "the structure %s is not a cell of plain elements",
                                prov_node_uuid(node));
            free(*out);
            *out = NULL;
        }
    }
    json_decref(attributes);
    return rc;
}

int prov_kpoints_new(prov_node **out, prov_store *store, const int mesh[3], const double offset[3])
{
    static const double none[3];
    int rc = prov_node_new(out, store, "data.kpoints");

    if (rc < 0)
        return rc;
    if (!mesh || mesh[0] < 1 || mesh[1] < 1 || mesh[2] < 1)
        return hand_over(out, prov__refuse("a k-point mesh is three positive integers"));
    rc = set(*out, "mesh", json_pack("[iii]", mesh[0], mesh[1], mesh[2]), rc);
    return hand_over(out, set(*out, "offset", vector(offset ? offset : none), rc));
}

static int structure_from_json(prov_node **out, prov_store *store, const char *json)
{
    char *path = NULL;
    json_t *value;
    int rc = prov_json_parse(&value, json, NULL);

    if (rc == PROV_OK)
        rc = json_is_string(value) ? prov_json_to_bytes(&path, value)
                                   : prov__refuse("give the path of an XYZ or POSCAR file");
    if (rc == PROV_OK)
        rc = prov_structure_read(out, store, path);
    json_decref(value);
    prov_free(path);
    return rc;
}

static int kpoints_from_json(prov_node **out, prov_store *store, const char *json)
{
    double offset[3] = {0};
    json_t *value, *steps, *shift = NULL;
    int mesh[3], rc = prov_json_parse(&value, json, NULL);

    if (rc < 0)
        return rc;
    steps = value;
    if ((json_is_object(value) &&
         json_unpack(value, "{so s?o !}", "mesh", &steps, "offset", &shift) < 0) ||
        json_unpack(steps, "[iii!]", &mesh[0], &mesh[1], &mesh[2]) < 0 ||
        (shift && !read_vector(offset, shift)))
        rc = prov__refuse(
            "give k-points as [4,4,4] or {\"mesh\": [4,4,4], \"offset\": [0.5,0.5,0.5]}");
    else
        rc = prov_kpoints_new(out, store, mesh, offset);
    json_decref(value);
    return rc;
}

const prov_data_type prov__structure_type = {PROV_DATA_TYPE("structure", "Atoms in a cell"),
                                             .from_json = structure_from_json};
const prov_data_type prov__kpoints_type = {PROV_DATA_TYPE("kpoints", "A mesh of k-points"),
                                           .from_json = kpoints_from_json};
