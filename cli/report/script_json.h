/* Writing JSON inside a script element of an HTML page. */
#ifndef CLI_REPORT_SCRIPT_JSON_H
#define CLI_REPORT_SCRIPT_JSON_H

#include <stdio.h>

#include <prov/json.h>

/* Write a value with every "<" escaped, so that it cannot end its element. */
void cli_write_script_json(FILE *out, const json_t *value);

#endif
