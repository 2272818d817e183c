/* The options that filter nodes by process type, computer and time. */
#ifndef CLI_FILTER_H
#define CLI_FILTER_H

#include "command.h"

/* --process-type, --computer, --since and --until. Its target is a prov_filter. */
extern const cli_group cli_filter_group;

#endif
