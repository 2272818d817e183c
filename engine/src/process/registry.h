/* The plugins that this program knows. */
#ifndef PROV__PROCESS_REGISTRY_H
#define PROV__PROCESS_REGISTRY_H

#include <prov/plugin.h>

/* The one thing that this layer takes from the next: its list of tables, which ends with NULL. */
extern const prov_plugin *const prov__builtin_plugins[];

/* Our own copy of a table, at our size. */
typedef struct prov__plugin {
    union {
        prov_plugin head;
        prov_data_type data;
        prov_calculation_type calculation;
        prov_parser parser;
        prov_workflow_type workflow;
        prov_scheduler scheduler;
        prov_transport transport;
        prov_remote_type remote;
    };
    const prov_plugin *given;
    const char *origin;
    const struct prov__plugin *next;
} prov__plugin;

/* Loads its file if need be. A `kind` of 0 is any. */
int prov__plugin_find(const prov__plugin **out, prov_plugin_kind kind, const char *name);
int prov__plugin_load(const char *path);
/* The newest; those that follow it never change. */
int prov__plugins(const prov__plugin **out);
const char *prov__plugin_kind_name(unsigned kind);
int prov__data_type_apply(prov_node *node);

#endif
