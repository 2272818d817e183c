/* Building queries and running them. */
#include <inttypes.h>
#include <prov/query.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "db/row_values.h"
#include "node/node.h"
#include "query/language.h"
#include "text/utf8.h"
#include "value/value.h"

#define COLUMNS_MAX 64

struct prov_query {
    prov_store *store;
    prov__buffer conditions, columns, order;
    prov__strings values, names;
    int aliases;
    int64_t offset, limit;
    prov__failure failure;
};

int prov_query_new(prov_query **out, prov_store *store)
{
    if (!out || !store)
        return prov__fail_null();
    if (!(*out = calloc(1, sizeof **out)))
        return prov__fail_memory();
    (*out)->store = store;
    return PROV_OK;
}

void prov_query_free(prov_query *query)
{
    if (!query)
        return;
    prov__buffer_clear(&query->conditions);
    prov__buffer_clear(&query->columns);
    prov__buffer_clear(&query->order);
    prov__strings_clear(&query->values);
    prov__strings_clear(&query->names);
    free(query);
}

static int parse(prov_query *q, const char *text, int (*read)(prov_query *, prov__parser *),
                 const char *expected)
{
    prov__parser p;
    int rc;

    if (!q || !text)
        return q ? prov__failure_keep(&q->failure, prov__fail_null()) : prov__fail_null();
    p = (prov__parser){q->store, text, text, &q->values, &q->aliases, 0};
    if ((rc = prov__utf8_check(text, "the query")) == PROV_OK && (rc = read(q, &p)) == PROV_OK &&
        *(p.at += strspn(p.at, " \t\n")))
        rc = prov__parse_fail(&p, p.at, "expected %s", expected);
    return prov__failure_keep(&q->failure, rc);
}

static int read_condition(prov_query *q, prov__parser *p)
{
    int rc;

    prov__buffer_text(&q->conditions, " AND (");
    rc = prov__parse_condition(&q->conditions, p, 0);
    prov__buffer_text(&q->conditions, ")");
    return rc;
}

int prov_query_where(prov_query *query, const char *condition)
{
    return parse(query, condition, read_condition,
                 "a comparison such as '=' or '<', 'and' or 'or'; quote a value that holds spaces");
}

int prov_query_compare(prov_query *query, const char *field, const char *relation, const char *json)
{
    prov__buffer text = {0};
    json_t *value = NULL;
    char *bytes = NULL;
    int rc = query && field && relation && json ? prov_json_parse(&value, json, "the value")
                                                : prov__fail_null();

    if (rc == PROV_OK && (json_is_array(value) || json_is_object(value)))
        rc = prov__fail(PROV_EINVAL,
                        "a query compares with a string, a number, true, false or null");
    if (rc == PROV_OK)
        prov__buffer_printf(&text, "%s %s ", field, relation);
    if (rc == PROV_OK && json_is_string(value) && !prov__value_big_integer(value)) {
        prov__buffer_text(&text, "\"");
        for (const char *at = json_string_value(value); *at; at++)
            prov__buffer_printf(&text, strchr("\"\\", *at) ? "\\%c" : "%c", *at);
        prov__buffer_text(&text, "\"");
    } else if (rc == PROV_OK) {
        rc = prov__value_print(&text, value, 0);
    }
    if (rc == PROV_OK && (rc = prov__buffer_take(&bytes, &text)) == PROV_OK)
        rc = prov_query_where(query, bytes);
    prov__buffer_clear(&text);
    json_decref(value);
    free(bytes);
    return query ? prov__failure_keep(&query->failure, rc) : rc;
}

static int read_column(prov_query *q, prov__parser *p)
{
    const char *start = p->at += strspn(p->at, " \t\n");
    prov__field field;
    char *name = NULL;
    bool quoted;
    int rc = prov__parse_field(&field, p, 0);
    size_t length = (size_t)(p->at - start);

    if (rc == PROV_OK) {
        prov__buffer_text(&q->columns, ", ");
        prov__field_json(&q->columns, &field);
        rc = prov__parse_take(p, "as")
                 ? (p->at += strspn(p->at, " "), prov__parse_word(&name, &quoted, p, " ,"))
                 : prov__string_printf(&name, "%.*s", (int)length, start);
    }
    if (rc == PROV_OK && (q->names.count == COLUMNS_MAX || prov__strings_contain(&q->names, name)))
        rc = prov__parse_fail(
            p, start, "a query has at most %d columns, each with a name of its own", COLUMNS_MAX);
    prov__buffer_clear(&field.sql);
    if (rc < 0)
        free(name);
    return rc < 0 ? rc : prov__strings_adopt(&q->names, name);
}

static int read_columns(prov_query *q, prov__parser *p)
{
    int rc;

    while ((rc = read_column(q, p)) == PROV_OK && prov__parse_take(p, ","))
        continue;
    return rc;
}

int prov_query_select(prov_query *query, const char *fields)
{
    return parse(query, fields, read_columns, "a comma, or 'as NAME'");
}

static int read_order(prov_query *q, prov__parser *p)
{
    prov__field field;
    int rc;

    do {
        if ((rc = prov__parse_field(&field, p, 0)) == PROV_OK) {
            prov__field_scalar(&q->order, &field);
            prov__buffer_text(&q->order, prov__parse_take(p, "desc") ? " DESC, " : " NULLS LAST, ");
        }
        prov__buffer_clear(&field.sql);
    } while (rc == PROV_OK && prov__parse_take(p, ","));
    return rc;
}

int prov_query_sort(prov_query *query, const char *fields)
{
    return parse(query, fields, read_order, "a comma, or 'desc'");
}

int prov_query_page(prov_query *query, int64_t offset, int64_t limit)
{
    if (!query)
        return prov__fail_null();
    query->offset = offset;
    query->limit = limit;
    return offset < 0 || limit < 0
               ? prov__failure_keep(
                     &query->failure,
                     prov__fail(PROV_EINVAL, "a query's offset and limit are not negative"))
               : PROV_OK;
}

/* The values that no column of this run uses must still have their places. */
static int start(prov__rows *rows, prov_query *q, bool with_columns)
{
    prov__arg *args = calloc(q->values.count + 2, sizeof *args);
    prov__buffer sql = {0};
    int rc = prov__failure_raise(&q->failure);

    *rows = (prov__rows){.owned = true};
    prov__buffer_printf(
        &sql,
        "SELECT n0.id%s FROM node AS n0 WHERE 1%s ORDER BY %sn0.id LIMIT ?%zu OFFSET %" PRId64,
        with_columns && q->columns.bytes ? q->columns.bytes : "",
        q->conditions.bytes ? q->conditions.bytes : "", q->order.bytes ? q->order.bytes : "",
        q->values.count + 1, q->offset);
    if (rc == PROV_OK &&
        (!args || sql.failed || q->columns.failed || q->conditions.failed || q->order.failed))
        rc = prov__fail_memory();
    if (rc == PROV_OK && args) {
        for (size_t i = 0; i < q->values.count; i++)
            args[i] = arg_text(q->values.items[i]);
        args[q->values.count] = arg_int(q->limit ? q->limit : -1);
        *rows = prov__query_once(PROV__DB(q->store), sql.bytes, args);
    }
    if (rows->error == PROV_EIO && strstr(prov_error_message(), "stack overflow"))
        rc = prov__fail(PROV_ELIMIT, "the query nests too deeply for SQLite; divide it");
    prov__buffer_clear(&sql);
    free(args);
    return rc;
}

static int hand_row(json_t *row, int rc, prov_row_fn *visit, void *context)
{
    char *text;

    if ((rc = prov__value_hand_over(&text, row, rc)) == PROV_OK)
        rc = visit(text, context);
    free(text);
    return rc;
}

int prov_query_each_row(prov_query *query, prov_row_fn *visit, void *context)
{
    prov__rows rows;
    int rc;

    if (!query || !visit)
        return prov__fail_null();
    if (query->names.count == 0)
        (void)prov_query_select(query, "id, type, process_type, label");
    for (rc = start(&rows, query, true); rc == PROV_OK && (rc = prov__next(&rows)) > 0;) {
        json_t *row = json_object(), *value;

        rc = PROV_OK;
        for (size_t i = 0; i < query->names.count && rc == PROV_OK; i++) {
            const char *text = prov__column_text(&rows, (int)i + 1);

            /* A file that is not text has no value. */
            if ((rc = prov_json_parse(&value, text ? text : "null", NULL)) != PROV_ENOMEM)
                rc = prov__value_set(row, query->names.items[i], value ? value : json_null());
        }
        rc = hand_row(row, rc, visit, context);
    }
    prov__finish(&rows);
    return rc;
}

int prov_query_each_node(prov_query *query, prov_node_fn *visit, void *context)
{
    prov__ids ids = {0};
    prov__rows rows;
    int rc;

    if (!query || !visit)
        return prov__fail_null();
    for (rc = start(&rows, query, false); rc == PROV_OK && (rc = prov__next(&rows)) > 0;)
        rc = prov__ids_add(&ids, prov__column_int(&rows, 0));
    prov__finish(&rows);
    if (rc == PROV_OK)
        rc = prov__nodes_visit(query->store, &ids, visit, context);
    prov__ids_clear(&ids);
    return rc;
}

/* ---- Users' own SQL ---- */

static int allow_reading(void *unused, int action, const char *a, const char *b, const char *c,
                         const char *d)
{
    (void)unused, (void)b, (void)c, (void)d;
    /* The last is how SQLite sets up json_each(). */
    return action == SQLITE_SELECT || action == SQLITE_READ || action == SQLITE_FUNCTION ||
                   action == SQLITE_RECURSIVE ||
                   (action == SQLITE_UPDATE && strcmp(a, "sqlite_master") == 0)
               ? SQLITE_OK
               : SQLITE_DENY;
}

int prov_store_sql(prov_store *store, const char *sql, prov_row_fn *visit, void *context)
{
    prov__parser place = {.text = sql};
    prov__rows rows = {.owned = true};
    const char *rest = NULL;
    sqlite3 *handle;
    int code, rc = PROV_OK;

    if (!store || !sql || !visit)
        return prov__fail_null();
    handle = (rows.db = PROV__DB(store))->handle;
    sqlite3_set_authorizer(handle, allow_reading, NULL);
    code = sqlite3_prepare_v2(handle, sql, -1, &rows.statement, &rest);
    if (code == SQLITE_ERROR)
        rc = prov__parse_fail(
            &place, sql + (sqlite3_error_offset(handle) > 0 ? sqlite3_error_offset(handle) : 0),
            "%s", sqlite3_errmsg(handle));
    else if (code != SQLITE_OK && code != SQLITE_AUTH)
        rc = prov__db_fail(rows.db, code);
    else if (!rows.statement || !sqlite3_stmt_readonly(rows.statement) ||
             rest[strspn(rest, " \t\n;")])
        rc = prov__fail(PROV_EINVAL, "a query can only read; give one SELECT");
    sqlite3_set_authorizer(handle, NULL, NULL);
    while (rc == PROV_OK && (rc = prov__next(&rows)) > 0)
        rc = hand_row(prov__row_value(&rows), PROV_OK, visit, context);
    prov__finish(&rows);
    return rc;
}
