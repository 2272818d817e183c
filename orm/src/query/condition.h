/* Conditions of the query language, as SQL.
 *
 *     condition: term, or several joined by "and" and "or"
 *     term:      not term
 *                ( condition )
 *                RELATIVE ( condition )
 *                group = NAME
 *                comparison
 */
#ifndef PROV__QUERY_CONDITION_H
#define PROV__QUERY_CONDITION_H

#include "base/buffer.h"
#include "query/parser.h"

/* Reads a condition on the node with this alias, and appends it as SQL. Stops before the first
 * thing that cannot continue it. */
int prov__condition_parse(prov__buffer *sql, prov__parser *parser, int alias);

#endif
