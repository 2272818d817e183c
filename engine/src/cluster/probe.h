/* Identifying programs and files on the computer where a job will use them.
 *
 * The probe is engine/assets/probe.bash. It runs after the job's own prelude, and so finds what the
 * job will find. It runs before the job, for the hash; in the job, which may be on another machine;
 * and after it, to notice a change. */
#ifndef PROV__CLUSTER_PROBE_H
#define PROV__CLUSTER_PROBE_H

#include "cluster/submission.h"

/* What kind of subject a name is. The values are the letters that probe.bash reads. */
typedef enum prov__probe {
    PROV__PROBE_PROGRAM = 'P',       /* must be found */
    PROV__PROBE_MAYBE_PROGRAM = 'p', /* counts if it is found */
    PROV__PROBE_FILE = 'F',          /* a file or folder that must exist */
    PROV__PROBE_MAYBE_FILE = 'f'     /* counts if it is a file */
} prov__probe;

/* Adds a subject to those that the probe asks about. */
int prov__probe_add(prov__submission *submission, prov__probe kind, const char *name);

/* Gives {programs: {NAME: identity}, files: {NAME: digest}, platform, locale}. Fails if a subject
 * that must be there is not. Release *out even after a failure. */
int prov__probe_run(json_t **out, prov__submission *submission);

/* Appends the shell function prov_confirm, with which the job probes again. If the answer differs
 * from that of prov__probe_run(), it leaves that answer in PROV__JOB_FOUND. */
int prov__probe_write_confirmation(prov__buffer *steps, const prov__submission *submission);

/* Words what the fetched job found to be different. *out is NULL if nothing was. */
int prov__probe_unconfirmed(char **out, const prov__submission *submission);

/* Probes again, and tells whether the answer differs from that of prov__probe_run(). */
int prov__probe_changed(bool *changed, prov__submission *submission);

/* Runs a shell line on the computer after the job's prelude, and gives all that it printed. */
int prov__probe_line(char **out, prov__submission *submission, const char *line);

#endif
