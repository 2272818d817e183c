/* The cards that follow pw.x's namelists, apart from ATOMIC_SPECIES. */
#ifndef PROV__SCIENCE_PW_CARDS_H
#define PROV__SCIENCE_PW_CARDS_H

#include "science/pw/species.h"

/* Writes CELL_PARAMETERS and ATOMIC_POSITIONS. */
void prov__pw_put_geometry(FILE *file, const prov__full_structure *structure,
                           const prov__pw_species_list *species);

/* Writes K_POINTS from a "data.kpoints" node. */
int prov__pw_put_kpoints(FILE *file, prov_node *kpoints, const prov_structure *structure);

/* Writes the user's own cards from a "data.dict" node, which may be NULL. */
int prov__pw_put_extra_cards(FILE *file, const prov_node *cards,
                             const prov__pw_species_list *species);

/* The heading of a card such as HUBBARD in the value of the input "cards"; NULL if it has none. */
const char *prov__pw_find_card(json_t *cards, const char *name);

#endif
