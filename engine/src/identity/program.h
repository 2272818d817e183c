/* The identity of an outside program: the digests of its executable, of its #! interpreter, and of
 * the libraries that it names. */
#ifndef PROV__IDENTITY_PROGRAM_H
#define PROV__IDENTITY_PROGRAM_H

#include "tree/tree.h"

typedef struct prov__program_search {
    prov__core *core;
    const prov__strings *environment;
    const char *folder;  /* absolute; where relative paths start */
    const char *project; /* paths inside it are hashed as relative ones; may be NULL */
    prov__tree *watched; /* gets each file that was digested, to see later whether it moved */
} prov__program_search;

/* Finds what running `name` would execute. Fails with PROV_ENOPROGRAM or PROV_ENOEXEC. */
int prov__program_find(char **out, const prov__program_search *search, const char *name);
/* {digest, interpreter, libraries, environment}; all but the first only where they apply. */
int prov__program_identity(json_t **out, const prov__program_search *search, const char *path);
/* The interpreter that a script's first line names, looking through `env`; "" if there is none. */
const char *prov__program_interpreter(char line[256], const char *path);
/* Whether a program of this name runs another that is named among its arguments. */
bool prov__program_is_launcher(const char *name);
/* Adds the words of a shell line that stand where a command does. */
int prov__shell_programs(prov__strings *out, const char *line);

#endif
