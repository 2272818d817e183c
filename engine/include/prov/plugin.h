/* Plugins: tables that teach prov a data type, a simulation code, a scheduler or a transport.
 * docs/plugins.md is the guide. Tables only ever grow at their ends, and all but the fields marked
 * "required" may be left out. A table and all that it points to must never be freed. */
#ifndef PROV_PLUGIN_H
#define PROV_PLUGIN_H

#include <prov/process.h>

#define PROV_PLUGIN_INTERFACE 1

PROV_BEGIN_DECLS

typedef enum prov_plugin_kind {
    PROV_PLUGIN_DATA_TYPE = 1,
    PROV_PLUGIN_CALCULATION = 2,
    PROV_PLUGIN_PARSER = 3,
    PROV_PLUGIN_WORKFLOW = 4,
    PROV_PLUGIN_SCHEDULER = 5,
    PROV_PLUGIN_TRANSPORT = 6
} prov_plugin_kind;

/* The start of every table. This struct never grows. */
typedef struct prov_plugin {
    uint32_t size; /* of the whole table */
    uint32_t kind;
    const char *name; /* letters, digits and "_.+-"; up to its first dot, the name of its file */
    const char *summary;
} prov_plugin;

#define PROV_DATA_TYPE(name, summary)                                                              \
    {                                                                                              \
        sizeof(prov_data_type), PROV_PLUGIN_DATA_TYPE, name, summary                               \
    }
#define PROV_CALCULATION_TYPE(name, summary)                                                       \
    {                                                                                              \
        sizeof(prov_calculation_type), PROV_PLUGIN_CALCULATION, name, summary                      \
    }
#define PROV_PARSER(name, summary)                                                                 \
    {                                                                                              \
        sizeof(prov_parser), PROV_PLUGIN_PARSER, name, summary                                     \
    }
#define PROV_WORKFLOW_TYPE(name, summary)                                                          \
    {                                                                                              \
        sizeof(prov_workflow_type), PROV_PLUGIN_WORKFLOW, name, summary                            \
    }
#define PROV_SCHEDULER(name, summary)                                                              \
    {                                                                                              \
        sizeof(prov_scheduler), PROV_PLUGIN_SCHEDULER, name, summary                               \
    }
#define PROV_TRANSPORT(name, summary)                                                              \
    {                                                                                              \
        sizeof(prov_transport), PROV_PLUGIN_TRANSPORT, name, summary                               \
    }

/* Governs the nodes whose type is "data." and its name. */
typedef struct prov_data_type {
    prov_plugin plugin;
    const char *const *ignored_attributes; /* ends with NULL */
    /* Gives JSON from malloc() to add to the hash of a node that is about to be stored. */
    int (*hash_extra)(char **json, prov_node *node);
    /* Makes a node from what a user wrote for an input: JSON, in which a string is often a path. */
    int (*from_json)(prov_node **out, prov_store *store, const char *json);
} prov_data_type;

enum {
    PROV_PORT_OPTIONAL = 1,
    PROV_PORT_NAMESPACE = 2 /* stands for any number of labels NAME__MEMBER */
};

/* A declared input or output. A list ends with a NULL name. This struct never grows. */
typedef struct prov_port {
    const char *name;
    const char *type; /* such as "data.float"; NULL for any */
    const char *help;
    const char *default_json; /* used if the input is not given */
    uint64_t flags;           /* PROV_PORT_* bits */
} prov_port;

/* Besides those that it declares, it has the input "code" and the outputs "retrieved" and
 * "remote_folder". Its own exit statuses start at 200. */
typedef struct prov_calculation_type {
    prov_plugin plugin;
    int64_t cache_version; /* raise it, and the code runs again */
    const prov_port *inputs, *outputs;
    const prov_exit_code *exit_codes;
    int (*prepare)(prov_process *job); /* required: describes the run with prov_job_*() */
    const char *parser;                /* required: a parser's name */
    prov_accept_fn *accept;
} prov_calculation_type;

typedef struct prov_parser {
    prov_plugin plugin;
    int64_t cache_version; /* raise it, and stored files are parsed again */
    /* Required: sets the job's outputs from the folder `retrieved`. Returns as a prov_body_fn. */
    int (*parse)(prov_process *job, prov_node *retrieved);
} prov_parser;

typedef struct prov_workflow_type {
    prov_plugin plugin;
    const prov_port *inputs, *outputs;
    const prov_exit_code *exit_codes;
    prov_body_fn *run; /* required */
} prov_workflow_type;

/* A computer, as schedulers and transports see it. */
typedef struct prov_site prov_site;

/* All required. Each must be safe to repeat. Text that they give is from malloc(). */
typedef struct prov_transport {
    prov_plugin plugin;
    /* Runs a POSIX shell line there. Gives its status, and both its output streams. */
    int (*run)(int *status, char **output, prov_site *site, const char *line);
    /* Copies what a local folder holds into one there, making that if need be. */
    int (*put)(prov_site *site, const char *local, const char *remote);
    /* Copies what matches the shell patterns in a folder there to a local one, keeping paths. */
    int (*get)(prov_site *site, const char *remote, const char *const *patterns, const char *local);
} prov_transport;

/* All required. */
typedef struct prov_scheduler {
    prov_plugin plugin;
    /* Starts the bash script `script` in `folder`, given the job's options as JSON. Called again
     * for the same folder, it gives the same id and starts nothing. */
    int (*submit)(char **id, prov_site *site, const char *folder, const char *script,
                  const char *options);
    int (*poll)(bool *ended, prov_site *site, const char *folder, const char *id);
} prov_scheduler;

/* In a shared object, offers its tables: PROV_EXPORT_PLUGINS(&first.plugin, &second.plugin); */
#ifdef __cplusplus
#define PROV_PLUGIN_SYMBOL extern "C" PROV_API
#else
#define PROV_PLUGIN_SYMBOL PROV_API
#endif
#define PROV_EXPORT_PLUGINS(...)                                                                   \
    PROV_PLUGIN_SYMBOL const int prov_plugin_interface = PROV_PLUGIN_INTERFACE;                    \
    PROV_PLUGIN_SYMBOL const prov_plugin *const prov_plugins[] = {__VA_ARGS__, NULL}

/** Check a table and make it known to this whole program. Registering it again does nothing.
 * Ownership: the table is retained for ever.
 * Errors: PROV_EINVAL, PROV_EVERSION, PROV_EEXISTS (another has its name). Threads: any. */
PROV_API int prov_plugin_register(const prov_plugin *plugin);

/** Describe the plugins with this name, or for NULL all that are built in, registered or on
 * $PROV_PLUGIN_PATH, as a JSON array of {kind, name, summary, origin}, with what each declares:
 * cache_version, parser, inputs, outputs, exit_codes, ignored_attributes. In a list of all, a file
 * that cannot be loaded is {kind: "error", name, summary}.
 * Ownership: free *json with prov_free().
 * Errors: PROV_ENOTFOUND, PROV_EINVAL, PROV_EVERSION. Threads: any. */
PROV_API int prov_plugin_describe(char **json, const char *name);

/** The computer, as prov_computer_describe() gives it.
 * Ownership: borrowed from `site`. Errors: none. Threads: handle. */
PROV_API const char *prov_site_describe(const prov_site *site);

/** Run a shell line on the computer, with `words` (a list that ends with NULL) as $1, $2 and so on.
 * With a NULL `status`, any but 0 is an error. `output` may be NULL.
 * Ownership: free *output with prov_free(). Errors: PROV_EFAILED, the transport's. Threads: handle.
 */
PROV_API int prov_site_run(int *status, char **output, prov_site *site, const char *line,
                           const char *const *words);

PROV_END_DECLS
#endif
