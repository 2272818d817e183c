/* Conditions. A comparison with something that a node lacks is false. */
#include <inttypes.h>
#include <math.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "graph/selection.h"
#include "query/language.h"

#define DEPTH_MAX 12
#define TERMS_MAX 200

static int close_bracket(prov__parser *p, const char *opened)
{
    return prov__parse_take(p, ")") ? PROV_OK
           : *p->at                 ? prov__parse_fail(p, p->at, "expected 'and', 'or' or ')'")
                                    : prov__parse_fail(p, opened, "this bracket is never closed");
}

/* NAME(CONDITION): some node that stands so to this one meets the condition. */
static const struct {
    const char *name, *ours, *theirs;
    int types;
    bool repeats;
} relatives[] = {
    {"input", "target", "source", 3, false},    {"output", "source", "target", 12, false},
    {"consumer", "source", "target", 3, false}, {"creator", "target", "source", 4, false},
    {"caller", "target", "source", 48, true},   {"callee", "source", "target", 48, true},
    {"ancestor", "target", "source", 5, true},  {"descendant", "source", "target", 5, true}};

static int add_relative(prov__buffer *sql, prov__parser *p, size_t which, int alias)
{
    const char *opened = p->at - 1, *ours = relatives[which].ours,
               *theirs = relatives[which].theirs;
    int other = ++*p->aliases, types = relatives[which].types, rc;

    prov__buffer_printf(sql,
                        "n%d.id IN (WITH RECURSIVE r%d (id) AS (SELECT l.%s FROM node AS n%d CROSS "
                        "JOIN link AS l ON l.%s = n%d.id AND l.type & %d WHERE ",
                        alias, other, ours, other, theirs, other, types);
    if ((rc = prov__parse_condition(sql, p, other)) < 0)
        return rc;
    if (relatives[which].repeats)
        prov__buffer_printf(sql,
                            " UNION SELECT %s FROM r%d CROSS JOIN link ON %s = id AND type & %d",
                            ours, other, theirs, types);
    prov__buffer_printf(sql, ") SELECT id FROM r%d)", other);
    return close_bracket(p, opened);
}

static int read_value(char **out, bool *quoted, prov__parser *p)
{
    p->at += strspn(p->at, " \t\n");
    return prov__parse_word(out, quoted, p, " \t\n()");
}

static int add_group(prov__buffer *sql, prov__parser *p, int alias)
{
    int64_t id = 0;
    char *name = NULL;
    bool quoted;
    int rc = prov__parse_take(p, "=") ? read_value(&name, &quoted, p)
                                      : prov__parse_fail(p, p->at, "write group = NAME");

    if (rc == PROV_OK)
        rc = prov__group_find(&id, p->store, name);
    prov__buffer_printf(sql, "n%d.id IN (SELECT node FROM member WHERE node_group = %" PRId64 ")",
                        alias, id);
    free(name);
    return rc;
}

/* Only "*" is special. */
static int add_pattern(prov__buffer *sql, prov__parser *p, const prov__field *field,
                       const char *pattern)
{
    prov__field_scalar(sql, field);
    prov__buffer_text(sql, " GLOB replace(replace(");
    int rc = prov__parse_bind(sql, p, pattern);
    prov__buffer_text(sql, ", '[', '[[]'), '?', '[?]')");
    return rc;
}

/* A number is read by SQLite as it reads the stored ones, so that equal texts compare equal. */
static int add_comparison(prov__buffer *sql, prov__parser *p, const prov__field *field,
                          const char *relation, const char *value, bool quoted)
{
    bool word = !quoted && (strcmp(value, "true") == 0 || strcmp(value, "false") == 0 ||
                            strcmp(value, "null") == 0);
    char text[PROV_DOUBLE_SIZE];
    int64_t time;
    double real;
    bool number = !quoted && strchr("+-.0123456789", *value) &&
                  prov_double_parse(&real, NULL, value) == PROV_OK && isfinite(real);
    int rc;

    if (word && strchr(relation, '=') && !strpbrk(relation, "<>")) {
        prov__buffer_text(sql, "coalesce(");
        prov__field_json(sql, field);
        prov__buffer_printf(sql, ", 'null') %s '%s'", relation, value);
        return PROV_OK;
    }
    if (field->kind == PROV__FIELD_TIME) {
        if (prov_time_parse(&time, value) < 0)
            return prov__parse_fail(p, p->at - strlen(value), "%s", prov_error_message());
        prov__buffer_printf(sql, "%s %s %" PRId64, field->sql.bytes, relation, time);
        return PROV_OK;
    }
    if (strpbrk(relation, "<>")) {
        prov__buffer_text(sql, "typeof(");
        prov__field_scalar(sql, field);
        prov__buffer_text(sql, number ? ") IN ('integer', 'real') AND " : ") = 'text' AND ");
    }
    prov__field_scalar(sql, field);
    prov__buffer_printf(sql, " %s (", relation);
    rc = prov__parse_bind(
        sql, p,
        !number || (!value[strspn(value, "-0123456789")] && value[*value == '-'] != '0')
            ? value
            : prov_double_format(text, real));
    prov__buffer_text(sql, number ? " ->> '$')" : ")");
    return rc;
}

static int add_test(prov__buffer *sql, prov__parser *p, int alias)
{
    static const char *const relations[] = {"==", "!=", "<=", ">=", "=", "<", ">", "~"};
    const char *relation = NULL;
    prov__field field;
    char *value = NULL;
    bool quoted = false;
    int rc = prov__parse_field(&field, p, alias);

    for (size_t i = 0; i < PROV__COUNT(relations) && !relation && rc == PROV_OK; i++)
        relation = prov__parse_take(p, relations[i]) ? relations[i] : NULL;
    if (rc == PROV_OK && !relation) {
        prov__field_json(sql, &field);
        prov__buffer_text(sql, " NOT IN ('null', 'false', '\"\"')");
    } else if (rc == PROV_OK && (rc = read_value(&value, &quoted, p)) == PROV_OK && value) {
        rc = *relation == '~' ? add_pattern(sql, p, &field, value)
                              : add_comparison(sql, p, &field, relation, value, quoted);
    }
    prov__buffer_clear(&field.sql);
    free(value);
    return rc;
}

static int add_term(prov__buffer *sql, prov__parser *p, int alias)
{
    const char *start;
    bool negated = false;
    int rc;

    while (prov__parse_take(p, "not"))
        negated = !negated;
    start = p->at;
    if (++*p->aliases > TERMS_MAX)
        return prov__fail(PROV_ELIMIT, "a query has at most %d terms and links", TERMS_MAX);
    prov__buffer_text(sql, negated ? "NOT coalesce(" : "(");
    size_t which = 0;
    while (which < PROV__COUNT(relatives) &&
           !(prov__parse_take(p, relatives[which].name) && prov__parse_take(p, "(")))
        p->at = start, which++;
    if (which < PROV__COUNT(relatives))
        rc = add_relative(sql, p, which, alias);
    else if (prov__parse_take(p, "("))
        rc = (rc = prov__parse_condition(sql, p, alias)) < 0 ? rc : close_bracket(p, start);
    else
        rc = prov__parse_take(p, "group") ? add_group(sql, p, alias) : add_test(sql, p, alias);
    prov__buffer_text(sql, negated ? ", 0)" : ")");
    return rc;
}

/* SQL ranks "and" above "or" as we do. */
int prov__parse_condition(prov__buffer *sql, prov__parser *p, int alias)
{
    int rc;

    if (++p->depth > DEPTH_MAX)
        return prov__fail(PROV_ELIMIT, "a query's brackets nest at most %d deep", DEPTH_MAX);
    while ((rc = add_term(sql, p, alias)) == PROV_OK) {
        bool both = prov__parse_take(p, "and");

        if (!both && !prov__parse_take(p, "or"))
            break;
        prov__buffer_text(sql, both ? " AND " : " OR ");
    }
    p->depth--;
    return rc;
}
