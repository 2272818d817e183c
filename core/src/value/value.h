/* The one value model, Jansson's: checking, walking and building values. */
#ifndef PROV__VALUE_VALUE_H
#define PROV__VALUE_VALUE_H

#include <prov/json.h>

#include "base/buffer.h"

/* As prov_json_parse(), with another limit of nesting. */
int prov__json_parse(json_t **out, const char *text, const char *name, int depth_max);
/* Fails, naming the path, if a value holds what cannot be stored exactly. */
int prov__value_check(const json_t *value, const char *name);
/* The digits of an integer beyond 64 bits; NULL for any other value. */
const char *prov__value_big_integer(const json_t *value);
/* Exact equality: unlike json_equal(), tells 0.0 from -0.0. Two NULLs are equal. */
bool prov__value_equal(const json_t *a, const json_t *b);
/* "an integer", "a string" and so on, for messages. */
const char *prov__value_type_name(const json_t *value);
/* Follows a dotted path; NULL if it leads nowhere. */
json_t *prov__value_at(const json_t *root, const char *path);
bool prov__value_lists(const json_t *array, const char *text);
/* Appends the compact JSON text of a value. */
int prov__value_print(prov__buffer *buffer, const json_t *value, unsigned flags);

/* These take the reference to `value`, and treat NULL as a failed allocation. */
int prov__value_set(json_t *object, const char *key, json_t *value);
int prov__value_append(json_t *array, json_t *value);
/* Sets a key that need not be UTF-8. */
int prov__value_set_bytes(json_t *object, const char *key, json_t *value);
/* The bytes that such a key stands for. */
int prov__key_to_bytes(char **out, const char *key);
/* Ends a public function that returns JSON: prints `value` unless `rc` is a failure. */
int prov__value_hand_over(char **out, json_t *value, int rc);

/* Like prov_json_from_bytes(), but JSON null for NULL. */
json_t *prov__value_text(const char *bytes);
/* The time as text, or JSON null for 0. */
json_t *prov__value_time(int64_t time);

#endif
