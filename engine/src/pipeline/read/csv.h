/* Reading a sweep's points from a table, as people and spreadsheets save them. */
#ifndef PROV__PIPELINE_READ_CSV_H
#define PROV__PIPELINE_READ_CSV_H

#include <prov/json.h>

#include "base/strings.h"

/* Gives an array with an object for each row, from the names of the columns to strings. Start *out
 * as NULL, and free it even after a failure. Adds to `warnings` for rows that look like no points. */
int prov__csv_read(json_t **out, prov__strings *warnings, const char *path);

#endif
