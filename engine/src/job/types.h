/* The types and names that the modules of this folder share.
 *
 * A launch is a process that is made from a plugin: a calculation job, or a named workflow. */
#ifndef PROV__JOB_TYPES_H
#define PROV__JOB_TYPES_H

#include <prov/plugin.h>

#include "base/buffer.h"
#include "digest/digest.h"
#include "tree/tree.h"

#define PROV__JOB_TYPE             "calculation.job"
#define PROV__PLUGIN_WORKFLOW_TYPE "workflow.plugin"
#define PROV__REMOTE_TYPE          "data.remote"

/* The label of the unhashed input that holds an earlier job's files, when they are parsed again. */
#define PROV__REPARSED "reparsed"

/* The exit statuses that prov gives a launch, beside those of cluster/outcome.h. */
enum {
    PROV__EXIT_INVALID_OUTPUT = 10,
    PROV__EXIT_MISSING_OUTPUT = 11,
    PROV__EXIT_CODE_FAILED = 101
};

/* The inputs or the outputs of a launch. Each list ends with a port that has no name. */
typedef struct prov__port_lists {
    const prov_port *built_in; /* those that every job has; NULL for a workflow */
    const prov_port *declared; /* the plugin's own; may be NULL */
} prov__port_lists;

/* The state of every launch begins with this. */
typedef struct prov__launch_state {
    prov__port_lists inputs;
    prov__port_lists outputs;
    char message[256]; /* holds the message of a failed ending */
} prov__launch_state;

/* How far the plugin's `prepare` has come, which describes the run. */
typedef enum prov__description {
    PROV__NOT_DESCRIBED,
    PROV__DESCRIBING,
    PROV__DESCRIBED
} prov__description;

/* The state of a process that is a calculation job. */
typedef struct prov__job {
    prov__launch_state launch;
    const prov_calculation_type *type;
    const prov_parser *parser;
    struct prov__submission *submission; /* NULL until it is prepared */

    prov__tree program_files; /* those that were digested here, to see later if they changed */
    bool needs_folder;        /* only a source whose folder is still there will do */

    /* The run, as the plugin describes it. */
    prov__description description;
    prov__tree files;     /* all local files that go into its folder */
    prov__buffer command; /* the code's arguments and redirections, quoted */

    /* For parsing an earlier run's files again. */
    prov__digest run_hash; /* the job's hash without its parser's version */
    prov_node *earlier;    /* the job whose files this one parses; NULL if it runs its own code */
    bool run_is_reusable;  /* its own code succeeded, and nothing casts doubt on the files */
} prov__job;

#endif
