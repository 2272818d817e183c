/* The data type for k-points: a mesh, the gamma point alone, or a list. Its attributes and arrays
 * are laid out as AiiDA's are. */
#ifndef PROV__DATA_KPOINTS_H
#define PROV__DATA_KPOINTS_H

#include <prov/plugin.h>

/* An attribute of a mesh of one point. It is true if a code may use real wave functions. */
#define PROV__KPOINTS_GAMMA_ONLY "gamma_only"

/* The arrays of a list. The points are in fractions of the reciprocal cell's vectors. */
#define PROV__KPOINTS_POINTS  "kpoints"
#define PROV__KPOINTS_WEIGHTS "weights"

extern const prov_data_type prov__kpoints_type;

/* Makes an unstored list, from three numbers for each point. `weights` may be NULL. */
int prov__kpoints_list_new(prov_node **out, prov_store *store, const double *points,
                           const double *weights, size_t count);

#endif
