/* What the calculation plugin for LAMMPS and its parser agree on. */
#ifndef PROV__SCIENCE_LAMMPS_JOB_H
#define PROV__SCIENCE_LAMMPS_JOB_H

#include <prov/process.h>

#define PROV__LAMMPS_LOG "log.lammps"

/* A dump of three numbers for each atom. The second is written only after a minimisation. */
#define PROV__LAMMPS_FORCES    "forces.txt"
#define PROV__LAMMPS_POSITIONS "positions.txt"

/* Two files of one line of numbers. This mark ends it, so that a number that is cut short is not
 * taken for whole. */
#define PROV__LAMMPS_END_MARK " end"

/* The energy and the pressure. */
#define PROV__LAMMPS_TOTALS "energy.txt"

/* The largest part of a force that is free to act, the six parts of the pressure, the box's corner,
 * and its three lengths and three tilts. */
#define PROV__LAMMPS_MINIMUM "minimum.txt"

/* The exit statuses. */
enum {
    PROV__LAMMPS_INCOMPLETE = 300,
    PROV__LAMMPS_UNCONVERGED = 401
};

/* What the inputs ask to be minimised. */
typedef struct prov__lammps_goal {
    bool moves_atoms;
    bool moves_cell;
    double force_tolerance; /* in eV/Å */
    int64_t max_steps;
} prov__lammps_goal;

int prov__lammps_goal_read(prov__lammps_goal *out, const prov_process *job);

#endif
