/* Printing JSON, for scripts. */
#ifndef CLI_PRINT_JSON_H
#define CLI_PRINT_JSON_H

#include <stddef.h>

#include <prov/json.h>
#include <prov/prov.h>

/* Print a value with indentation, and end the line. */
int cli_print_json(const json_t *value);

/* Do so for a report: JSON text that the library handed over, which is freed. */
int cli_print_report(char *text);

/* Do so for the description of a node. */
int cli_print_node_json(prov_node *node);

/* A JSON array that is printed item by item. Start from a zeroed one. */
typedef struct cli_array {
    size_t count;
} cli_array;

/* Print the next item. */
int cli_array_add(cli_array *array, const json_t *item);

/* Close the array. */
void cli_array_finish(const cli_array *array);

#endif
