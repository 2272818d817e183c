/* Handing work to a computer, for plugin jobs and for commands alike.
 *
 * Invariants:
 * 1. A folder is recorded, and synced, before anything is submitted from it. A scheduler submits
 *    from a folder at most once, so the step can be repeated after any crash.
 * 2. From then on, a failure to reach the computer leaves the node unfinished, for another runner.
 * 3. A job succeeded only if its own status file says so and the scheduler has no complaint.
 * 4. A failed poll changes no state. */
#ifndef PROV__CLUSTER_CLUSTER_H
#define PROV__CLUSTER_CLUSTER_H

#include <prov/cluster.h>
#include <prov/plugin.h>

#include "identity/memo.h"
#include "process/process.h"

#define PROV__JOB_SCRIPT "_prov_job.sh"
#define PROV__JOB_STEPS  "_prov_steps.sh" /* what the script does before and after its program */
#define PROV__JOB_STATUS "_prov_status"
#define PROV__JOB_INPUTS "_prov_in" /* copied for each attempt, so that each starts clean */
#define PROV__JOB_KILLED "_prov_killed"

enum {
    PROV__EXIT_JOB_LOST = 102,
    PROV__EXIT_OUT_OF_MEMORY = 110,
    PROV__EXIT_TIME_LIMIT = 120,
    PROV__EXIT_NODE_FAILURE = 140,
    PROV__EXIT_CANCELLED = 150
};

/* ---- site.c ---- */

struct prov_site {
    prov_store *store;
    int64_t id;
    json_t *computer;
    char *description, *work; /* the work folder */
    const char *name;
    const prov_transport *transport;
    const prov_scheduler *scheduler;
};

#define PROV__THIS_MACHINE "localhost" /* a computer that is set up when first used */

/* Close even after a failure. */
int prov__site_open(prov_site *site, prov_store *store, const char *computer);
void prov__site_close(prov_site *site);
const char *prov__site_setting(const prov_site *site, const char *key);
double prov__site_number(const prov_site *site, const char *key, double otherwise);
bool prov__site_is_local(const prov_site *site);
/* After failure number `attempt`, from 0: pauses and returns true if `rc` is worth another try. */
bool prov__site_retry(prov_site *site, int rc, int attempt);
/* As prov_site_run(), reading the file `input` and writing the file `output`; -1 for none. */
int prov__site_stream(int *status, prov_site *site, const char *line, const char *const *words,
                      int input, int output);

/* ---- options.c ---- */

/* Adds the computer's default options, checks them all, and leaves the unhashed ones out. */
int prov__options_settle(prov_node *node, const prov_site *site);
/* Gives an unstored process the options of another. */
int prov__options_copy(prov_node *node, const prov_node *from);
/* The options alone, for a scheduler. */
int prov__options_format(char **out, const prov_node *node);

/* ---- script.c ---- */

/* The shell text that comes before a program: variables, modules, and what is to be prepended. */
void prov__script_prelude(prov__buffer *script, const prov_site *site, const prov_node *node);
/* The whole script around `line`. */
int prov__script_write(prov__buffer *script, const prov_site *site, const prov_node *node,
                       const char *line);

/* ---- queue.c ---- */

typedef struct prov__job_news {
    prov_job_state state;
    int64_t since, polls;
} prov__job_news;

/* Asks about all of the computer's jobs, unless anyone has done so within its interval. */
int prov__queue_poll(prov_site *site);
/* 1 if the computer has room for another job, which is then recorded. */
int prov__queue_admit(prov_site *site, const prov_node *node, const char *folder);
/* 1, or 0 if the node has no submission. */
int prov__queue_news(prov__job_news *out, const prov_node *node);
const char *prov__job_state_name(prov_job_state state);

/* ---- submission.c ---- */

typedef struct prov__submission {
    prov_site site;
    /* What to send. */
    const prov__tree *files;
    const char *prefix; /* of their names there */
    prov__buffer script;
    prov__strings remote_copies; /* from, to, from, to */
    /* All that a later runner needs. "fetch": words of shell that name the results; "follow":
     * whether through links; "probe" and "identity": what was asked and said about its programs. */
    json_t *request;
    char *folder, *id;
    bool complained; /* of a failed poll */
    int64_t next_look;
    /* The result. */
    char *fetched; /* a local folder */
    prov_job_state state;
    int status;   /* from its status file; else -1 */
    int64_t took; /* by its own account; else 0 */
    bool incomplete;
    char message[256];
} prov__submission;

/* Gives the process a submission, and ties its node to the computer. */
int prov__submission_new(prov_process *process, const char *computer);
void prov__submission_free(prov__submission *submission);
/* Takes up the node's recorded submission: 1, or 0 if there is none. */
int prov__submission_load(prov_process *process);
/* A kind's `poll`: takes whichever steps it can, and gives 1 once the results are fetched. */
int prov__submission_advance(prov_process *process);
/* Sets the ending if the job did not run to its end. Rules a doubtful result out of the cache. */
int prov__submission_judge(prov__ending *ending, prov_process *process);
/* Inside the transaction that seals the node. */
int prov__submission_forget(prov_node *node);

/* ---- transfer.c ---- */

/* Asks for the files that match `pattern`, or with `literal` have that name, to be fetched. */
int prov__fetch_add(prov__submission *submission, const char *pattern, bool literal);
int prov__job_upload(prov__submission *submission);
/* 1 if the results are fetched; 0 if some are not yet visible there, unless `anyway`. */
int prov__job_fetch(prov__submission *submission, bool anyway);

/* ---- identity.c ---- */

/* What to ask about: a program that must be there, a word that may be one, or likewise a file. */
typedef enum prov__probe {
    PROV__PROBE_PROGRAM = 'P',
    PROV__PROBE_MAYBE_PROGRAM = 'p',
    PROV__PROBE_FILE = 'F',
    PROV__PROBE_MAYBE_FILE = 'f'
} prov__probe;

int prov__probe_add(prov__submission *submission, prov__probe what, const char *name);
/* {programs: {NAME: identity}, files: {NAME: digest}, platform, locale}, as found there. */
int prov__probe_run(json_t **out, prov_process *process);
/* 1 if the answer is no longer the same. */
int prov__probe_changed(prov_process *process);
/* The output of a shell line that is run there after the prelude. */
int prov__probe_line(char **out, prov_process *process, const char *line);

#endif
