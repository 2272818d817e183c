/* A plugin as the registry keeps it: a copy of its table, at the size that this release knows. */
#ifndef PROV__PROCESS_PLUGIN_H
#define PROV__PROCESS_PLUGIN_H

#include <prov/plugin.h>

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
    const prov_plugin *given;        /* the table that was copied */
    const char *origin;              /* the path of its file, or words such as "built in" */
    const struct prov__plugin *next; /* the one that was added before */
} prov__plugin;

#endif
