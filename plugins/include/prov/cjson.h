/* For programs that hold their parameters as cJSON trees. Optional: <prov/prov.h> does not include
 * this header. Link with -lcjson too.
 *
 * cJSON holds every number as a double, while prov keeps integers apart from reals. The rule:
 *   - Going in, a whole number of magnitude below 2^53 is an integer. Every other number is a real,
 *     and so is -0.0. To pass 2.0 as a real, or a larger integer, use a raw item (cJSON_CreateRaw).
 *   - Coming out, an integer of magnitude 2^53 or more is refused, as a double could not be told
 *     from its neighbours; read it with prov_node_get_int().
 * NaN, infinities, repeated keys and text that is not UTF-8 are refused. Each refusal is
 * PROV_EINVAL, and names the path of the value. */
#ifndef PROV_CJSON_H
#define PROV_CJSON_H

#include <cjson/cJSON.h>
#include <prov/process.h>

PROV_BEGIN_DECLS

/** As prov_value_new(): make whichever of Dict, List, Int, Float, Str and Bool fits `value`.
 * Ownership: free *out with prov_node_free(); `value` is not retained.
 * Errors: PROV_EINVAL, PROV_ETYPE (null), PROV_ELIMIT. Threads: handle. */
PROV_API int prov_value_new_cjson(prov_node **out, prov_store *store, const cJSON *value);

/** As prov_node_get_json(): read the attribute at `path`, or the node's own value for NULL.
 * Ownership: free *out with cJSON_Delete().
 * Errors: PROV_EINVAL, PROV_ENOTFOUND, PROV_ETYPE. Threads: handle. */
PROV_API int prov_node_get_cjson(cJSON **out, const prov_node *node, const char *path);

/** As prov_process_set_input_json(); a failure here also fails the run.
 * Ownership: nothing is retained.
 * Errors: those of prov_value_new_cjson() and prov_process_set_input(). Threads: handle. */
PROV_API int prov_process_set_input_cjson(prov_process *process, const char *label,
                                          const cJSON *value);

/** As prov_process_set_output_json(); a failure here also fails the run.
 * Ownership: nothing is retained.
 * Errors: those of prov_value_new_cjson() and prov_process_set_output(). Threads: handle. */
PROV_API int prov_process_set_output_cjson(prov_process *self, const char *label,
                                           const cJSON *value);

PROV_END_DECLS
#endif
