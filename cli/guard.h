/* The options that guard a run against undeclared inputs. */
#ifndef CLI_GUARD_H
#define CLI_GUARD_H

#include "command.h"

/* --trace, --hermetic and those that go with them. Its target is a prov_command. */
extern const cli_group cli_guard_group;

#endif
