/* Printing what makes two hashes differ. */
#ifndef CLI_PRINT_DIFFERENCES_H
#define CLI_PRINT_DIFFERENCES_H

#include <stddef.h>

#include <prov/json.h>

/* Print what prov_node_compare() found: its first node's side as "-", its second's as "+". */
void cli_print_differences(const json_t *differences, size_t indent);

/* Print the `lines` of one such difference. */
void cli_print_lines(const json_t *lines, size_t indent);

#endif
