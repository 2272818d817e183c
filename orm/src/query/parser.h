/* Reading the text of a query: words, quoted strings and mistakes.
 *
 * A query is translated to SQL as it is read. What users write reaches SQL only as bound values.
 * Each node that the SQL mentions has a number, its alias: the query's own node is n0, and others
 * are n1, n2 and so on. */
#ifndef PROV__QUERY_PARSER_H
#define PROV__QUERY_PARSER_H

#include <prov/node.h>

#include "base/buffer.h"
#include "base/strings.h"

#define PROV__QUERY_BLANKS    " \t\n"
#define PROV__QUERY_WORD_ENDS PROV__QUERY_BLANKS "=!<>~(),"

typedef struct prov__parser {
    prov_store *store;
    const char *text; /* all of it */
    const char *at;   /* what is still to be read */
    int depth;        /* of open brackets */

    /* The query owns these, since they run on from one of its texts to the next. */
    prov__strings *values; /* for ?1, ?2 and so on */
    int *last_alias;
} prov__parser;

/* Fails with PROV_EINVAL, quoting the text at `place` and saying what is wrong there. */
int prov__parse_fail(const prov__parser *parser, const char *place, const char *format, ...)
    PROV_PRINTF(3, 4);

void prov__parse_skip_blanks(prov__parser *parser);
/* Passes over blanks, and then over `token` if that comes next. A keyword matches only as a whole
 * word. */
bool prov__parse_take(prov__parser *parser, const char *token);
/* Reads a string in quotes, or else a bare word up to one of the characters in `ends`. */
int prov__parse_word(char **out, bool *quoted, prov__parser *parser, const char *ends);

/* Appends a placeholder to `sql`, and keeps `text` as its value. */
int prov__parse_bind(prov__buffer *sql, prov__parser *parser, const char *text);
/* Gives out an alias that the query has not used. */
int prov__parse_new_alias(prov__parser *parser);

#endif
