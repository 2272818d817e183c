/* The types of pw.x's common parameters. Given a value of the wrong type, pw.x blames some other
 * line of its input. */
#ifndef PROV__SCIENCE_PW_PARAMETER_TYPES_H
#define PROV__SCIENCE_PW_PARAMETER_TYPES_H

#include <prov/json.h>

/* The length of a parameter's name without its indices, as in "starting_magnetization(1)". */
size_t prov__pw_stem_length(const char *name);

/* Whether the parameter's last index is the number of a kind. */
bool prov__pw_is_for_each_kind(const char *name);

/* Whether the parameter is known to take one value, and not a list. */
bool prov__pw_is_scalar(const char *name);

/* Gives a new value of the parameter's own type, such as true for ".true.", or refuses it by name.
 * For a parameter that is not listed, the value's spelling decides. */
int prov__pw_convert(json_t **out, const char *name, const json_t *value);

#endif
