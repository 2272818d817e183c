/* pw.x's atomic species: one for each kind of the structure, with a label and a pseudopotential. */
#ifndef PROV__SCIENCE_PW_SPECIES_H
#define PROV__SCIENCE_PW_SPECIES_H

#include "data/kinds.h"
#include "science/pw/parameters.h"
#include "science/pw/pseudo.h"

/* Room for "pseudos__" and the name of a kind. */
#define PROV__PW_INPUT_LABEL_SIZE (PROV__KIND_NAME_SIZE + 16)

typedef struct prov__pw_species {
    const char *kind;
    const char *symbol;
    const prov__atom_detail *detail; /* of its first atom */
    double mass;
    char label[PROV__KIND_NAME_SIZE]; /* in the input of pw.x, which takes only short ones */
    prov_node *file;                  /* the job's input with its pseudopotential */
    prov__pw_pseudo pseudo;
} prov__pw_species;

/* It starts zeroed, and borrows from the structure and the job. */
typedef struct prov__pw_species_list {
    prov__kinds kinds;
    prov__pw_species *items; /* one for each kind */
} prov__pw_species_list;

/* Finds each kind's pseudopotential, and checks its element. Clear `out` even after a failure. */
int prov__pw_species_find(prov__pw_species_list *out, prov__full_structure *structure,
                          const prov__pw_parameters *parameters, prov_process *job);
void prov__pw_species_clear(prov__pw_species_list *list);

/* The labels of the inputs that may give a species its pseudopotential. The first has priority. */
void prov__pw_pseudo_labels(char out[2][PROV__PW_INPUT_LABEL_SIZE],
                            const prov__pw_species *species);

/* Writes the card ATOMIC_SPECIES, and gives the job the files that it names. */
int prov__pw_put_species(FILE *file, prov_process *job, const prov__pw_species_list *list);

#endif
