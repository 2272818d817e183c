#include "science/pw/cards.h"

#include <prov/array.h>
#include <string.h>

#include "data/geometry.h"
#include "data/kpoints.h"
#include "data/structure_text.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/node_json.h"
#include "support/numbers.h"

#define OWN_CARDS "ATOMIC_SPECIES ATOMIC_POSITIONS CELL_PARAMETERS K_POINTS"

/* ---- The geometry ---- */

void prov__pw_put_geometry(FILE *file, const prov__full_structure *structure,
                           const prov__pw_species_list *species)
{
    fputs("CELL_PARAMETERS angstrom\n", file);
    prov__put_cell(file, &structure->plain);

    fputs("ATOMIC_POSITIONS angstrom\n", file);
    for (size_t i = 0; i < structure->plain.count; i++) {
        prov__constraint fixed = structure->details[i].fixed;

        fputs(species->items[species->kinds.of_atom[i]].label, file);
        prov__put_numbers(file, structure->atoms[i].position, 3);

        /* Each Cartesian part of the force is multiplied by one of these. */
        for (int axis = 0; fixed.axes != 0 && !fixed.along_cell && axis < 3; axis++)
            fputs(prov__has_axis(fixed.axes, axis) ? " 0" : " 1", file);
        fputc('\n', file);
    }
}

/* ---- The k-points ---- */

static int refuse_open_direction(int axis)
{
    return prov__refuse("the structure's pbc says that it is not periodic along cell vector %d, so "
                        "'kpoints' must have only the point 0 along it",
                        axis + 1);
}

static int put_mesh(FILE *file, json_t *attributes, const prov_structure *structure)
{
    int mesh[3];
    double offset[3];

    if (json_unpack(json_object_get(attributes, "mesh"), "[iii]", &mesh[0], &mesh[1], &mesh[2]) <
            0 ||
        json_unpack(json_object_get(attributes, "offset"), "[FFF]", &offset[0], &offset[1],
                    &offset[2]) < 0)
        return prov__refuse("the mesh of 'kpoints' is not three integers with three offsets");

    for (int axis = 0; axis < 3; axis++) {
        if (offset[axis] != 0 && offset[axis] != 0.5)
            return prov__refuse("pw.x needs 'kpoints' to be a mesh whose offsets are 0 or 0.5");
        if (!prov__is_periodic(structure, axis) && (mesh[axis] != 1 || offset[axis] != 0))
            return refuse_open_direction(axis);
    }

    if (json_is_true(json_object_get(attributes, PROV__KPOINTS_GAMMA_ONLY))) {
        fputs("K_POINTS gamma\n", file);
        return PROV_OK;
    }

    /* A shift of half a step is written as 1. */
    fprintf(file, "K_POINTS automatic\n%d %d %d %d %d %d\n", mesh[0], mesh[1], mesh[2],
            offset[0] != 0, offset[1] != 0, offset[2] != 0);
    return PROV_OK;
}

/* `weights` may be NULL. */
static int put_points(FILE *file, const prov_array *points, const prov_array *weights,
                      const prov_structure *structure)
{
    size_t count = points->shape[0];
    if (points->rank != 2 || points->shape[1] != 3 || (weights && weights->count != count))
        return prov__refuse("'kpoints' needs three coordinates and one weight for each point");

    fprintf(file, "K_POINTS crystal\n%zu\n", count);
    for (size_t i = 0; i < count; i++) {
        const double *point = (const double *)points->values + 3 * i;
        double weight = weights ? ((const double *)weights->values)[i] : 1;

        for (int axis = 0; axis < 3; axis++)
            if (!prov__is_periodic(structure, axis) && point[axis] != 0)
                return refuse_open_direction(axis);

        prov__put_numbers(file, point, 3);
        prov__put_numbers(file, &weight, 1);
        fputc('\n', file);
    }
    return PROV_OK;
}

static int put_list(FILE *file, prov_node *kpoints, bool has_weights,
                    const prov_structure *structure)
{
    prov_array *points = NULL;
    prov_array *weights = NULL;
    int rc;

    if ((rc = prov_array_get(&points, kpoints, PROV__KPOINTS_POINTS, PROV_DTYPE_FLOAT64)) < 0)
        goto done;
    if (has_weights &&
        (rc = prov_array_get(&weights, kpoints, PROV__KPOINTS_WEIGHTS, PROV_DTYPE_FLOAT64)) < 0)
        goto done;
    rc = put_points(file, points, weights, structure);

done:
    prov_array_free(points);
    prov_array_free(weights);
    return rc;
}

int prov__pw_put_kpoints(FILE *file, prov_node *kpoints, const prov_structure *structure)
{
    json_t *attributes;
    int rc;

    if ((rc = prov__json_of(&attributes, kpoints)) < 0)
        return rc;

    bool has_weights = json_object_get(attributes, "array|" PROV__KPOINTS_WEIGHTS) != NULL;
    if (json_object_get(attributes, "mesh"))
        rc = put_mesh(file, attributes, structure);
    else
        rc = put_list(file, kpoints, has_weights, structure);
    json_decref(attributes);
    return rc;
}

/* ---- The user's cards ---- */

const char *prov__pw_find_card(json_t *cards, const char *name)
{
    const char *heading;
    json_t *body;

    json_object_foreach (cards, heading, body) {
        const char *word = prov__skip_blanks(heading);

        if (prov__is_word(word, strspn(word, PROV__LETTERS "_"), name))
            return heading;
    }
    return NULL;
}

/* The species whose kind a word names, alone or with an orbital as in "Fe_up-3d"; else NULL. */
static const prov__pw_species *species_in_word(const char *word,
                                               const prov__pw_species_list *species)
{
    for (size_t i = 0; i < species->kinds.count; i++) {
        const char *kind = species->items[i].kind;

        if (strncmp(word, kind, strlen(kind)) == 0 &&
            strchr(PROV__BLANKS "-\n", word[strlen(kind)]))
            return &species->items[i];
    }
    return NULL;
}

/* Writes one line, with pw.x's label in place of each kind, and gives the rest of the text. */
static const char *put_line(FILE *file, const char *at, const prov__pw_species_list *species)
{
    /* The first word may be a keyword, such as U or V, and not an element. */
    size_t length = (size_t)(prov__next_word(at) - at);

    for (;;) {
        fwrite(at, 1, length, file);
        at += length;
        if (*at == '\0' || *at == '\n')
            break;

        const prov__pw_species *named = species_in_word(at, species);
        if (named) {
            fputs(named->label, file);
            at += strlen(named->kind);
        }
        length = (size_t)(prov__next_word(at) - at);
    }
    fputc('\n', file);
    return *at ? at + 1 : at;
}

static int put_lines(FILE *file, const char *text, const prov__pw_species_list *species)
{
    while (*text) {
        const char *line = prov__skip_blanks(text);
        size_t length = strspn(line, PROV__LETTERS "_");

        if (prov__is_among(line, length, OWN_CARDS))
            return prov__refuse("the plugin itself writes the card %.*s; take it out of 'cards'",
                                (int)length, line);
        text = put_line(file, line, species);
    }
    return PROV_OK;
}

/* The body is a text, or a list of lines. */
static int put_card(FILE *file, const char *heading, const json_t *body,
                    const prov__pw_species_list *species)
{
    size_t count = json_is_array(body) ? json_array_size(body) : 1;
    int rc;

    if ((rc = put_lines(file, heading, species)) < 0)
        return rc;

    for (size_t i = 0; i < count; i++) {
        const char *text = json_string_value(json_is_array(body) ? json_array_get(body, i) : body);

        if (!text)
            return prov__refuse("the card '%.80s' must be a text or a list of lines", heading);
        if ((rc = put_lines(file, text, species)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__pw_put_extra_cards(FILE *file, const prov_node *cards,
                             const prov__pw_species_list *species)
{
    json_t *bodies;
    const char *heading;
    json_t *body;
    int rc;

    if ((rc = prov__json_of(&bodies, cards)) < 0)
        return rc;
    json_object_foreach (bodies, heading, body)
        if ((rc = put_card(file, heading, body, species)) < 0)
            break;
    json_decref(bodies);
    return rc;
}
