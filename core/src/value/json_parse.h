/* JSON text (RFC 8259) to values. Jansson's own parser has no integers beyond 64 bits, and drops
 * characters or corrupts the heap when an allocation fails. */
#ifndef PROV__VALUE_JSON_PARSE_H
#define PROV__VALUE_JSON_PARSE_H

#include <prov/json.h>

/* As prov_json_parse(), with another limit of nesting. */
int prov__json_parse(json_t **out, const char *text, const char *name, int depth_max);

#endif
