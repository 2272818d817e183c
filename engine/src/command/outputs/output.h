/* One output of a command, and the list of them. */
#ifndef PROV__COMMAND_OUTPUTS_OUTPUT_H
#define PROV__COMMAND_OUTPUTS_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>

#include "command/place.h"
#include "store/stat_cache.h"

typedef struct prov__output {
    prov__place place;
    bool follow;  /* its path ends in "/": any link there is followed */
    bool implied; /* found by a trace, and not declared */

    /* Where it really is: see places.h. */
    char *real;   /* its path, with the links among its folders resolved */
    char *behind; /* where the user's link at that place leads, if results go there; else NULL */
    prov__stamp link;   /* of that link */
    bool link_in_doubt; /* the command may make the link, rather than write through it */
    bool replaces_link; /* the result that is being restored takes the link's place after all */

    bool premade;    /* a folder that no command made: it is emptied, and stays */
    bool left_alone; /* its result is not to be put in place */
} prov__output;

/* Once settled, it is sorted by name, and no output lies within another. */
typedef struct prov__outputs {
    prov__output *items;
    size_t count, capacity;
} prov__outputs;

void prov__output_clear(prov__output *output);
void prov__outputs_clear(prov__outputs *outputs);

/* Sorts the outputs, and drops those that another one covers. */
void prov__outputs_settle(prov__outputs *outputs);

/* The output at or above this name in a settled list, or NULL. */
const prov__output *prov__output_covering(const prov__outputs *outputs, const char *name);

#endif
