/* Checking, comparing, walking and building values.
 *
 * A value is one of Jansson's, with one addition: an integer beyond 64 bits is held as a string
 * of a NUL and then its digits. No other string may hold a NUL. */
#ifndef PROV__VALUE_VALUE_H
#define PROV__VALUE_VALUE_H

#include <prov/json.h>

/* The digits of an integer beyond 64 bits; NULL for any other value. */
const char *prov__value_big_integer(const json_t *value);

/* Fails if a value holds what cannot be stored exactly. `name` is what the message calls it. */
int prov__value_check(const json_t *value, const char *name);

/* Exact equality: unlike json_equal(), tells 0.0 from -0.0. Two NULLs are equal. */
bool prov__value_equal(const json_t *a, const json_t *b);

/* "an integer", "a string" and so on, for messages. */
const char *prov__value_type_name(const json_t *value);

/* Follows a dotted path, such as "scf.mixing.0". A backslash makes a dot or a backslash part of a
 * key. Returns a borrowed value; NULL if the path leads nowhere, or if memory is short. */
json_t *prov__value_at(const json_t *root, const char *path);

/* Whether one of an array's items is the string `text`. */
bool prov__value_lists(const json_t *array, const char *text);

/* These take the reference to `value`, and treat NULL as a failed allocation. */
int prov__value_set(json_t *object, const char *key, json_t *value);
int prov__value_append(json_t *array, json_t *value);

/* The time as a new string, or JSON null for 0. */
json_t *prov__value_time(int64_t time);

#endif
