/* Values as JSON text. Jansson's own printer gives reals 17 digits, and knows no big integers. */
#ifndef PROV__VALUE_JSON_PRINT_H
#define PROV__VALUE_JSON_PRINT_H

#include <prov/json.h>

#include "base/buffer.h"

/* Appends the text of a value. `flags` are those of prov_json_format(). */
int prov__value_print(prov__buffer *buffer, const json_t *value, unsigned flags);

/* Ends a public function that returns JSON: prints `value` unless `rc` is a failure, which it
 * returns. Takes the reference to `value`, and treats NULL as a failed allocation. */
int prov__value_hand_over(char **out, json_t *value, int rc);

#endif
