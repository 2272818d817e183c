/* An array, or a part of one, as JSON: nested lists of numbers. */
#ifndef PROV__ARRAY_NUMBERS_H
#define PROV__ARRAY_NUMBERS_H

#include <prov/array.h>

#include "base/buffer.h"

/* The part of an array that has these first indices. With none, it is the whole. */
typedef struct prov__array_part {
    size_t indices[PROV_ARRAY_RANK_MAX];
    size_t count;
} prov__array_part;

/* Reads indices that dots divide, such as "0.2". False if the text is anything else. */
bool prov__array_part_parse(prov__array_part *out, const char *text);

/* Appends a part of the .npy file `file`, which may be NULL for the node's only one. It fails
 * with PROV_ENOTFOUND if there is no such part, and with PROV_ELIMIT if it has more than
 * `values_max` values. */
int prov__array_add_json(prov__buffer *json, prov_node *node, const char *file,
                         const prov__array_part *part, size_t values_max);

#endif
