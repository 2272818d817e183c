/* Help for a terminal, from the command table. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "command.h"

/* Print help on the command or family that `words` names, or on prov if the list is empty. */
int cli_print_help(const char *const *words);

/* Print help on one command. */
void cli_print_command_help(const cli_command *command);

#endif
