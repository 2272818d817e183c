/* What a request comes to on this machine: where and how the command runs, and what its key rests
 * on. The first part is set when the command is made, and the rest as it is prepared. */
#ifndef PROV__COMMAND_PLAN_H
#define PROV__COMMAND_PLAN_H

#include "command/outputs/output.h"
#include "command/request.h"

typedef struct prov__plan {
    char *folder;            /* where it runs: a real path */
    char *project;           /* the folder that the names of its files are relative to */
    prov__strings arguments; /* with all placeholders filled in */
    prov__strings environment;
    prov__strings secrets; /* NAME=VALUE; one that is unset has no "=" */
    json_t *locale;
    json_t *findings; /* borrowed from the session: see findings.h */

    char *program;            /* the path of the one to run */
    prov__tree program_files; /* those that were digested for the key */
    /* Why it may start a program that the key does not hold, as a reason not to cache. Or NULL. */
    char *program_doubt;

    prov__outputs outputs;
    bool outputs_declared; /* those of the request are among them */

    /* The input files themselves are the node's tree. */
    prov__strings named_in_outputs; /* the names of inputs inside outputs, which arguments name */
    struct {
        prov__place *items;
        size_t count, capacity;
    } named_files;          /* where arguments name a file, or nothing, outside the outputs */
    bool leaves_out_a_file; /* one of those is there and not in the key: observed/overwritten.h */
    prov__strings absent_paths; /* of the arguments that named nothing */

    int stdin_fd;      /* -1 for none */
    char *stdin_name;  /* of the file that it comes from, or NULL */
    char *stdin_spool; /* the path of our copy of a pipe, or NULL */
} prov__plan;

/* Sets the first part of an empty plan, whose `stdin_fd` is -1. `folder` may be NULL for the
 * working folder. Clear the plan even after a failure. */
int prov__plan_start(prov__plan *plan, const prov__request *request, const char *folder);

void prov__plan_clear(prov__plan *plan);

#endif
