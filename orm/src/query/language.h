/* From the query language to SQL. What users write reaches SQL only as bound values. */
#ifndef PROV__QUERY_LANGUAGE_H
#define PROV__QUERY_LANGUAGE_H

#include <prov/json.h>

#include "node/handle.h"

typedef struct prov__parser {
    prov_store *store;
    const char *text, *at;
    prov__strings *values; /* for ?1, ?2 and so on */
    int *aliases;          /* how many there are; the query's own node is n0 */
    int depth;
} prov__parser;

typedef enum prov__field_kind {
    PROV__FIELD_PLAIN,
    PROV__FIELD_JSON,
    PROV__FIELD_TIME,
    PROV__FIELD_FLAG
} prov__field_kind;

typedef struct prov__field {
    prov__buffer sql;
    prov__field_kind kind;
} prov__field;

/* ---- field.c ---- */

/* Fails with the text up to `place`, and what is wrong there. */
int prov__parse_fail(const prov__parser *parser, const char *place, const char *format, ...)
    PROV_PRINTF(3, 4);
/* Passes over `word` if that comes next. */
bool prov__parse_take(prov__parser *parser, const char *word);
/* A bare word up to one of the `ends`, or one in quotes. */
int prov__parse_word(char **out, bool *quoted, prov__parser *parser, const char *ends);
/* Appends a placeholder for `text`. */
int prov__parse_bind(prov__buffer *sql, prov__parser *parser, const char *text);
/* Reads a field of the node with this alias. Clear its SQL even after a failure. */
int prov__parse_field(prov__field *out, prov__parser *parser, int alias);
/* The field as SQL compares it, and as JSON. */
void prov__field_scalar(prov__buffer *sql, const prov__field *field);
void prov__field_json(prov__buffer *sql, const prov__field *field);

/* ---- condition.c ---- */

int prov__parse_condition(prov__buffer *sql, prov__parser *parser, int alias);

#endif
