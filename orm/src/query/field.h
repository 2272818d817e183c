/* Fields of the query language, as SQL expressions.
 *
 * A field is a property of a node (`label`), a path into a property that is JSON
 * (`attributes.cell.0`), or either of those at the other end of some links (`in.cutoff.value`). */
#ifndef PROV__QUERY_FIELD_H
#define PROV__QUERY_FIELD_H

#include "base/buffer.h"
#include "query/parser.h"

/* What a field's expression gives. */
typedef enum prov__field_kind {
    PROV__FIELD_PLAIN, /* a number or a text */
    PROV__FIELD_JSON,  /* JSON text */
    PROV__FIELD_TIME,  /* microseconds */
    PROV__FIELD_FLAG   /* 0 or 1 */
} prov__field_kind;

typedef struct prov__field {
    prov__buffer sql;
    prov__field_kind kind;
} prov__field;

/* Reads a field of the node with this alias. Clear it even after a failure. */
int prov__field_parse(prov__field *out, prov__parser *parser, int alias);
void prov__field_clear(prov__field *field);

/* Appends the field as a value that SQL can compare and sort. */
void prov__field_add_scalar(prov__buffer *sql, const prov__field *field);
/* Appends the field as JSON text. */
void prov__field_add_json(prov__buffer *sql, const prov__field *field);

#endif
