/* From what the user names to the command that made it. */
#ifndef PROV__REPRODUCE_SUBJECT_H
#define PROV__REPRODUCE_SUBJECT_H

#include "reproduce/writers.h"

/* It starts zeroed. Clear it even after a failure. */
typedef struct prov__subject {
    prov_node *command;
    char *output;      /* its name among that command's outputs; "" for all of them */
    char *stream_file; /* for a stream, the name of the file that it went to, or NULL */
} prov__subject;

/* These fail with PROV_ETYPE or PROV_ENOTFOUND, saying why, unless a command made it. It is not
 * enough that a command made another file with the same contents. */
int prov__subject_of_node(prov__subject *out, prov_node *node);
int prov__subject_of_file(prov__subject *out, prov__writers *writers, const char *project,
                          const char *path);

void prov__subject_clear(prov__subject *subject);

bool prov__is_command(const prov_node *node);

/* *out is NULL for a first input. */
int prov__load_creator(prov_node **out, prov_node *data);

#endif
