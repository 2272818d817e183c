/* Rows of a table that may not be meant as points, such as one of units or of totals. */
#ifndef PROV__PIPELINE_READ_ODD_ROWS_H
#define PROV__PIPELINE_READ_ODD_ROWS_H

#include <prov/json.h>

#include "base/strings.h"

/* Adds a warning for each of the first few such rows, unless `warnings` has it already. `lines`
 * has the line of each point. */
int prov__warn_of_odd_rows(prov__strings *warnings, const json_t *points, const int64_t *lines,
                           const char *file_name);

#endif
