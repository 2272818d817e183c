/* What follows from a structure's cell and atoms. */
#ifndef PROV__DATA_GEOMETRY_H
#define PROV__DATA_GEOMETRY_H

#include <prov/structure.h>

/* The value of a structure's `open` when it is periodic along no cell vector. */
#define PROV__ALL_OPEN 7U

/* The products of two vectors. */
double prov__dot(const double a[3], const double b[3]);
void prov__cross(double out[3], const double a[3], const double b[3]);

/* Whether the structure is periodic along cell vector number `axis`. */
bool prov__is_periodic(const prov_structure *structure, int axis);

/* The volume of the cell, which is negative if the cell is left-handed. */
double prov__cell_volume(const prov_structure *structure);

/* Whether the cell is not flat. */
bool prov__has_volume(const prov_structure *structure);

/* Expresses a Cartesian vector in terms of the cell's vectors. */
void prov__fractional(double out[3], const prov_structure *structure, const double vector[3]);

/* The reverse of prov__fractional(). */
void prov__cartesian(double out[3], const prov_structure *structure, const double fractions[3]);

#endif
