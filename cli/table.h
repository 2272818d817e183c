/* Looking things up in the table of commands, which the build collects from commands/.
 *
 * A family is the first word of some two-word commands, such as "computer". */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "command.h"

/* Every command, in order of name. The list ends with NULL. */
extern const cli_command *const cli_commands[];

/* The options that every command takes. */
extern const cli_group cli_global_group;

/* The heading of a purpose in help; NULL for CLI_HIDDEN. */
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
 * Here and in the next two functions, a NULL command has only the global options. */
const cli_option *cli_option_at(const cli_command *command, size_t index);

/* The option whose long name is the first `length` bytes of `name`, or NULL. */
const cli_option *cli_find_option(const cli_command *command, const char *name, size_t length);

/* The option that has this letter, or NULL. */
const cli_option *cli_find_letter(const cli_command *command, char letter);

/* How many arguments a command declares. */
size_t cli_argument_count(const cli_command *command);

/* How many examples a command has. */
size_t cli_example_count(const cli_command *command);

/* The declaration that covers the argument at `position`, or NULL if there are too many. */
const cli_argument *cli_argument_at(const cli_command *command, size_t position);

#endif
