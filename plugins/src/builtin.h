/* The plugins that are built in. They use the public interface alone. */
#ifndef PROV__BUILTIN_H
#define PROV__BUILTIN_H

#include <prov/job.h>
#include <prov/plugin.h>

extern const prov_transport prov__local, prov__ssh;
extern const prov_scheduler prov__direct, prov__slurm;
extern const prov_remote_type prov__folder, prov__http, prov__https;
extern const prov_data_type prov__structure_type, prov__kpoints_type;
extern const prov_calculation_type prov__pw, prov__lammps;
extern const prov_parser prov__pw_parser, prov__lammps_parser;
extern const prov_workflow_type prov__eos;

#endif
