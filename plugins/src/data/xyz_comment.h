/* The second line of an XYZ file. It is free text, which may hold KEY=VALUE pairs. A key or a value
 * is a word, or is enclosed in quotes, braces or brackets. */
#ifndef PROV__DATA_XYZ_COMMENT_H
#define PROV__DATA_XYZ_COMMENT_H

#include "data/structure_text.h"

/* The columns of an atom's line that a structure keeps. */
typedef enum prov__xyz_property {
    PROV__XYZ_SPECIES,
    PROV__XYZ_ATOMIC_NUMBER,
    PROV__XYZ_POSITION,
    PROV__XYZ_KIND,
    PROV__XYZ_MASS,
    PROV__XYZ_MOMENT,
    PROV__XYZ_COMPUTED_MOMENT, /* counts only if there is no other */
    PROV__XYZ_CHARGE,
    PROV__XYZ_MOVE_MASK,
    PROV__XYZ_OCCUPANCY, /* is only checked */
    PROV__XYZ_PROPERTY_COUNT
} prov__xyz_property;

typedef struct prov__xyz_column {
    size_t first; /* from 0 */
    size_t width; /* 0 if the file lacks the property */
} prov__xyz_column;

/* Reads the current line. It sets the structure's cell, periodicity, charge and multiplicity. */
int prov__xyz_read_comment(prov__xyz_column columns[PROV__XYZ_PROPERTY_COUNT],
                           prov__structure_reader *reader);

/* Fails unless the occupancy of a site, which the current line gives, is 1. */
int prov__xyz_check_occupancy(const prov__structure_reader *reader, double occupancy);

#endif
