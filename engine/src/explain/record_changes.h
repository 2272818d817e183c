/* What differs between the records of two watched or traced runs with one hash. */
#ifndef PROV__EXPLAIN_RECORD_CHANGES_H
#define PROV__EXPLAIN_RECORD_CHANGES_H

#include <prov/json.h>
#include <prov/node.h>

/* Compares a stored command with the latest one before it that has its hash. Appends a difference
 * to the list for each file and variable that both used, and that is not the same. *earlier is that
 * command's id, or 0 if there is none or if either has no record. */
int prov__record_changes(json_t *differences, int64_t *earlier, prov_node *command);

#endif
