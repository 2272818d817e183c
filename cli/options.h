/* Reading the options of a call, by their long names. The command must declare each option that it
 * asks for. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include <stdint.h>

#include "command.h"

/* Whether the option was given, with or without a value. */
bool cli_flag(const cli_call *call, const char *name);

/* The option's value, or NULL. */
const char *cli_value(const cli_call *call, const char *name);

/* The option's value, or `fallback`. */
const char *cli_value_or(const cli_call *call, const char *name, const char *fallback);

/* Every value of a repeated option, in the order typed. The list ends with NULL. */
const char *const *cli_values(const cli_call *call, const char *name);

/* The option's value as a whole number from `minimum` up; anything else is CLI_EUSAGE. *out is left
 * alone if the option was not given. */
int cli_integer_value(int64_t *out, const cli_call *call, const char *name, int64_t minimum);

/* The option's value as a time or an age; anything else is CLI_EUSAGE. *out is left alone if the
 * option was not given. */
int cli_time_value(int64_t *out, const cli_call *call, const char *name);

/* Whether any option of the group was given. */
bool cli_group_given(const cli_call *call, const cli_group *group);

/* Call `apply` of each of the command's groups, up to the first that fails. */
int cli_apply_groups(const cli_call *call, void *target);

#endif
