/* Words of the form NAME=VALUE, read into a JSON object. */
#ifndef CLI_ASSIGNMENT_H
#define CLI_ASSIGNMENT_H

#include <prov/json.h>

#include "command.h"

/* Set NAME in `object`. VALUE is taken as JSON if it is JSON, and else as text; but one that begins
 * with a brace, a bracket or a double quote must be JSON. */
int cli_parse_assignment(json_t *object, const char *word);

/* Do so for each value of a repeated option. */
int cli_read_assignments(json_t *object, const cli_call *call, const char *option);

#endif
