/* Finding an outside program, and identifying it: by the digests of its executable, of its #!
 * interpreter, and of the libraries that it names. */
#ifndef PROV__IDENTITY_PROGRAM_H
#define PROV__IDENTITY_PROGRAM_H

#include "base/strings.h"
#include "tree/tree.h"

/* How much of a script's first line Linux reads, with room for a NUL. */
#define PROV__SCRIPT_LINE_SIZE 256

/* Where programs are looked for. Finding one needs only `environment` and `folder`. */
typedef struct prov__program_search {
    prov__core *core;
    const prov__strings *environment;
    const char *folder;  /* absolute; where relative paths start */
    const char *project; /* paths inside it are hashed as relative ones; may be NULL */
    prov__tree *watched; /* gets each file that was digested, to see later whether it changed */
} prov__program_search;

/* Finds what running `name` would execute. Fails with PROV_ENOPROGRAM or PROV_ENOEXEC. */
int prov__program_find(char **out, const prov__program_search *search, const char *name);

/* Gives an object with "digest" and, where they apply, "interpreter" (another such object),
 * "libraries" and "environment". */
int prov__program_identity(json_t **out, const prov__program_search *search, const char *path);

/* The interpreter that a script's first line names, or "" if there is none. For
 * "#!/usr/bin/env perl" that is "perl". The result points into `line`. */
const char *prov__program_interpreter(char line[PROV__SCRIPT_LINE_SIZE], const char *path);

#endif
