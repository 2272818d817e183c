/* What the caller asked of a command: checked, copied, and with its parameters filled in. Nothing
 * here depends on the files or the environment. */
#ifndef PROV__COMMAND_REQUEST_H
#define PROV__COMMAND_REQUEST_H

#include <prov/command.h>

#include "base/buffer.h"
#include "base/strings.h"
#include "tree/tree.h"

#define PROV__STATUS_MAX 255

/* The exit status of a command that succeeded without making one of its outputs. */
#define PROV__STATUS_OUTPUT_MISSING 125

typedef struct prov__request {
    unsigned flags;
    prov__strings arguments; /* still with the placeholders of unkeyed values and secrets */
    char *code_id;
    char *computer;
    char *stdin_path;
    bool ok_status[PROV__STATUS_MAX + 1];
    prov_output_fn *output;

    prov__strings patterns; /* of the inputs; for a computer, made into those that are sent there */
    prov__strings outputs;
    prov__strings runtime;
    prov__strings tools;

    prov__strings env;         /* NAME=VALUE or NAME */
    prov__strings secrets;     /* likewise */
    prov__strings params;      /* NAME=VALUE */
    prov__strings unkeyed;     /* likewise */
    prov__strings used_params; /* the names of those that went into the arguments */

    /* What only a pipeline asks for: see in_pipeline.h. */
    const char *pipeline_file;
    prov__tree absent_inputs;
    bool check_only;
    const json_t *side_files;
    bool assumes_side_files;

    /* What only an audit asks for: see in_audit.h. */
    bool for_audit;
    bool confined;
    prov__strings guarded_projects;
} prov__request;

/* Fails if the flags are unknown, or ask for two modes. */
int prov__request_check_flags(unsigned flags);

/* `request` starts zeroed. Clear it even after a failure. */
int prov__request_read(prov__request *request, const prov_command *given);
void prov__request_clear(prov__request *request);

/* Whether a command that ends with this status has succeeded. */
bool prov__request_accepts(const prov__request *request, int status);

#endif
