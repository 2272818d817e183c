/**
 * @file
 * Passing values as cJSON trees.
 *
 * This header is optional, and prov.h does not include it. If you use it, link with `-lcjson` too.
 *
 * cJSON holds every number as a double, while prov keeps integers apart from reals. These rules
 * bridge the two:
 *
 * - On the way in, a whole number whose magnitude is below 2^53 becomes an integer. Every other
 *   number becomes a real, and so does -0.0. To pass 2.0 as a real, or to pass a larger integer,
 *   use a raw item from `cJSON_CreateRaw()`.
 * - On the way out, an integer whose magnitude is 2^53 or more is refused, because a double cannot
 *   tell it from its neighbours. Read it with prov_node_get_int().
 *
 * NaN, infinities, repeated keys and text that is not UTF-8 are refused too. Each refusal is
 * PROV_EINVAL, and its message gives the path of the value.
 */
#ifndef PROV_CJSON_H
#define PROV_CJSON_H

#include <cjson/cJSON.h>
#include <prov/process.h>

PROV_BEGIN_DECLS

/**
 * Make a node of whichever type fits a cJSON value, as prov_value_new() does for JSON text.
 *
 * Ownership: Free `*out` with prov_node_free().
 *            `value` is not retained.
 * Errors:    PROV_EINVAL if the value is refused.
 *            PROV_ETYPE if it is null.
 *            PROV_ELIMIT if it is too large or nests too deeply.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_value_new_cjson(prov_node **out, prov_store *store, const cJSON *value);

/**
 * Read an attribute as a cJSON tree, as prov_node_get_json() reads it as text.
 *
 * @param path A path such as "cell.0.2", or NULL for the node's own value.
 *
 * Ownership: Free `*out` with `cJSON_Delete()`.
 * Errors:    PROV_EINVAL if the value is refused.
 *            The errors of prov_node_get_json().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_get_cjson(cJSON **out, const prov_node *node, const char *path);

/**
 * Give a process a cJSON value as an input, in a new node of the type that fits it.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_value_new_cjson() and prov_process_set_input().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_input_cjson(prov_process *process, const char *label,
                                          const cJSON *value);

/**
 * Set an output of a calculation to a cJSON value, in a new node of the type that fits it.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_value_new_cjson() and prov_process_set_output().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_output_cjson(prov_process *self, const char *label,
                                           const cJSON *value);

PROV_END_DECLS
#endif
