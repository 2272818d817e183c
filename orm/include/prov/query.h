/* Asking the graph questions. docs/query.md has the language of fields and conditions.
 *
 *     prov_query_new(&query, store);
 *     prov_query_where(query, "process_type = qe.pw and exit_status = 0");
 *     prov_query_compare(query, "group", "=", "\"silicon\"");
 *     prov_query_select(query, "in.structure.cell.0.2 as half, out.energy");
 *     rc = prov_query_each_row(query, print_row, NULL);
 *     prov_query_free(query);
 *
 * A query remembers the first failure of those that build it, and then fails to run. */
#ifndef PROV_QUERY_H
#define PROV_QUERY_H

#include <prov/node.h>

PROV_BEGIN_DECLS

typedef struct prov_query prov_query;

/** Visits a row, as a JSON object that is borrowed for the call. It must not write to the store. */
typedef int prov_row_fn(const char *json, void *context);

/** Begin a query of all nodes, oldest first.
 * Ownership: free *out with prov_query_free(). Errors: none of its own. Threads: handle. */
PROV_API int prov_query_new(prov_query **out, prov_store *store);

/** Ownership: takes `query`. Errors: none. Threads: handle. */
PROV_API void prov_query_free(prov_query *query);

/* ---- Building. Each call adds to the earlier ones. ----
 * For every function in this group:
 * Ownership: nothing is retained.
 * Errors: PROV_EINVAL (with the place of the mistake), PROV_ENOTFOUND (a group), PROV_ELIMIT.
 * Threads: handle. */

/** Keep the nodes that meet a condition. */
PROV_API int prov_query_where(prov_query *query, const char *condition);
/** Likewise for one comparison, whose value is JSON and so needs no quoting of its own. */
PROV_API int prov_query_compare(prov_query *query, const char *field, const char *relation,
                                const char *json);
/** Add columns: fields, divided by commas, each perhaps followed by "as NAME". */
PROV_API int prov_query_select(prov_query *query, const char *fields);
/** Sort by fields, divided by commas, each perhaps followed by "desc". */
PROV_API int prov_query_sort(prov_query *query, const char *fields);
/** Pass over `offset` results, and give at most `limit`; 0 for all. */
PROV_API int prov_query_page(prov_query *query, int64_t offset, int64_t limit);

/* ---- Running, in constant memory unless it is sorted ---- */

/** Visit the rows; with no columns they are id, type, process_type and label.
 * Ownership: nothing is retained. Errors: a builder's, store errors. Threads: handle. */
PROV_API int prov_query_each_row(prov_query *query, prov_row_fn *visit, void *context);

/** Visit the nodes, whose ids are found first, so that the visitor may write.
 * Ownership: nothing is retained. Errors: a builder's, store errors. Threads: handle. */
PROV_API int prov_query_each_node(prov_query *query, prov_node_fn *visit, void *context);

/** Visit the rows of one SELECT over the views `nodes`, `links`, `files` and `members`.
 * Ownership: nothing is retained. Errors: PROV_EINVAL, store errors. Threads: handle. */
PROV_API int prov_store_sql(prov_store *store, const char *sql, prov_row_fn *visit, void *context);

PROV_END_DECLS

#endif
