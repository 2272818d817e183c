/* Launching plugins: calculation jobs and named workflows. */
#ifndef PROV__JOB_JOB_H
#define PROV__JOB_JOB_H

#include <prov/hash.h>
#include <prov/job.h>
#include <prov/plugin.h>

#include "cluster/cluster.h"
#include "process/registry.h"

#define PROV__JOB_TYPE    "calculation.job"
#define PROV__REMOTE_TYPE "data.remote"

#define PROV__REPARSED "reparsed" /* the unhashed input that holds an earlier job's files */

/* ---- ports.c ---- */

extern const prov_port prov__job_inputs[], prov__job_outputs[];
extern const prov_exit_code prov__job_exit_codes[];

enum {
    PROV__EXIT_INVALID_OUTPUT = 10,
    PROV__EXIT_MISSING_OUTPUT = 11,
    PROV__EXIT_CODE_FAILED = 101,

    PROV__EXIT_FIRST_OWN = 200
};

/* The state of every launch begins with this. */
typedef struct prov__launched {
    const prov_port *inputs[2], *outputs[2]; /* built in, and declared */
} prov__launched;

bool prov__takes_input(const prov_process *process, const char *label);
/* Adds the defaults, and refuses what does not fit. */
int prov__inputs_check(prov_process *process);
/* Turns a success whose outputs do not fit into a failure. `message` backs the ending's. */
void prov__outputs_check(prov__ending *ending, char message[256], prov_process *process);

/* ---- job.c and the files beside it ---- */

typedef struct prov__job {
    prov__launched launched;
    const prov_calculation_type *type;
    const prov_parser *parser;

    prov__tree watched;

    bool describing; /* the plugin's `prepare` is running */
    bool described;
    prov__tree copies; /* files of input nodes */

    prov__buffer command; /* the arguments and redirections, quoted */

    bool needs_folder; /* only a source whose folder is still there will do */
    prov__digest run_hash;
    prov_node *earlier; /* whose files are to be parsed again */

    bool code_succeeded;
    char message[256];
} prov__job;

extern const prov__process_kind prov__job_kind, prov__workflow_kind;

int prov__job_new(prov_process **out, prov_store *store, const prov_calculation_type *type);
int prov__job_judge(prov__verdict *verdict, prov_node *source);

/* script.c: has the plugin describe the run, and adds the script to the node's files. */
int prov__job_describe(prov_process *process);
/* Writes all local input files into a folder. */
int prov__job_lay_out(prov_process *process, const char *folder);

/* remote.c */
int prov__workdir_exists(prov_node *remote);
/* Has the makers of vanished input folders run again, unless the job will be served. */
int prov__remotes_revive(prov_process *process);

/* launch.c: a job with the inputs and options of a stored one. */
int prov__job_again(prov_process **out, prov_node *node);

#endif
