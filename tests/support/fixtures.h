/* Ready-made stores, nodes, calculations and child processes for the C tests. Each of these fails
 * the test if it cannot do its job. */
#ifndef PROV_TEST_FIXTURES_H
#define PROV_TEST_FIXTURES_H

#include <sys/types.h>

#include "support.h"

/* Open or make ./.prov. */
prov_store *open_store(void);
/* Close the store of a store_test() and open it again. */
prov_store *reopen_store(void **state);
/* A number from prov_store_stats(), such as "nodes". */
int64_t store_count(prov_store *store, const char *key);
/* Run SQL on ./.prov behind the library's back. Returns the first value of the last row, or 0. */
int64_t store_sql(const char *sql);
/* The database is sound, no row dangles, and no process is left unsealed. */
void assert_store_whole(void);

/* An unstored node of a JSON value. */
prov_node *new_value(prov_store *store, const char *json);
prov_node *stored_value(prov_store *store, const char *json);
/* Load a stored node afresh. */
prov_node *reloaded(prov_node *node);
/* The node's value, or the attribute at `path`, prints as exactly this JSON. */
void assert_value(const prov_node *node, const char *path, const char *expected);

/* "test.add": the output "sum" of the inputs "x" and "y". Its context, unless NULL, is an int that
 * counts its runs. */
int add_body(prov_process *self, void *runs);
extern const prov_function add_function;
/* A call with the inputs "x" and "y", not yet run. */
prov_process *new_call(prov_store *store, const prov_function *function, int64_t x, int64_t y);
/* Run a call whose body counts like add_body(), and tell by that whether it was served. */
bool run_hits(prov_process *call);
/* run_hits() on a new call of `function`. *node, unless `node` is NULL, is the caller's to free. */
bool call_hits(prov_node **node, prov_store *store, const prov_function *function, int64_t x);

/* Run `work` in a child process, where a failed assertion aborts. No store may be open. */
pid_t start_child(int (*work)(int argument), int argument);
/* The child's exit status, or minus the signal that ended it. */
int wait_child(pid_t child);

#endif
