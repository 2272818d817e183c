#include "data/kpoints.h"

#include <limits.h>
#include <math.h>
#include <prov/array.h>
#include <prov/json.h>
#include <prov/structure.h>
#include <stdlib.h>

#include "data/vector_json.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/host_state.h"
#include "support/node_json.h"
#include "support/numbers.h"

#define NODE_TYPE  "data.kpoints"
#define POINTS_MAX 100000

/* How many steps lead from one corner of a path to the next, unless the user says. */
#define DEFAULT_STEPS 20

/* ---- Meshes ---- */

static int set_attributes(prov_node *node, const int mesh[3], const double offset[3])
{
    static const double no_offset[3];
    int rc;

    if (!mesh || mesh[0] < 1 || mesh[1] < 1 || mesh[2] < 1)
        return prov__refuse("a k-point mesh is three positive integers");
    if (offset && !prov__are_finite(offset, 3))
        return prov__refuse("the offset of a k-point mesh holds NaN or an infinity");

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

    if ((rc = prov_node_new(out, store, NODE_TYPE)) < 0)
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

    /* Programs often write a whole number as 4.0. */
    double counts[3];
    if (!prov__vector_from_json(counts, steps))
        return false;
    for (int axis = 0; axis < 3; axis++) {
        if (counts[axis] != floor(counts[axis]) || fabs(counts[axis]) > INT_MAX)
            return false;
        mesh[axis] = (int)counts[axis];
    }
    return !shift || prov__vector_from_json(offset, shift);
}

static int mesh_from_json(prov_node **out, prov_store *store, json_t *value)
{
    int mesh[3];
    double offset[3] = {0};

    if (!read_mesh(mesh, offset, value))
        return prov__refuse("give k-points as [4,4,4], {\"mesh\": [4,4,4], \"offset\": "
                            "[0.5,0.5,0.5]}, \"gamma\", {\"points\": [[0,0,0], ...]} or "
                            "{\"path\": [[0,0,0], ...], \"steps\": 20}");
    return prov_kpoints_new(out, store, mesh, offset);
}

static int gamma_new(prov_node **out, prov_store *store)
{
    int rc;

    if ((rc = prov_kpoints_new(out, store, (const int[]){1, 1, 1}, NULL)) < 0)
        return rc;
    if ((rc = prov_node_set_bool(*out, PROV__KPOINTS_GAMMA_ONLY, true)) < 0) {
        prov_node_free(*out);
        *out = NULL;
    }
    return rc;
}

/* ---- Lists ---- */

int prov__kpoints_list_new(prov_node **out, prov_store *store, const double *points,
                           const double *weights, size_t count)
{
    const size_t shape[] = {count, 3};
    int rc;

    if ((rc = prov_node_new(out, store, NODE_TYPE)) < 0)
        return rc;

    rc = prov_array_set(*out, PROV__KPOINTS_POINTS, PROV_DTYPE_FLOAT64, 2, shape, points);
    if (rc == PROV_OK && weights)
        rc = prov_array_set(*out, PROV__KPOINTS_WEIGHTS, PROV_DTYPE_FLOAT64, 1, shape, weights);
    if (rc < 0) {
        prov_node_free(*out);
        *out = NULL;
    }
    return rc;
}

/* Fills `points` with the corners, and with `steps` - 1 more between each corner and the next. */
static int read_points(double *points, const json_t *corners, size_t steps)
{
    for (size_t i = 0; i < json_array_size(corners); i++) {
        double *corner = &points[3 * i * steps];

        if (!prov__vector_from_json(corner, json_array_get(corners, i)))
            return prov__refuse("k-point %zu is not a list of three numbers", i + 1);
        if (i == 0)
            continue;

        double *previous = corner - 3 * steps;
        for (size_t step = 1; step < steps; step++)
            for (size_t k = 0; k < 3; k++)
                previous[3 * step + k] =
                    (previous[k] * (double)(steps - step) + corner[k] * (double)step) /
                    (double)steps;
    }
    return PROV_OK;
}

static int read_weights(double *weights, const json_t *given, size_t count)
{
    bool is_usable = json_array_size(given) == count;

    for (size_t i = 0; i < count && is_usable; i++) {
        const json_t *weight = json_array_get(given, i);

        weights[i] = json_number_value(weight);
        is_usable = json_is_number(weight) && weights[i] >= 0;
    }
    if (!is_usable)
        return prov__refuse("\"weights\" needs a number from 0 up for each of the %zu k-points",
                            count);
    return PROV_OK;
}

/* `given_weights` may be NULL. */
static int list_from_json(prov_node **out, prov_store *store, const json_t *corners, size_t steps,
                          const json_t *given_weights)
{
    if (json_array_size(corners) == 0)
        return prov__refuse("a list of k-points needs at least one");
    if (json_array_size(corners) - 1 > (POINTS_MAX - 1) / steps)
        return prov__plugin_fail(PROV_ELIMIT, "a list has at most %d k-points", POINTS_MAX);

    size_t count = (json_array_size(corners) - 1) * steps + 1;
    double *points = calloc(count, 3 * sizeof *points);
    double *weights = calloc(count, sizeof *weights);
    int rc;

    if (!points || !weights) {
        rc = prov__out_of_memory();
        goto done;
    }
    if ((rc = read_points(points, corners, steps)) < 0)
        goto done;
    if (given_weights && (rc = read_weights(weights, given_weights, count)) < 0)
        goto done;
    rc = prov__kpoints_list_new(out, store, points, given_weights ? weights : NULL, count);

done:
    free(points);
    free(weights);
    return rc;
}

/* ---- Any form ---- */

static int any_from_json(prov_node **out, prov_store *store, json_t *value)
{
    json_t *points;
    json_t *weights = NULL;
    json_int_t steps = DEFAULT_STEPS;

    if (prov__is_word(json_string_value(value), json_string_length(value), "gamma"))
        return gamma_new(out, store);
    if (json_is_array(json_array_get(value, 0)))
        return list_from_json(out, store, value, 1, NULL);
    if (json_unpack(value, "{so s?o !}", "points", &points, "weights", &weights) == 0)
        return list_from_json(out, store, points, 1, weights);
    if (json_unpack(value, "{so s?I !}", "path", &points, "steps", &steps) == 0 && steps > 0)
        return list_from_json(out, store, points, (size_t)steps, NULL);
    return mesh_from_json(out, store, value);
}

static int kpoints_from_json(prov_node **out, prov_store *store, const char *json)
{
    json_t *value;
    int rc;

    if ((rc = prov_json_parse(&value, json, NULL)) < 0)
        return rc;
    rc = any_from_json(out, store, value);
    json_decref(value);
    return rc;
}

const prov_data_type prov__kpoints_type = {
    PROV_DATA_TYPE("kpoints", "A mesh or a list of k-points"),
    .from_json = kpoints_from_json,
};
