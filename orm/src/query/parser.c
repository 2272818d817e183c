#include "query/parser.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"

#define VALUES_MAX   900
#define PROBLEM_SIZE 512
#define QUOTED_BYTES 40 /* of the text around a mistake */

int prov__parse_fail(const prov__parser *parser, const char *place, const char *format, ...)
{
    size_t offset = (size_t)(place - parser->text);
    const char *preposition = "at";
    const char *excerpt = place;
    char problem[PROBLEM_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(problem, sizeof problem, format, arguments);
    va_end(arguments);

    if (*place == '\0') {
        preposition = "after";
        excerpt = offset < QUOTED_BYTES ? parser->text : place - QUOTED_BYTES;
    }
    return prov__fail(PROV_EINVAL, "in the query at column %zu, %s '%.*s': %s", offset + 1,
                      preposition, QUOTED_BYTES, excerpt, problem);
}

void prov__parse_skip_blanks(prov__parser *parser)
{
    parser->at += strspn(parser->at, PROV__QUERY_BLANKS);
}

static bool ends_word(char character)
{
    return character == '\0' || strchr(PROV__QUERY_WORD_ENDS, character);
}

bool prov__parse_take(prov__parser *parser, const char *token)
{
    bool is_keyword = *token >= 'a' && *token <= 'z';
    size_t length = strlen(token);

    prov__parse_skip_blanks(parser);
    if (strncmp(parser->at, token, length) != 0)
        return false;
    if (is_keyword && !ends_word(parser->at[length]))
        return false;

    parser->at += length;
    return true;
}

/* A backslash makes the next character stand for itself. */
static int read_quoted(char **out, prov__parser *parser)
{
    const char *opening = parser->at;
    prov__buffer word = {0};

    for (parser->at++; *parser->at != *opening; parser->at++) {
        if (*parser->at == '\0') {
            prov__buffer_clear(&word);
            return prov__parse_fail(parser, opening, "this quote is never closed");
        }
        if (parser->at[0] == '\\' && parser->at[1] != '\0')
            parser->at++;
        prov__buffer_add(&word, parser->at, 1);
    }
    parser->at++;
    return prov__buffer_take(out, &word);
}

static int read_bare(char **out, prov__parser *parser, const char *ends)
{
    size_t length = strcspn(parser->at, ends);
    prov__buffer word = {0};

    if (length == 0)
        return prov__parse_fail(parser, parser->at, "a name or value is missing");

    prov__buffer_add(&word, parser->at, length);
    parser->at += length;
    return prov__buffer_take(out, &word);
}

int prov__parse_word(char **out, bool *quoted, prov__parser *parser, const char *ends)
{
    *out = NULL;
    *quoted = *parser->at == '"' || *parser->at == '\'';
    if (*quoted)
        return read_quoted(out, parser);
    return read_bare(out, parser, ends);
}

int prov__parse_bind(prov__buffer *sql, prov__parser *parser, const char *text)
{
    int rc;

    if (parser->values->count >= VALUES_MAX)
        return prov__fail(PROV_ELIMIT, "a query has at most %d values", VALUES_MAX);
    if ((rc = prov__strings_add(parser->values, text)) < 0)
        return rc;

    prov__buffer_printf(sql, "?%zu", parser->values->count);
    return PROV_OK;
}

int prov__parse_new_alias(prov__parser *parser)
{
    *parser->last_alias += 1;
    return *parser->last_alias;
}
