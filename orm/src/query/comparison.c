#include "query/comparison.h"

#include <inttypes.h>
#include <math.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "query/field.h"

typedef enum relation_kind {
    EQUALITY,
    ORDER,
    PATTERN
} relation_kind;

typedef struct relation {
    const char *symbol; /* but for "~", the same in SQL */
    relation_kind kind;
} relation;

/* A symbol comes before any shorter one that it starts with. */
static const relation relations[] = {
    {.symbol = "==", .kind = EQUALITY}, {.symbol = "!=", .kind = EQUALITY},
    {.symbol = "<=", .kind = ORDER},    {.symbol = ">=", .kind = ORDER},
    {.symbol = "=", .kind = EQUALITY},  {.symbol = "<", .kind = ORDER},
    {.symbol = ">", .kind = ORDER},     {.symbol = "~", .kind = PATTERN},
};

typedef struct comparison {
    prov__field field;
    const relation *relation;
    char *value;
    bool quoted; /* then the value is text, whatever it looks like */
} comparison;

/* NULL if none comes next. */
static const relation *take_relation(prov__parser *parser)
{
    for (size_t i = 0; i < PROV__COUNT(relations); i++)
        if (prov__parse_take(parser, relations[i].symbol))
            return &relations[i];
    return NULL;
}

int prov__comparison_parse_value(char **out, bool *quoted, prov__parser *parser)
{
    prov__parse_skip_blanks(parser);
    return prov__parse_word(out, quoted, parser, PROV__QUERY_BLANKS "()");
}

/* ---- What a value is ---- */

static bool is_json_constant(const comparison *test)
{
    if (test->quoted)
        return false;
    return strcmp(test->value, "true") == 0 || strcmp(test->value, "false") == 0 ||
           strcmp(test->value, "null") == 0;
}

static bool read_number(double *out, const comparison *test)
{
    if (test->quoted || !strchr("+-.0123456789", *test->value))
        return false;
    return prov_double_parse(out, NULL, test->value) == PROV_OK && isfinite(*out);
}

/* The number as JSON. An integer that is JSON already keeps its digits, which a double may lose. */
static const char *spell_number(char buffer[PROV_DOUBLE_SIZE], const char *text, double number)
{
    const char *digits = *text == '-' ? text + 1 : text;

    if (*digits != '0' && strspn(digits, "0123456789") == strlen(digits))
        return text;
    return prov_double_format(buffer, number);
}

/* ---- SQL ---- */

static void add_is_set(prov__buffer *sql, const prov__field *field)
{
    prov__field_add_json(sql, field);
    prov__buffer_text(sql, " NOT IN ('null', 'false', '\"\"')");
}

/* Only "*" is special in our patterns, so GLOB's other wildcards are put in brackets. */
static int add_pattern(prov__buffer *sql, prov__parser *parser, const comparison *test)
{
    int rc;

    prov__field_add_scalar(sql, &test->field);
    prov__buffer_text(sql, " GLOB replace(replace(");
    if ((rc = prov__parse_bind(sql, parser, test->value)) < 0)
        return rc;
    prov__buffer_text(sql, ", '[', '[[]'), '?', '[?]')");
    return PROV_OK;
}

/* Compared as JSON, since to SQL true is 1. What a node lacks counts as null. */
static void add_constant_comparison(prov__buffer *sql, const comparison *test)
{
    prov__buffer_text(sql, "coalesce(");
    prov__field_add_json(sql, &test->field);
    prov__buffer_printf(sql, ", 'null') %s '%s'", test->relation->symbol, test->value);
}

static int add_time_comparison(prov__buffer *sql, const prov__parser *parser,
                               const comparison *test)
{
    int64_t time;

    if (prov_time_parse(&time, test->value) < 0)
        return prov__parse_fail(parser, parser->at - strlen(test->value), "%s",
                                prov_error_message());
    prov__buffer_printf(sql, "%s %s %" PRId64, test->field.sql.bytes, test->relation->symbol, time);
    return PROV_OK;
}

static int add_scalar_comparison(prov__buffer *sql, prov__parser *parser, const comparison *test)
{
    char number_text[PROV_DOUBLE_SIZE];
    double number;
    bool is_number = read_number(&number, test);
    const char *value = is_number ? spell_number(number_text, test->value, number) : test->value;
    int rc;

    /* SQL ranks any text above any number. We order only like with like. */
    if (test->relation->kind == ORDER) {
        prov__buffer_text(sql, "typeof(");
        prov__field_add_scalar(sql, &test->field);
        prov__buffer_text(sql, is_number ? ") IN ('integer', 'real') AND " : ") = 'text' AND ");
    }

    prov__field_add_scalar(sql, &test->field);
    prov__buffer_printf(sql, " %s (", test->relation->symbol);
    if ((rc = prov__parse_bind(sql, parser, value)) < 0)
        return rc;

    /* SQLite reads the number as it reads the stored ones, so that equal texts compare equal. */
    if (is_number)
        prov__buffer_text(sql, " ->> '$'");
    prov__buffer_text(sql, ")");
    return PROV_OK;
}

static int add_comparison(prov__buffer *sql, prov__parser *parser, const comparison *test)
{
    if (test->relation->kind == PATTERN)
        return add_pattern(sql, parser, test);
    if (test->relation->kind == EQUALITY && is_json_constant(test)) {
        add_constant_comparison(sql, test);
        return PROV_OK;
    }
    if (test->field.kind == PROV__FIELD_TIME)
        return add_time_comparison(sql, parser, test);
    return add_scalar_comparison(sql, parser, test);
}

int prov__comparison_parse(prov__buffer *sql, prov__parser *parser, int alias)
{
    comparison test = {0};
    int rc;

    if ((rc = prov__field_parse(&test.field, parser, alias)) < 0)
        goto done;

    test.relation = take_relation(parser);
    if (!test.relation) {
        add_is_set(sql, &test.field);
        goto done;
    }

    if ((rc = prov__comparison_parse_value(&test.value, &test.quoted, parser)) < 0)
        goto done;
    rc = add_comparison(sql, parser, &test);

done:
    prov__field_clear(&test.field);
    free(test.value);
    return rc;
}
