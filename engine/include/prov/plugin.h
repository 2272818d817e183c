/* Plugins: tables that teach prov a data type, a simulation code, a scheduler, a transport or a
 * remote cache.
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
    PROV_PLUGIN_TRANSPORT = 6,
    PROV_PLUGIN_REMOTE = 7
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

#define PROV_REMOTE_TYPE(name, summary)                                                            \
    {                                                                                              \
        sizeof(prov_remote_type), PROV_PLUGIN_REMOTE, name, summary                                \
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

/* All required. Text that a transport or scheduler gives is from malloc(). */
typedef struct prov_transport {
    prov_plugin plugin;
    /* Runs a POSIX shell line there, with the file `input` as its standard input, or none for -1.
     * Passes its standard output to `write`, and gives its status and its standard error. Fails
     * with PROV_EUNREACHABLE if that is worth another try, and with PROV_EIO if it is not. */
    int (*run)(int *status, char **errors, prov_site *site, const char *line, int input,
               prov_write_fn *write, void *context);
} prov_transport;

/* The numbers are stored. */
typedef enum prov_job_state {
    PROV_JOB_NO_NEWS = 0,
    PROV_JOB_QUEUED = 1,
    PROV_JOB_RUNNING = 2,
    PROV_JOB_ENDED = 3,  /* with no complaint from the scheduler */
    PROV_JOB_FAILED = 4, /* its script ended with a failure */
    PROV_JOB_OUT_OF_MEMORY = 5,
    PROV_JOB_TIME_LIMIT = 6,
    PROV_JOB_NODE_FAILURE = 7,
    PROV_JOB_CANCELLED = 8,
    PROV_JOB_UNLISTED = 9, /* the scheduler answered, and does not know of it */
    PROV_JOB_LOST = 10     /* it is gone, and no result can still appear */
} prov_job_state;

/* All required. Each fails with PROV_EBUSY if the scheduler may answer later. */
typedef struct prov_scheduler {
    prov_plugin plugin;
    /* Starts the bash script `script` in `folder`, given the job's options as JSON. Called again
     * for the same folder, it gives the same id and starts nothing. PROV_EINVAL is a refusal, and
     * promises that there is no job. */
    int (*submit)(char **id, prov_site *site, const char *folder, const char *script,
                  const char *options);
    /* Finds the states of `count` jobs in one query. With none, it checks that it could. */
    int (*poll)(prov_job_state *states, prov_site *site, const char *const *folders,
                const char *const *ids, size_t count);
    /* Stops the job of this folder, if there is one. `id` is NULL if it was never learnt. */
    int (*cancel)(prov_site *site, const char *folder, const char *id);
} prov_scheduler;

/* One object to fetch. This struct never grows. */
typedef struct prov_download {
    const char *name;     /* a relative path of letters, digits and ".-/" */
    prov_write_fn *write; /* NULL if only its size is wanted; a failure of this is the call's */
    void *context;
    int64_t size; /* to be set; -1 if there is no such object */
} prov_download;

/* Gives up to `size` bytes from `offset`; none at the end. */
typedef int prov_read_fn(size_t *got, void *bytes, size_t size, int64_t offset, void *context);
/* Visits an object, with the time when it was written. */
typedef int prov_object_fn(const char *name, int64_t size, int64_t time, void *context);

/* A place for objects, whose URLs begin with this plugin's name. prov checks all that it gives. It
 * fails with PROV_EUNREACHABLE after a bounded wait, and with PROV_EIO if it is refused. One thread
 * at a time uses a connection. All but the last two are required. */
typedef struct prov_remote_type {
    prov_plugin plugin;
    /* `settings` is a JSON object. A connection that is set is closed, even after a failure. */
    int (*open)(void **connection, const char *url, const char *settings);
    void (*close)(void *connection);
    /* Fetches several objects, side by side if it can. */
    int (*get)(void *connection, prov_download *downloads, size_t count);
    /* The object appears whole or not at all. Without `replace`, PROV_EEXISTS if it is there. */
    int (*put)(void *connection, const char *name, int64_t size, prov_read_fn *read, void *context,
               bool replace);
    /* Visits all the objects whose names begin with `folder` and "/". Give both of these, or
     * neither. */
    int (*list)(void *connection, const char *folder, prov_object_fn *visit, void *context);
    int (*remove)(void *connection, const char *name);
} prov_remote_type;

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
 * It is tried again if the connection fails, so it must be safe to repeat. With a NULL `status`,
 * any but 0 is an error. `output`, which may be NULL, is its standard output, or after a failure
 * its standard error. Ownership: free *output with prov_free(). Errors: PROV_EFAILED, the
 * transport's. Threads: handle. */
PROV_API int prov_site_run(int *status, char **output, prov_site *site, const char *line,
                           const char *const *words);

PROV_END_DECLS
#endif
