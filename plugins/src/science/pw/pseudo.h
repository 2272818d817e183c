/* What the file of a pseudopotential says of itself. */
#ifndef PROV__SCIENCE_PW_PSEUDO_H
#define PROV__SCIENCE_PW_PSEUDO_H

#include <prov/node.h>

#define PROV__PW_EXTENSION_SIZE 16

typedef struct prov__pw_pseudo {
    const char *element; /* its symbol; NULL if the file does not say */
    double valence;      /* the number of electrons; 0 if the file does not say */

    /* pw.x tells the formats other than UPF by this alone. */
    char extension[PROV__PW_EXTENSION_SIZE];
} prov__pw_pseudo;

/* Reads a "data.file" node. */
int prov__pw_pseudo_read(prov__pw_pseudo *out, prov_node *file);

#endif
