/**
 * @file
 * Asking the graph questions.
 *
 * docs/query.md describes the language of fields and conditions.
 *
 *     prov_query_new(&query, store);
 *     prov_query_where(query, "process_type = qe.pw and exit_status = 0");
 *     prov_query_compare(query, "group", "=", "\"silicon\"");
 *     prov_query_select(query, "in.structure.cell.0.2 as half, out.energy");
 *     rc = prov_query_each_row(query, print_row, NULL);
 *     prov_query_free(query);
 *
 * A query remembers the first failure among the calls that build it, and returns that failure when
 * it is run. It is therefore enough to check the call that runs it.
 */
#ifndef PROV_QUERY_H
#define PROV_QUERY_H

#include <prov/node.h>
#include <prov/selection.h>

PROV_BEGIN_DECLS

/** A question about the nodes of a store, which is built up by several calls and then run. */
typedef struct prov_query prov_query;

/**
 * Visits a row of results. It returns 0 to go on.
 *
 * The row is a JSON object, and is borrowed for the call. The visitor must not write to the store.
 */
typedef int prov_row_fn(const char *json, void *context);

/**
 * Begin a query. Until you narrow or sort it, it gives all nodes, oldest first.
 *
 * Ownership: Free `*out` with prov_query_free().
 * Errors:    Only the common errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_query_new(prov_query **out, prov_store *store);

/**
 * Free a query.
 *
 * Ownership: Takes `query`, which may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API void prov_query_free(prov_query *query);

/* ---- Building a query ---- */

/**
 * Keep only the nodes that meet a condition, as well as the conditions that were given before.
 *
 * @param condition A condition such as "kind = data and created > 2d".
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the text is malformed. The message gives the place of the mistake.
 *            PROV_ENOTFOUND if it names a group that does not exist.
 *            PROV_ELIMIT if the query grows too large.
 *            A failure is remembered, and the query then fails to run.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_query_where(prov_query *query, const char *condition);

/**
 * Keep only the nodes that pass one comparison.
 *
 * The value is given as JSON and is never read as a condition, so it may come from a user.
 *
 * @param field A field, such as "params.a".
 * @param relation One of `=`, `!=`, `<`, `<=`, `>`, `>=` and `~`.
 * @param json A string, a number, true, false or null.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_query_where().
 *            A failure is remembered, and the query then fails to run.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_query_compare(prov_query *query, const char *field, const char *relation,
                                const char *json);

/**
 * Keep only the nodes that are now in a selection.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the selection belongs to another store handle.
 *            A failure is remembered, and the query then fails to run.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_query_within(prov_query *query, const prov_selection *nodes);

/**
 * Add columns to the rows of a query.
 *
 * @param fields Fields with commas between them. Put "as NAME" after a field to name its column.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the text is malformed. The message gives the place of the mistake.
 *            PROV_ELIMIT if the query grows too large.
 *            A failure is remembered, and the query then fails to run.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_query_select(prov_query *query, const char *fields);

/**
 * Sort the results by more fields, after any that were given before.
 *
 * @param fields Fields with commas between them. Put "desc" after a field to reverse its order.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the text is malformed. The message gives the place of the mistake.
 *            PROV_ELIMIT if the query grows too large.
 *            A failure is remembered, and the query then fails to run.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_query_sort(prov_query *query, const char *fields);

/**
 * Choose which of the results to give. This replaces an earlier choice.
 *
 * @param offset How many results to skip.
 * @param limit The most results to give, or 0 for all.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if either number is negative.
 *            A failure is remembered, and the query then fails to run.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_query_page(prov_query *query, int64_t offset, int64_t limit);

/* ---- Running a query ---- */

/**
 * Run a query, and visit its rows.
 *
 * If no columns were selected, they are `id`, `type`, `process_type` and `label`. A query that is
 * not sorted runs in constant memory.
 *
 * Ownership: Nothing is retained.
 * Errors:    The first failure of the calls that built the query.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_query_each_row(prov_query *query, prov_row_fn *visit, void *context);

/**
 * Run a query, and visit its nodes.
 *
 * All their ids are found before the first visit, so the visitor may write to the store.
 *
 * Ownership: Nothing is retained.
 * Errors:    The first failure of the calls that built the query.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_query_each_node(prov_query *query, prov_node_fn *visit, void *context);

/**
 * Run one SQL `SELECT`, and visit its rows.
 *
 * @param sql A statement over the views `nodes`, `links`, `files` and `members`.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the SQL is malformed, would write, or has several statements.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_sql(prov_store *store, const char *sql, prov_row_fn *visit, void *context);

PROV_END_DECLS
#endif
