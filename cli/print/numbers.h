/* Printing an array for people. */
#ifndef CLI_PRINT_NUMBERS_H
#define CLI_PRINT_NUMBERS_H

#include <prov/json.h>

/* Print nested lists of numbers as aligned rows, with a blank line between tables. */
int cli_print_numbers(const json_t *numbers);

#endif
