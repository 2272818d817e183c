/* Checking a plugin's table before it is registered. */
#ifndef PROV__PROCESS_PLUGIN_CHECK_H
#define PROV__PROCESS_PLUGIN_CHECK_H

#include "process/plugin.h"

/* Fails if it lacks a required field, or if a port or an exit code is malformed. `kind_name` is for
 * the message. */
int prov__plugin_check(const prov__plugin *plugin, const char *kind_name);

#endif
