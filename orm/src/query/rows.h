/* Handing the rows of a query to the user's function, as JSON text. */
#ifndef PROV__QUERY_ROWS_H
#define PROV__QUERY_ROWS_H

#include <prov/json.h>
#include <prov/query.h>

#include "base/buffer.h"
#include "base/strings.h"
#include "db/db.h"

/* Visits each row, and finishes the query. With `names`, the columns after the first hold JSON text
 * and get those names; with NULL, all columns are given as SQLite has them and names them.
 * Returns a failure, or the first result of `visit` that is not 0. */
int prov__query_visit_rows(prov__rows *rows, const prov__strings *names, prov_row_fn *visit,
                           void *context);

#endif
