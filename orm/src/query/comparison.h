/* Tests of one field in the query language: FIELD RELATION VALUE, or a bare FIELD, which must be
 * set. A comparison with something that a node lacks is false. */
#ifndef PROV__QUERY_COMPARISON_H
#define PROV__QUERY_COMPARISON_H

#include "base/buffer.h"
#include "query/parser.h"

/* Reads a test of the node with this alias, and appends it as SQL. */
int prov__comparison_parse(prov__buffer *sql, prov__parser *parser, int alias);
/* Reads what stands to the right of a relation. */
int prov__comparison_parse_value(char **out, bool *quoted, prov__parser *parser);

#endif
