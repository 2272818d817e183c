/* Turning a command line into a cli_call. */
#ifndef CLI_PARSE_H
#define CLI_PARSE_H

#include "command.h"

/* Read the words after "prov" into a zeroed `call`, which borrows them. cli_call_release() must
 * follow, even after a failure. If no command is named, call->command stays NULL, and the words from
 * the first that is no option are the arguments. */
int cli_parse(cli_call *call, const char *const *words);

/* Check the number and choices of a command's arguments, and that --json applies. */
int cli_check(const cli_call *call);

/* Close the call's store, and free what cli_parse() allocated. */
void cli_call_release(cli_call *call);

#endif
