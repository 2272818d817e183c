/* Lists of NAME=VALUE, such as a command's parameters, and the {{NAME}} that stands for one. */
#ifndef PROV__COMMAND_NAMED_VALUES_H
#define PROV__COMMAND_NAMED_VALUES_H

#include "base/buffer.h"
#include "base/strings.h"

#define PROV__NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

/* The length of the name in NAME=VALUE, or in a bare NAME. */
size_t prov__named_length(const char *item);

/* Whether the list has an item with the same name as `item`. */
bool prov__named_contains(const prov__strings *list, const char *item);

/* Replaces each {{NAME}} that `values` has, and adds its name to `used`, which may be NULL. */
int prov__named_substitute(char **out, const char *text, const prov__strings *values,
                           prov__strings *used);

/* Appends the same for each of `texts`, which may be NULL, and otherwise ends with NULL. */
int prov__named_substitute_all(prov__strings *out, const char *const *texts,
                               const prov__strings *values, prov__strings *used);

#endif
