/* What is known of a command apart from its trace. Making a record and checking one both take it. */
#ifndef PROV__TRACE_SCOPE_H
#define PROV__TRACE_SCOPE_H

#include "base/strings.h"
#include "trace/fingerprints.h"
#include "tree/tree.h"
#include <prov/json.h>

/* A path that is cleared before a real run, and whose contents the caller collects itself. */
typedef struct prov__cleared_path {
    const char *name; /* what the record calls it */
    const char *path; /* real */
    bool stays;       /* it is a folder that would be emptied, and would stay */
} prov__cleared_path;

/* All of it is borrowed. Paths are absolute. */
typedef struct prov__trace_scope {
    prov__core *core;    /* the store, whose own files never count */
    const char *project; /* a record's paths are relative to this */
    const char *folder;  /* where the run begins */

    const char *program;
    const char *vouched_program; /* the real path of a program whose bytes do not count, or NULL */
    const prov__strings *arguments;
    const prov__strings *environment;
    const char *stdin_path; /* the file that it reads as standard input, or NULL */
    /* The names of the variables that the caller has keyed itself, or was told to leave out. */
    const prov__strings *settled_variables;
    prov__fingerprint_key *key;

    /* The real paths of folders in which the run may not write, unless in its project; or NULL. */
    const prov__strings *guarded_folders;

    const prov__cleared_path *cleared;
    size_t cleared_count;
    const prov__tree *inputs;        /* by their names in the project; they stay when clearing */
    const prov__tree *absent_inputs; /* likewise; these are taken to be there */

    /* A watched run passes over the system's own files and over logs. It keeps no private file that
     * it wrote, and no more than `keep_limit` bytes of others. */
    bool is_watched;
    int64_t keep_limit;

    /* An object in which checks keep what they found to hold, for as long as the caller knows that
     * nothing runs; or NULL. */
    json_t *findings;

    /* A function cannot declare an output, and its hit has no way to warn of a lost log. */
    bool is_function;
} prov__trace_scope;

/* The cleared path at or above `path`, or NULL. */
const prov__cleared_path *prov__scope_cleared_at(const prov__trace_scope *scope, const char *path);

#endif
