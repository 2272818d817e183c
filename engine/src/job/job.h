/* A calculation job: a plugin describes a run of a code, a computer carries it out, and a parser
 * turns the files into outputs. This module makes the process, and puts its steps together. */
#ifndef PROV__JOB_JOB_H
#define PROV__JOB_JOB_H

#include <prov/hash.h>
#include <prov/job.h>

#include "job/source.h"
#include "job/types.h"
#include "process/process.h"
#include "process/registry.h"

extern const prov__process_kind prov__job_kind;

/* Makes a job of the calculation plugin with this name. */
int prov__job_new(prov_process **out, prov_store *store, const char *plugin_name);

/* Makes a job with the plugin, options and inputs of a stored one. Free *out even on failure. */
int prov__job_again(prov_process **out, prov_node *node);

#endif
