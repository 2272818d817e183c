/* Saying which acceptances a calculation's result rests on. */
#ifndef CLI_KEPT_H
#define CLI_KEPT_H

#include <prov/json.h>
#include <prov/prov.h>

/* The array that prov_accept_list() gives. */
int cli_load_acceptances(json_t **out, prov_store *store);

/* An object from the UUID of each run to the acceptances that keep its result, and still stand. */
int cli_load_kept_runs(json_t **out, prov_store *store);

/* Print a line for each acceptance that the calculation was served by, or else that keeps it. */
int cli_print_acceptances_of(prov_node *calculation, const json_t *kept_runs);

#endif
