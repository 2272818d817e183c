/* The named values that placeholders stand for, and reading JSON values as text. */
#ifndef PROV__PIPELINE_READ_VALUES_H
#define PROV__PIPELINE_READ_VALUES_H

#include "pipeline/types.h"

/* Sets the pipeline's values: the file's defaults, overridden by a configuration and then by the
 * JSON object in `overrides`. Either may be NULL. */
int prov__values_choose(prov_pipeline *pipeline, const char *configuration, const char *overrides);

/* Whether a value may have this name. */
bool prov__is_value_name(const char *name);

/* A new reference to a string, number or boolean as a string; else NULL. */
json_t *prov__scalar_text(const json_t *value);

/* Item number `index` of a key that takes one string or a list of them. NULL past the end, and for
 * an item that is no string. */
const char *prov__item(const json_t *value, size_t index);

#endif
