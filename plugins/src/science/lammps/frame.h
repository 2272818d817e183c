/* The frame in which LAMMPS works.
 *
 * It wants the first vector of its box along x, and the second in the xy plane, so a structure is
 * turned. The periodic vectors come first. The box's other directions are at right angles to them,
 * whatever the cell has there. */
#ifndef PROV__SCIENCE_LAMMPS_FRAME_H
#define PROV__SCIENCE_LAMMPS_FRAME_H

#include <prov/structure.h>

/* The structures in it are cells without atoms. */
typedef struct prov__lammps_frame {
    int periodic_count;
    prov_structure given;  /* the periodic vectors, and then unit vectors */
    prov_structure turned; /* the same lengths and angles, in triangular form */
} prov__lammps_frame;

/* Refuses a structure whose periodic vectors are not independent. */
int prov__lammps_frame_of(prov__lammps_frame *out, const prov_structure *structure);

/* These turn a vector of the structure into one of LAMMPS, and back. `out` may be `vector`. */
void prov__lammps_turn(double out[3], const prov__lammps_frame *frame, const double vector[3]);
void prov__lammps_turn_back(double out[3], const prov__lammps_frame *frame, const double vector[3]);

#endif
