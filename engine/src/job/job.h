/* Plugins and jobs. A job's `outcome` attribute records its steps: {step, folder, id}. */
#ifndef PROV__JOB_H
#define PROV__JOB_H

#include <prov/hash.h>
#include <prov/job.h>
#include <prov/plugin.h>

#include "process.h"

#define PROV__JOB_TYPE    "calculation.job"
#define PROV__REMOTE_TYPE "data.remote"
#define PROV__JOB_SCRIPT  "_prov_job.sh"
#define PROV__JOB_STATUS  "_prov_status"
#define PROV__REPARSED    "reparsed" /* the unhashed input that holds an earlier job's files */

/* ---- registry.c ---- */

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

/* ---- ports.c ---- */

extern const prov_port prov__job_inputs[], prov__job_outputs[];
extern const prov_exit_code prov__job_exit_codes[];

enum {
    PROV__EXIT_INVALID_OUTPUT = 10,
    PROV__EXIT_MISSING_OUTPUT = 11,
    PROV__EXIT_CODE_FAILED = 101,
    PROV__EXIT_JOB_LOST = 102,
    PROV__EXIT_FIRST_OWN = 200
};

/* The state of every launch begins with this. */
typedef struct prov__launched {
    const prov_port *inputs[2], *outputs[2]; /* built in, and declared */
} prov__launched;

/* Adds the defaults, and refuses what does not fit. */
int prov__inputs_check(prov_process *process);
/* Turns a success whose outputs do not fit into a failure. `message` backs the ending's. */
void prov__outputs_check(prov__ending *ending, char message[256], prov_process *process);

/* ---- site.c ---- */

struct prov_site {
    json_t *computer;
    char *description;
    const prov_transport *transport;
};

int prov__site_open(prov_site *site, prov_store *store, const char *computer);
void prov__site_close(prov_site *site);
const char *prov__site_setting(const prov_site *site, const char *key);
bool prov__site_is_local(const prov_site *site);

/* ---- job.c and the files beside it ---- */

typedef struct prov__job {
    prov__launched launched;
    const prov_calculation_type *type;
    const prov_parser *parser;
    const prov_scheduler *scheduler;
    prov_site site;
    prov__tree watched;

    bool describing; /* the plugin's `prepare` is running */
    bool described;
    prov__tree copies;           /* files of input nodes */
    prov__strings remote_copies; /* from, to, from, to */
    prov__strings patterns;
    prov__buffer command; /* the arguments and redirections, quoted */

    bool needs_folder; /* only a source whose folder is still there will do */
    prov__digest run_hash;
    prov_node *earlier; /* whose files are to be parsed again */
    char *folder, *id;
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

/* options.c */
int prov__job_options_check(prov_node *node);

/* steps.c */
int prov__job_launch(prov_process *process);
int prov__job_poll(prov_process *process);
int prov__job_retrieve(prov_node **out, prov_process *process);

/* remote.c */
int prov__remote_exists(prov_node *remote);
/* Has the makers of vanished input folders run again, unless the job will be served. */
int prov__remotes_revive(prov_process *process);

/* options.c: a job with the inputs and options of a stored one. */
int prov__job_again(prov_process **out, prov_node *node);

#endif
