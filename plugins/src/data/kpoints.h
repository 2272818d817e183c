/* The data type for meshes of k-points. Its attributes are laid out as AiiDA's are. */
#ifndef PROV__DATA_KPOINTS_H
#define PROV__DATA_KPOINTS_H

#include <prov/plugin.h>

extern const prov_data_type prov__kpoints_type;

#endif
