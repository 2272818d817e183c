/* Building queries and running them. Each call adds to one clause of a SELECT. */
#include <inttypes.h>
#include <prov/query.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/host_state.h"
#include "graph/selection.h"
#include "node/load.h"
#include "node/node.h"
#include "query/arrays.h"
#include "query/condition.h"
#include "query/field.h"
#include "query/parser.h"
#include "query/rows.h"
#include "text/utf8.h"
#include "value/json_print.h"
#include "value/value.h"

#define COLUMNS_MAX     64
#define DEFAULT_COLUMNS "id, type, process_type, label"

#define OWN_ALIAS    0    /* of the node that a query is about */
#define SQL_NO_LIMIT (-1) /* for SQLite's LIMIT */

struct prov_query {
    prov_store *store;

    /* Pieces of SQL. */
    prov__buffer columns;    /* ", COLUMN" for each */
    prov__buffer conditions; /* " AND (CONDITION)" for each */
    prov__buffer order;      /* "KEY, " for each */

    prov__strings column_names;
    prov__strings values;
    int last_alias;
    int64_t offset;
    int64_t limit; /* 0 for none */

    /* The first mistake. Running the query reports it, so that callers need check only that. */
    prov__failure failure;
};

int prov_query_new(prov_query **out, prov_store *store)
{
    if (!out || !store)
        return prov__fail_null();

    *out = calloc(1, sizeof **out);
    if (!*out)
        return prov__fail_memory();
    (*out)->store = store;
    return PROV_OK;
}

void prov_query_free(prov_query *query)
{
    if (!query)
        return;

    prov__buffer_clear(&query->columns);
    prov__buffer_clear(&query->conditions);
    prov__buffer_clear(&query->order);
    prov__strings_clear(&query->column_names);
    prov__strings_clear(&query->values);
    free(query);
}

/* ---- Reading a clause ---- */

typedef int clause_reader(prov_query *query, prov__parser *parser);

/* Returns `rc`, which the query keeps if it is its first failure. `query` may be NULL. */
static int remember(prov_query *query, int rc)
{
    if (query)
        prov__failure_keep(&query->failure, rc);
    return rc;
}

/* `expected` says what could have come next, if the reader leaves some of the text. */
static int parse(prov_query *query, const char *text, clause_reader *read, const char *expected)
{
    int rc;

    if (!query || !text)
        return prov__fail_null();
    if ((rc = prov__utf8_check(text, "the query")) < 0)
        return rc;

    prov__parser parser = {
        .store = query->store,
        .text = text,
        .at = text,
        .values = &query->values,
        .last_alias = &query->last_alias,
    };
    if ((rc = read(query, &parser)) < 0)
        return rc;

    prov__parse_skip_blanks(&parser);
    if (*parser.at != '\0')
        return prov__parse_fail(&parser, parser.at, "expected %s", expected);
    return PROV_OK;
}

/* ---- Conditions ---- */

static int read_condition(prov_query *query, prov__parser *parser)
{
    int rc;

    prov__buffer_text(&query->conditions, " AND (");
    if ((rc = prov__condition_parse(&query->conditions, parser, OWN_ALIAS)) < 0)
        return rc;
    prov__buffer_text(&query->conditions, ")");
    return PROV_OK;
}

int prov_query_where(prov_query *query, const char *condition)
{
    PROV__SET_HOST_ASIDE(host);
    const char *expected =
        "a comparison such as '=' or '<', 'and' or 'or'; quote a value that holds spaces";

    return remember(query, parse(query, condition, read_condition, expected));
}

static void add_quoted(prov__buffer *out, const char *text)
{
    prov__buffer_text(out, "\"");
    for (const char *at = text; *at; at++) {
        if (*at == '"' || *at == '\\')
            prov__buffer_text(out, "\\");
        prov__buffer_add(out, at, 1);
    }
    prov__buffer_text(out, "\"");
}

/* Appends a JSON value as the query language writes it. */
static int add_literal(prov__buffer *out, const char *json)
{
    json_t *value;
    int rc;

    if ((rc = prov_json_parse(&value, json, "the value")) < 0)
        return rc;

    if (json_is_array(value) || json_is_object(value))
        rc = prov__fail(PROV_EINVAL,
                        "a query compares with a string, a number, true, false or null");
    else if (json_is_string(value) && !prov__value_big_integer(value))
        add_quoted(out, json_string_value(value));
    else
        rc = prov__value_print(out, value, 0);
    json_decref(value);
    return rc;
}

int prov_query_compare(prov_query *query, const char *field, const char *relation, const char *json)
{
    prov__buffer condition = {0};
    int rc;

    if (!query || !field || !relation || !json)
        return remember(query, prov__fail_null());

    prov__buffer_printf(&condition, "%s %s ", field, relation);
    if ((rc = add_literal(&condition, json)) < 0)
        goto done;
    if ((rc = prov__buffer_check(&condition)) < 0)
        goto done;
    rc = prov_query_where(query, condition.bytes);

done:
    prov__buffer_clear(&condition);
    return remember(query, rc);
}

/* The ids are one value, a JSON array, as a statement has room for only so many. */
static int add_membership(prov_query *query, const prov__ids *ids)
{
    prov__buffer array = {0};
    char *text;
    int rc;

    prov__buffer_text(&array, "[");
    for (size_t i = 0; i < ids->count; i++)
        prov__buffer_printf(&array, "%s%" PRId64, i > 0 ? "," : "", ids->items[i]);
    prov__buffer_text(&array, "]");

    if ((rc = prov__buffer_take(&text, &array)) < 0)
        return rc;
    if ((rc = prov__strings_adopt(&query->values, text)) < 0)
        return rc;
    prov__buffer_printf(&query->conditions, " AND n0.id IN (SELECT value FROM json_each(?%zu))",
                        query->values.count);
    return PROV_OK;
}

int prov_query_within(prov_query *query, const prov_selection *nodes)
{
    if (!query || !nodes)
        return remember(query, prov__fail_null());
    if (nodes->store != query->store)
        return remember(query,
                        prov__fail(PROV_EINVAL, "the selection belongs to another store handle"));
    return remember(query, add_membership(query, &nodes->set.ids));
}

/* ---- Columns ---- */

/* Just after a field: the name that follows "as", or else the field as it was written. */
static int read_column_name(char **out, prov__parser *parser, const char *field_start)
{
    int field_length = (int)(parser->at - field_start);
    bool quoted;

    if (!prov__parse_take(parser, "as"))
        return prov__string_printf(out, "%.*s", field_length, field_start);

    parser->at += strspn(parser->at, " ");
    return prov__parse_word(out, &quoted, parser, " ,");
}

static int read_column(prov_query *query, prov__parser *parser)
{
    prov__strings *names = &query->column_names;
    prov__field field;
    char *name;

    prov__parse_skip_blanks(parser);

    const char *start = parser->at;
    int rc = prov__field_parse(&field, parser, OWN_ALIAS);

    if (rc == PROV_OK) {
        prov__buffer_text(&query->columns, ", ");
        prov__field_add_json(&query->columns, &field);
    }
    prov__field_clear(&field);
    if (rc < 0)
        return rc;

    if ((rc = read_column_name(&name, parser, start)) < 0)
        return rc;
    if (names->count == COLUMNS_MAX || prov__strings_contain(names, name)) {
        free(name);
        return prov__parse_fail(parser, start,
                                "a query has at most %d columns, each with a name of its own",
                                COLUMNS_MAX);
    }
    return prov__strings_adopt(names, name);
}

static int read_columns(prov_query *query, prov__parser *parser)
{
    int rc;

    do {
        if ((rc = read_column(query, parser)) < 0)
            return rc;
    } while (prov__parse_take(parser, ","));
    return PROV_OK;
}

int prov_query_select(prov_query *query, const char *fields)
{
    return remember(query, parse(query, fields, read_columns, "a comma, or 'as NAME'"));
}

/* ---- Order and pages ---- */

static int read_sort_key(prov_query *query, prov__parser *parser)
{
    prov__field field;
    int rc = prov__field_parse(&field, parser, OWN_ALIAS);

    if (rc == PROV_OK) {
        bool descending = prov__parse_take(parser, "desc");

        /* Nodes that lack the field come last either way. */
        prov__field_add_scalar(&query->order, &field);
        prov__buffer_text(&query->order, descending ? " DESC, " : " NULLS LAST, ");
    }
    prov__field_clear(&field);
    return rc;
}

static int read_sort_keys(prov_query *query, prov__parser *parser)
{
    int rc;

    do {
        if ((rc = read_sort_key(query, parser)) < 0)
            return rc;
    } while (prov__parse_take(parser, ","));
    return PROV_OK;
}

int prov_query_sort(prov_query *query, const char *fields)
{
    return remember(query, parse(query, fields, read_sort_keys, "a comma, or 'desc'"));
}

int prov_query_page(prov_query *query, int64_t offset, int64_t limit)
{
    if (!query)
        return prov__fail_null();
    if (offset < 0 || limit < 0)
        return remember(query,
                        prov__fail(PROV_EINVAL, "a query's offset and limit are not negative"));

    query->offset = offset;
    query->limit = limit;
    return PROV_OK;
}

/* ---- Running ---- */

static const char *text_of(const prov__buffer *piece)
{
    return piece->bytes ? piece->bytes : "";
}

/* The limit is the last placeholder. That keeps a place for every value before it, even for those
 * of columns that are left out. */
static int write_sql(prov__buffer *sql, const prov_query *query, bool with_columns)
{
    if (query->columns.failed || query->conditions.failed || query->order.failed)
        return prov__fail_memory();

    prov__buffer_printf(sql,
                        "SELECT n0.id%s"
                        " FROM node AS n0"
                        " WHERE 1%s"
                        " ORDER BY %sn0.id"
                        " LIMIT ?%zu OFFSET %" PRId64,
                        with_columns ? text_of(&query->columns) : "", text_of(&query->conditions),
                        text_of(&query->order), query->values.count + 1, query->offset);
    return prov__buffer_check(sql);
}

static int list_arguments(prov__arg **out, const prov_query *query)
{
    size_t count = query->values.count;
    /* The values, the limit, and the zeroed one that ends the list. */
    prov__arg *args = calloc(count + 2, sizeof *args);

    if (!args)
        return prov__fail_memory();
    for (size_t i = 0; i < count; i++)
        args[i] = arg_text(query->values.items[i]);
    args[count] = arg_int(query->limit > 0 ? query->limit : SQL_NO_LIMIT);

    *out = args;
    return PROV_OK;
}

/* SQLite has no code for this failure; only its message tells. */
static bool overflowed_sql_parser(const prov__rows *rows)
{
    return rows->error == PROV_EIO && strstr(prov_error_message(), "stack overflow");
}

/* The first column is the node's id. Finish `rows` only after a success. */
static int start(prov__rows *rows, const prov_query *query, bool with_columns)
{
    prov__buffer sql = {0};
    prov__arg *args = NULL;
    int rc;

    if ((rc = prov__failure_raise(&query->failure)) < 0)
        goto done;
    if ((rc = write_sql(&sql, query, with_columns)) < 0)
        goto done;
    if ((rc = list_arguments(&args, query)) < 0)
        goto done;

    prov__query_add_array_functions(query->store, sql.bytes);
    *rows = prov__query_once(PROV__DB(query->store), sql.bytes, args);
    if (overflowed_sql_parser(rows)) {
        rc = prov__fail(PROV_ELIMIT, "the query nests too deeply for SQLite; divide it");
        (void)prov__rows_finish(rows, rc);
    }

done:
    prov__buffer_clear(&sql);
    free(args);
    return rc;
}

int prov_query_each_row(prov_query *query, prov_row_fn *visit, void *context)
{
    prov__rows rows;
    int rc;

    if (!query || !visit)
        return prov__fail_null();

    /* If this fails, start() reports it. */
    if (query->column_names.count == 0)
        (void)prov_query_select(query, DEFAULT_COLUMNS);

    if ((rc = start(&rows, query, true)) < 0)
        return rc;
    return prov__query_visit_rows(&rows, &query->column_names, visit, context);
}

static int find_ids(prov__ids *out, const prov_query *query)
{
    prov__rows rows;
    int rc;

    if ((rc = start(&rows, query, false)) < 0)
        return rc;
    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__ids_add(out, prov__column_int(&rows, 0));
    return prov__rows_finish(&rows, rc);
}

int prov_query_each_node(prov_query *query, prov_node_fn *visit, void *context)
{
    prov__ids ids = {0};

    if (!query || !visit)
        return prov__fail_null();

    /* The query is finished first, so that the visitor may write to the store. */
    int rc = find_ids(&ids, query);
    if (rc == PROV_OK)
        rc = prov__nodes_visit(query->store, &ids, visit, context);
    prov__ids_clear(&ids);
    return rc;
}
