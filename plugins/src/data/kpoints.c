#include "data/kpoints.h"

#include <prov/json.h>
#include <prov/structure.h>

#include "data/vector_json.h"
#include "support/failure.h"
#include "support/host_state.h"
#include "support/node_json.h"

static int set_attributes(prov_node *node, const int mesh[3], const double offset[3])
{
    static const double no_offset[3];
    int rc;

    if (!mesh || mesh[0] < 1 || mesh[1] < 1 || mesh[2] < 1)
        return prov__refuse("a k-point mesh is three positive integers");

    json_t *steps = json_pack("[iii]", mesh[0], mesh[1], mesh[2]);
    if ((rc = prov__set_json_attribute(node, "mesh", steps)) < 0)
        return rc;

    json_t *shift = prov__vector_to_json(offset ? offset : no_offset);
    return prov__set_json_attribute(node, "offset", shift);
}

int prov_kpoints_new(prov_node **out, prov_store *store, const int mesh[3], const double offset[3])
{
    PROV__USE_DEFAULTS();
    int rc;

    if ((rc = prov_node_new(out, store, "data.kpoints")) < 0)
        return rc;
    if ((rc = set_attributes(*out, mesh, offset)) < 0) {
        prov_node_free(*out);
        *out = NULL;
    }
    return rc;
}

/* Reads a mesh alone, or an object with a mesh and perhaps an offset. */
static bool read_mesh(int mesh[3], double offset[3], json_t *value)
{
    json_t *steps = value;
    json_t *shift = NULL;

    if (json_is_object(value) &&
        json_unpack(value, "{so s?o !}", "mesh", &steps, "offset", &shift) < 0)
        return false;
    if (json_unpack(steps, "[iii!]", &mesh[0], &mesh[1], &mesh[2]) < 0)
        return false;
    return !shift || prov__vector_from_json(offset, shift);
}

static int kpoints_from_json(prov_node **out, prov_store *store, const char *json)
{
    json_t *value;
    int rc;

    if ((rc = prov_json_parse(&value, json, NULL)) < 0)
        return rc;

    int mesh[3];
    double offset[3] = {0};
    bool is_mesh = read_mesh(mesh, offset, value);
    json_decref(value);
    if (!is_mesh)
        return prov__refuse(
            "give k-points as [4,4,4] or {\"mesh\": [4,4,4], \"offset\": [0.5,0.5,0.5]}");
    return prov_kpoints_new(out, store, mesh, offset);
}

const prov_data_type prov__kpoints_type = {
    PROV_DATA_TYPE("kpoints", "A mesh of k-points"),
    .from_json = kpoints_from_json,
};
