/* Reading the JSON in which the library reports. */
#ifndef CLI_JSON_READ_H
#define CLI_JSON_READ_H

#include <stdbool.h>
#include <stdint.h>

#include <prov/json.h>
#include <prov/prov.h>

/* Parse text that the library handed over. The text is freed, even after a failure. */
int cli_json_adopt(json_t **out, char *text);

/* The string under `key`, or "" if there is none. */
const char *cli_json_text(const json_t *object, const char *key);

/* The integer under `key`, or 0 if there is none. */
int64_t cli_json_integer(const json_t *object, const char *key);

/* The integer or real under `key`, or 0 if there is none. */
double cli_json_number(const json_t *object, const char *key);

/* Whether the value under `key` is true. */
bool cli_json_flag(const json_t *object, const char *key);

/* Any value as exact JSON on one line, in memory that the caller frees. */
char *cli_json_inline(const json_t *value);

#endif
