/* The command table and the parser: for main() and the commands that describe other commands. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "cli.h"

extern const cli_command *const cli_commands[]; /* in order of name; ends with NULL */
extern const cli_group cli_global_group;

const char *cli_purpose_title(cli_purpose purpose);

/* The command that `words`, which ends with NULL, begins with, or NULL. */
const cli_command *cli_find_command(const char *const *words);

/* How many words a command's name has. */
size_t cli_name_words(const cli_command *command);

/* The second word of a command's name if the first is `family`; else NULL. */
const char *cli_subcommand(const cli_command *command, const char *family);

/* Whether `word` begins the name of some two-word command. */
bool cli_is_family(const char *word);

/* Explain why `words` begins with no command. Returns CLI_EUSAGE. */
int cli_unknown_command(const char *const *words);

/* The option at `index` among a command's own, its groups' and the global ones; NULL past the end.
 * A NULL command has only the global ones. */
const cli_option *cli_option_at(const cli_command *command, size_t index);
const cli_option *cli_find_option(const cli_command *command, const char *name, size_t length);
const cli_option *cli_find_letter(const cli_command *command, char letter);

size_t cli_argument_count(const cli_command *command);
size_t cli_example_count(const cli_command *command);

/* The declaration that covers the argument at `position`, or NULL if there are too many. */
const cli_argument *cli_argument_at(const cli_command *command, size_t position);

/* Read the words after "prov" into a zeroed `call`, which borrows them; cli_call_release() follows
 * even a failure. Where no command is named, call->command stays NULL and the words from there on
 * are the arguments. */
int cli_parse(cli_call *call, const char *const *words);
void cli_call_release(cli_call *call);

/* Check the number and choices of the arguments, and that --json applies. */
int cli_check(const cli_call *call);

/* Help on the command or family that `words` names, or on prov if it is empty. */
int cli_print_help(const char *const *words);
void cli_print_command_help(const cli_command *command);
void cli_print_manual(void);

/* These give text to free(): "prov cat [OPTION]... NODE [NAME]", "-i, --in PATH", and an option's
 * help with its choices. */
char *cli_synopsis(const cli_command *command);
char *cli_option_term(const cli_option *option);
char *cli_option_help(const cli_option *option);

#endif
