/**
 * @file
 * Writing plugins.
 *
 * A plugin is a table that teaches prov a data type, a simulation code, a parser, a workflow, a
 * scheduler, a transport or a kind of remote. docs/plugins.md is the guide.
 *
 * A field of a table may be left out unless it is marked as required. Tables only ever grow at
 * their ends, so a plugin keeps working with later releases. Never free a table, or anything that
 * it points to.
 *
 * Unless its comment says otherwise, a function in a table returns PROV_OK, or fails with
 * prov_error_set().
 */
#ifndef PROV_PLUGIN_H
#define PROV_PLUGIN_H

#include <prov/process.h>

/** The version of the interface between prov and a plugin's shared object. */
#define PROV_PLUGIN_INTERFACE 1

PROV_BEGIN_DECLS

/** Which table a prov_plugin is the start of. */
typedef enum prov_plugin_kind {
    PROV_PLUGIN_DATA_TYPE = 1,   /**< The table is a prov_data_type. */
    PROV_PLUGIN_CALCULATION = 2, /**< The table is a prov_calculation_type. */
    PROV_PLUGIN_PARSER = 3,      /**< The table is a prov_parser. */
    PROV_PLUGIN_WORKFLOW = 4,    /**< The table is a prov_workflow_type. */
    PROV_PLUGIN_SCHEDULER = 5,   /**< The table is a prov_scheduler. */
    PROV_PLUGIN_TRANSPORT = 6,   /**< The table is a prov_transport. */
    PROV_PLUGIN_REMOTE = 7       /**< The table is a prov_remote_type. */
} prov_plugin_kind;

/**
 * The start of every table. Fill it with the table's macro, such as PROV_PARSER().
 *
 * This struct never grows.
 */
typedef struct prov_plugin {
    /** The size of the whole table. */
    uint32_t size;

    /** A prov_plugin_kind. */
    uint32_t kind;

    /**
     * The plugin's name. It is made of letters, digits and the characters `_.+-`. The part before
     * its first dot names its file, so prov looks for "sum.add" in `sum.so`.
     */
    const char *name;

    /** What the plugin does, in one line. */
    const char *summary;
} prov_plugin;

/** The first initialiser of a prov_data_type. */
#define PROV_DATA_TYPE(name, summary)                                                              \
    {                                                                                              \
        sizeof(prov_data_type), PROV_PLUGIN_DATA_TYPE, name, summary                               \
    }

/** The first initialiser of a prov_calculation_type. */
#define PROV_CALCULATION_TYPE(name, summary)                                                       \
    {                                                                                              \
        sizeof(prov_calculation_type), PROV_PLUGIN_CALCULATION, name, summary                      \
    }

/** The first initialiser of a prov_parser. */
#define PROV_PARSER(name, summary)                                                                 \
    {                                                                                              \
        sizeof(prov_parser), PROV_PLUGIN_PARSER, name, summary                                     \
    }

/** The first initialiser of a prov_workflow_type. */
#define PROV_WORKFLOW_TYPE(name, summary)                                                          \
    {                                                                                              \
        sizeof(prov_workflow_type), PROV_PLUGIN_WORKFLOW, name, summary                            \
    }

/** The first initialiser of a prov_scheduler. */
#define PROV_SCHEDULER(name, summary)                                                              \
    {                                                                                              \
        sizeof(prov_scheduler), PROV_PLUGIN_SCHEDULER, name, summary                               \
    }

/** The first initialiser of a prov_transport. */
#define PROV_TRANSPORT(name, summary)                                                              \
    {                                                                                              \
        sizeof(prov_transport), PROV_PLUGIN_TRANSPORT, name, summary                               \
    }

/** The first initialiser of a prov_remote_type. */
#define PROV_REMOTE_TYPE(name, summary)                                                            \
    {                                                                                              \
        sizeof(prov_remote_type), PROV_PLUGIN_REMOTE, name, summary                                \
    }

/** A data type. It governs the nodes whose type is "data." followed by the plugin's name. */
typedef struct prov_data_type {
    /** The start of the table, from PROV_DATA_TYPE(). */
    prov_plugin plugin;

    /** The attributes that are kept out of the hash. The list ends with NULL. */
    const char *const *ignored_attributes;

    /**
     * Gives more to hash for a node that is about to be stored. It sets `*json` to text from
     * `malloc()`, which prov frees.
     */
    int (*hash_extra)(char **json, prov_node *node);

    /**
     * Makes a node from the JSON that a user wrote for an input. A string there is often the path
     * of a file. prov frees the node.
     */
    int (*from_json)(prov_node **out, prov_store *store, const char *json);
} prov_data_type;

/** Flags for prov_port. */
enum {
    /** The input or output may be left out. */
    PROV_PORT_OPTIONAL = 1,

    /** The port stands for any number of labels of the form `NAME__MEMBER`. */
    PROV_PORT_NAMESPACE = 2
};

/**
 * An input or output that a plugin declares.
 *
 * A list of ports ends with one whose name is NULL. This struct never grows.
 */
typedef struct prov_port {
    /** The label of its link. */
    const char *name;

    /** The type that its node must have, such as "data.float". NULL allows any type. */
    const char *type;

    /** What it is, in one line. */
    const char *help;

    /** The value of an input that is not given, as JSON. NULL means that it has no default. */
    const char *default_json;

    /** Any of the `PROV_PORT_` flags. */
    uint64_t flags;
} prov_port;

/**
 * A calculation that runs a code as a job.
 *
 * Besides the ports that it declares, it has the input "code" and the outputs "retrieved" and
 * "remote_folder".
 */
typedef struct prov_calculation_type {
    /** The start of the table, from PROV_CALCULATION_TYPE(). */
    prov_plugin plugin;

    /** Raise this number to retire old results, so that the code runs again. */
    int64_t cache_version;

    /** Its inputs. */
    const prov_port *inputs;

    /** Its outputs. */
    const prov_port *outputs;

    /** The failures that it declares. Their statuses must be 200 or more. */
    const prov_exit_code *exit_codes;

    /**
     * Describes the run, with prov_job_write(), prov_job_copy(), prov_job_command() and
     * prov_job_retrieve(). It must depend on the inputs alone. Required.
     */
    int (*prepare)(prov_process *job);

    /** The name of the parser plugin that reads the results. Required. */
    const char *parser;

    /** Can turn down a source that would otherwise be served. */
    prov_accept_fn *accept;
} prov_calculation_type;

/** A parser, which turns the files of a job into its outputs. */
typedef struct prov_parser {
    /** The start of the table, from PROV_PARSER(). */
    prov_plugin plugin;

    /** Raise this number to have the stored files parsed again, without running the code. */
    int64_t cache_version;

    /**
     * Sets the job's outputs from the folder node `retrieved`, which is borrowed for the call. It
     * returns what a prov_body_fn returns. Required.
     */
    int (*parse)(prov_process *job, prov_node *retrieved);
} prov_parser;

/** A workflow that can be launched by name. */
typedef struct prov_workflow_type {
    /** The start of the table, from PROV_WORKFLOW_TYPE(). */
    prov_plugin plugin;

    /** Its inputs. */
    const prov_port *inputs;

    /** Its outputs. */
    const prov_port *outputs;

    /** The failures that it declares. */
    const prov_exit_code *exit_codes;

    /** Its body. Required. */
    prov_body_fn *run;
} prov_workflow_type;

/** A computer, as a scheduler or a transport sees it. It is borrowed for the call. */
typedef struct prov_site prov_site;

/** A transport, which runs shell lines on a computer. */
typedef struct prov_transport {
    /** The start of the table, from PROV_TRANSPORT(). */
    prov_plugin plugin;

    /**
     * Runs a POSIX shell line on the computer. Required.
     *
     * The line reads the file descriptor `input` as its standard input, or nothing if that is -1.
     * Its standard output is passed to `write`. The function sets `*status` to the line's exit
     * status, and `*errors` to its standard error, as text from `malloc()` that prov frees.
     *
     * It fails with PROV_EUNREACHABLE if another try might succeed, and with PROV_EIO if not.
     */
    int (*run)(int *status, char **errors, prov_site *site, const char *line, int input,
               prov_write_fn *write, void *context);
} prov_transport;

/** What a scheduler knows of a job. These numbers are kept in stores, so they never change. */
typedef enum prov_job_state {
    PROV_JOB_NO_NEWS = 0,       /**< Nothing was learnt, so the last known state stands. */
    PROV_JOB_QUEUED = 1,        /**< It is waiting to start. */
    PROV_JOB_RUNNING = 2,       /**< It is running. */
    PROV_JOB_ENDED = 3,         /**< It ended, and the scheduler has no complaint. */
    PROV_JOB_FAILED = 4,        /**< Its script ended with a failure. */
    PROV_JOB_OUT_OF_MEMORY = 5, /**< It ran out of memory. */
    PROV_JOB_TIME_LIMIT = 6,    /**< It reached its time limit. */
    PROV_JOB_NODE_FAILURE = 7,  /**< It lost its compute node, or was preempted. */
    PROV_JOB_CANCELLED = 8,     /**< It was cancelled. */
    PROV_JOB_UNLISTED = 9,      /**< The scheduler answered, and does not know the job. */
    PROV_JOB_LOST = 10          /**< It is gone, and no result can still appear. */
} prov_job_state;

/** The size of the `reason` of a prov_job_report, with its NUL. */
#define PROV_JOB_REASON_SIZE 123

/** The state of a job, and why it is in that state. This struct never grows. Since 1.1. */
typedef struct prov_job_report {
    /** The job's state. */
    prov_job_state state;

    /** True if the job is queued, and waiting alone will not start it. */
    bool is_stuck;

    /** Why the job is queued, or why there is no news of it, in UTF-8. It may be empty. */
    char reason[PROV_JOB_REASON_SIZE];
} prov_job_report;

/**
 * A scheduler, which starts, follows and cancels jobs.
 *
 * `submit`, `poll` and `cancel` are required. Each function fails with PROV_EBUSY if the scheduler
 * may answer later.
 */
typedef struct prov_scheduler {
    /** The start of the table, from PROV_SCHEDULER(). */
    prov_plugin plugin;

    /**
     * Starts the bash script `script` in `folder`. `options` is the job's options, as JSON.
     *
     * It sets `*id` to the job's id, as text from `malloc()` that prov frees. If it is called again
     * for the same folder, it must give the same id and start nothing.
     *
     * PROV_EINVAL means that the scheduler refused the job, and promises that no job exists.
     * PROV_ELIMIT promises the same, but means that there will be room once other jobs have ended.
     */
    int (*submit)(char **id, prov_site *site, const char *folder, const char *script,
                  const char *options);

    /**
     * Finds the states of `count` jobs in one query. `states`, `folders` and `ids` have an item for
     * each job. If `count` is 0, it only checks that the scheduler answers.
     */
    int (*poll)(prov_job_state *states, prov_site *site, const char *const *folders,
                const char *const *ids, size_t count);

    /**
     * Stops the job of this folder, if there is one, and fails unless it has stopped. `id` is NULL
     * if prov never learnt it, or if all the tasks of an array are meant.
     */
    int (*cancel)(prov_site *site, const char *folder, const char *id);

    /**
     * Does what `poll` does, and gives reasons too. The reports start zeroed. If the scheduler has
     * this function, prov follows jobs with it. Since 1.1.
     */
    int (*report)(prov_job_report *reports, prov_site *site, const char *const *folders,
                  const char *const *ids, size_t count);

    /**
     * Does what `submit` does, for an array of two or more `tasks`. Give both this function and
     * `array_limit`, or neither. Since 1.1.
     *
     * Each task runs `script` with its number, counted from 0, as the argument. The id of a task is
     * `*id`, an underscore and that number, and its folder is `folder`.
     *
     * After PROV_EINVAL or PROV_ELIMIT, prov submits the tasks in another way. So no later call for
     * the same folder may start them.
     */
    int (*submit_array)(char **id, prov_site *site, const char *folder, const char *script,
                        const char *options, size_t tasks);

    /** Finds the most tasks that an array may have. Below 2, prov makes no arrays. Since 1.1. */
    int (*array_limit)(size_t *out, prov_site *site);

    /**
     * Bash text that prepares a job's environment for this scheduler. It may be NULL. Since 1.1.
     *
     * It runs before the job's variables are set, and again after its modules are loaded. It also
     * runs where programs are identified. `$prov_packed_threads` is empty, unless the job shares
     * its allocation with others. It is then the number of threads that are the job's own.
     */
    const char *job_setup;
} prov_scheduler;

/** One object to fetch from a remote. This struct never grows. */
typedef struct prov_download {
    /** The object's name. It is a relative path of letters, digits and the characters `.-/`. */
    const char *name;

    /**
     * Receives the object's bytes. It is NULL if only the size is wanted. If it fails, the whole
     * fetch fails with its error.
     */
    prov_write_fn *write;

    /** Is passed to `write`. */
    void *context;

    /** The plugin sets this to the object's size in bytes, or to -1 if there is no such object. */
    int64_t size;
} prov_download;

/**
 * Reads up to `size` bytes of an object into `bytes`, starting at `offset`.
 *
 * It sets `*got` to the number of bytes that it read, which is 0 at the end of the object. It
 * returns PROV_OK or an error code.
 */
typedef int prov_read_fn(size_t *got, void *bytes, size_t size, int64_t offset, void *context);

/** Visits an object on a remote. `time` is when it was written. It returns 0 to go on. */
typedef int prov_object_fn(const char *name, int64_t size, int64_t time, void *context);

/**
 * A kind of remote: a place that keeps named objects. It serves the URLs whose scheme is the
 * plugin's name.
 *
 * The plugin need not check what it fetches, because prov does. A function fails with
 * PROV_EUNREACHABLE if the remote does not answer within a bounded time, and with PROV_EIO if the
 * remote refuses. Only one thread at a time uses a connection.
 */
typedef struct prov_remote_type {
    /** The start of the table, from PROV_REMOTE_TYPE(). */
    prov_plugin plugin;

    /**
     * Opens a connection. `settings` is a JSON object. If the function sets `*connection`, prov
     * closes that later, even if the function fails. Required.
     */
    int (*open)(void **connection, const char *url, const char *settings);

    /** Closes a connection, and frees it. Required. */
    void (*close)(void *connection);

    /** Fetches `count` objects, side by side if it can. Required. */
    int (*get)(void *connection, prov_download *downloads, size_t count);

    /**
     * Writes an object of `size` bytes, which it gets from `read`. The object must appear whole or
     * not at all. Unless `replace` is true, the function fails with PROV_EEXISTS if the object is
     * there already. Required.
     */
    int (*put)(void *connection, const char *name, int64_t size, prov_read_fn *read, void *context,
               bool replace);

    /**
     * Visits every object whose name begins with `folder` and a slash. Give both this function and
     * `remove`, or neither.
     */
    int (*list)(void *connection, const char *folder, prov_object_fn *visit, void *context);

    /** Removes an object. */
    int (*remove)(void *connection, const char *name);
} prov_remote_type;

#ifdef __cplusplus
/** Exports a symbol from a plugin's shared object, with C linkage. */
#define PROV_PLUGIN_SYMBOL extern "C" PROV_API
#else
#define PROV_PLUGIN_SYMBOL PROV_API
#endif

/**
 * Offers the tables of a shared object to prov. Write it once, outside any function:
 *
 *     PROV_EXPORT_PLUGINS(&first.plugin, &second.plugin);
 */
#define PROV_EXPORT_PLUGINS(...)                                                                   \
    PROV_PLUGIN_SYMBOL const int prov_plugin_interface = PROV_PLUGIN_INTERFACE;                    \
    PROV_PLUGIN_SYMBOL const prov_plugin *const prov_plugins[] = {__VA_ARGS__, NULL}

/**
 * Check a table, and make it known to this whole program.
 *
 * Registering the same table again does nothing.
 *
 * Ownership: The table is retained until the program ends.
 * Errors:    PROV_EINVAL if the table is malformed or lacks a required field.
 *            PROV_EVERSION if it needs a newer release.
 *            PROV_EEXISTS if another plugin of its kind has its name.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_plugin_register(const prov_plugin *plugin);

/**
 * Describe plugins.
 *
 * The result is a JSON array of objects with the members `kind`, `name`, `summary` and `origin`.
 * Each also has whichever of these its plugin declares: `cache_version`, `parser`, `inputs`,
 * `outputs`, `exit_codes` and `ignored_attributes`.
 *
 * In a list of all plugins, a file that cannot be loaded appears with the kind "error", a `name`
 * and a `summary`.
 *
 * @param name Describe the plugins that have this name. NULL means all that are built in,
 *     registered, or in a folder of `$PROV_PLUGIN_PATH`.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if no plugin has the name.
 *            PROV_EINVAL if the plugin's file cannot be used.
 *            PROV_EVERSION if that file needs a newer release.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_plugin_describe(char **json, const char *name);

/**
 * Describe the computer of a site, in the JSON that prov_computer_describe() gives.
 *
 * Ownership: The result is borrowed from `site`.
 * Errors:    None. A NULL site gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_site_describe(const prov_site *site);

/**
 * Run a shell line on the computer of a site.
 *
 * The line is run again if the connection fails, so it must be safe to repeat.
 *
 * @param status Receives the line's exit status. If `status` is NULL, any status but 0 is an error.
 * @param output Receives the line's standard output. If the line failed and printed something on
 *     its standard error, it receives that instead. It may be NULL.
 * @param words The values of `$1`, `$2` and so on, in a list that ends with NULL.
 *
 * Ownership: Free `*output` with prov_free().
 * Errors:    PROV_EFAILED if the line failed and `status` is NULL.
 *            PROV_EUNREACHABLE or PROV_EIO if the transport failed.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_site_run(int *status, char **output, prov_site *site, const char *line,
                           const char *const *words);

PROV_END_DECLS
#endif
