/* Printing an array of JSON objects: as JSON if the call asks for that, and else as a table. */
#ifndef CLI_PRINT_RECORDS_H
#define CLI_PRINT_RECORDS_H

#include <prov/json.h>

#include "command.h"

/* Print `records`. The table has a column for each of `keys`, which ends with NULL. */
int cli_print_records(const cli_call *call, const json_t *records, const char *const *keys);

/* The same for text that the library handed over, which is freed. */
int cli_print_listed(const cli_call *call, char *text, const char *const *keys);

#endif
