/* Printing a JSON value as an indented tree, for people. */
#ifndef CLI_PRINT_TREE_H
#define CLI_PRINT_TREE_H

#include <stddef.h>

#include <prov/json.h>

/* Print the members of an object or array, each after its key or index. */
void cli_print_tree(const json_t *value, size_t indent);

#endif
