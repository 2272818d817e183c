#include "query/condition.h"

#include <inttypes.h>
#include <prov/link.h>
#include <stdlib.h>

#include "base/array.h"
#include "base/error.h"
#include "graph/group.h"
#include "graph/selection.h"
#include "query/comparison.h"

#define DEPTH_MAX 12
#define TERMS_MAX 200

/* NAME(CONDITION) is true of a node if some such relative of it meets the condition. */
typedef struct relative {
    const char *name;
    unsigned link_types;
    bool outgoing;   /* the links lead from the node to its relative */
    bool transitive; /* over any number of links */
} relative;

#define LINEAGE_LINKS (PROV_LINK_INPUT_CALC | PROV_LINK_CREATE)

static const relative relatives[] = {
    {.name = "input", .link_types = PROV_LINKS_INPUT},
    {.name = "output", .link_types = PROV_LINK_CREATE | PROV_LINK_RETURN, .outgoing = true},
    {.name = "consumer", .link_types = PROV_LINKS_INPUT, .outgoing = true},
    {.name = "creator", .link_types = PROV_LINK_CREATE},
    {.name = "caller", .link_types = PROV_LINKS_CALL, .transitive = true},
    {.name = "callee", .link_types = PROV_LINKS_CALL, .outgoing = true, .transitive = true},
    {.name = "ancestor", .link_types = LINEAGE_LINKS, .transitive = true},
    {.name = "descendant", .link_types = LINEAGE_LINKS, .outgoing = true, .transitive = true},
};

/* Passes over "NAME(", if that comes next. Without its bracket, such a name may be a field. */
static const relative *take_relative(prov__parser *parser)
{
    const char *start = parser->at;

    for (size_t i = 0; i < PROV__COUNT(relatives); i++) {
        if (prov__parse_take(parser, relatives[i].name) && prov__parse_take(parser, "("))
            return &relatives[i];
        parser->at = start;
    }
    return NULL;
}

/* Reads a condition and its closing bracket, just after the opening one. */
static int add_bracketed(prov__buffer *sql, prov__parser *parser, int alias)
{
    const char *opening = parser->at - 1;
    int rc;

    if ((rc = prov__condition_parse(sql, parser, alias)) < 0)
        return rc;

    if (prov__parse_take(parser, ")"))
        return PROV_OK;
    if (*parser->at == '\0')
        return prov__parse_fail(parser, opening, "this bracket is never closed");
    return prov__parse_fail(parser, parser->at, "expected 'and', 'or' or ')'");
}

/* The SQL starts from the relatives that meet the condition, and follows links back from them. The
 * graph is then walked once for the query, and not once for each node. */
static int add_relative(prov__buffer *sql, prov__parser *parser, const relative *kin, int alias)
{
    const char *our_end = kin->outgoing ? "source" : "target";
    const char *their_end = kin->outgoing ? "target" : "source";
    int other = prov__parse_new_alias(parser);
    int rc;

    prov__buffer_printf(sql, "n%d.id IN (WITH RECURSIVE r%d (id) AS (", alias, other);
    prov__buffer_printf(sql, "SELECT l.%s FROM node AS n%d", our_end, other);
    prov__buffer_printf(sql, " CROSS JOIN link AS l ON l.%s = n%d.id AND l.type & %u", their_end,
                        other, kin->link_types);
    prov__buffer_text(sql, " WHERE ");
    if ((rc = add_bracketed(sql, parser, other)) < 0)
        return rc;

    if (kin->transitive) {
        prov__buffer_printf(sql, " UNION SELECT %s FROM r%d", our_end, other);
        prov__buffer_printf(sql, " CROSS JOIN link ON %s = id AND type & %u", their_end,
                            kin->link_types);
    }
    prov__buffer_printf(sql, ") SELECT id FROM r%d)", other);
    return PROV_OK;
}

/* Reads what follows the word "group". */
static int add_group(prov__buffer *sql, prov__parser *parser, int alias)
{
    int64_t group;
    char *name;
    bool quoted;
    int rc;

    if (!prov__parse_take(parser, "="))
        return prov__parse_fail(parser, parser->at, "write group = NAME");
    if ((rc = prov__comparison_parse_value(&name, &quoted, parser)) < 0)
        return rc;

    rc = prov__group_find(&group, parser->store, name);
    free(name);
    if (rc < 0)
        return rc;

    prov__buffer_printf(sql, "n%d.id IN (SELECT node FROM member WHERE node_group = %" PRId64 ")",
                        alias, group);
    return PROV_OK;
}

static int add_positive_term(prov__buffer *sql, prov__parser *parser, int alias)
{
    const relative *kin = take_relative(parser);

    if (kin)
        return add_relative(sql, parser, kin, alias);
    if (prov__parse_take(parser, "("))
        return add_bracketed(sql, parser, alias);
    if (prov__parse_take(parser, "group"))
        return add_group(sql, parser, alias);
    return prov__comparison_parse(sql, parser, alias);
}

static int add_term(prov__buffer *sql, prov__parser *parser, int alias)
{
    bool negated = false;
    int rc;

    while (prov__parse_take(parser, "not"))
        negated = !negated;

    /* Each term uses up an alias, as each link does, so that one count bounds the SQL's size. */
    if (prov__parse_new_alias(parser) > TERMS_MAX)
        return prov__fail(PROV_ELIMIT, "a query has at most %d terms and links", TERMS_MAX);

    /* A comparison with what a node lacks is NULL in SQL, and its opposite must be true. */
    prov__buffer_text(sql, negated ? "NOT coalesce(" : "(");
    if ((rc = add_positive_term(sql, parser, alias)) < 0)
        return rc;
    prov__buffer_text(sql, negated ? ", 0)" : ")");
    return PROV_OK;
}

/* SQL ranks "and" above "or" as we do, so the terms are passed on in a row. */
static int add_terms(prov__buffer *sql, prov__parser *parser, int alias)
{
    for (;;) {
        int rc = add_term(sql, parser, alias);

        if (rc < 0)
            return rc;
        if (prov__parse_take(parser, "and"))
            prov__buffer_text(sql, " AND ");
        else if (prov__parse_take(parser, "or"))
            prov__buffer_text(sql, " OR ");
        else
            return PROV_OK;
    }
}

int prov__condition_parse(prov__buffer *sql, prov__parser *parser, int alias)
{
    if (parser->depth == DEPTH_MAX)
        return prov__fail(PROV_ELIMIT, "a query's brackets nest at most %d deep", DEPTH_MAX);

    parser->depth++;
    int rc = add_terms(sql, parser, alias);
    parser->depth--;
    return rc;
}
