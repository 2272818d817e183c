/* The plugins that this program knows. The list only grows, and nothing is ever unloaded. */
#ifndef PROV__PROCESS_REGISTRY_H
#define PROV__PROCESS_REGISTRY_H

#include "process/plugin.h"

/* The tables of the built-in plugins, which the next layer defines. The list ends with NULL. */
extern const prov_plugin *const prov__builtin_plugins[];

/* Finds a plugin, and loads its file from PROV_PLUGIN_PATH if need be. A `kind` of 0 is any. */
int prov__plugin_find(const prov__plugin **out, prov_plugin_kind kind, const char *name);

/* Adds the plugins that a shared library exports. */
int prov__plugin_load(const char *path);

/* Gives the newest plugin. Those that follow it never change, so they can be read with no lock. */
int prov__plugins(const prov__plugin **out);

/* Such as "parser". */
const char *prov__plugin_kind_name(unsigned kind);

#endif
