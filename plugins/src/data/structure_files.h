/* Structure nodes from files and to files, in any of the formats. */
#ifndef PROV__DATA_STRUCTURE_FILES_H
#define PROV__DATA_STRUCTURE_FILES_H

#include <prov/plugin.h>

/* The data type, whose value on a command line is the path of such a file. */
extern const prov_data_type prov__structure_type;

#endif
