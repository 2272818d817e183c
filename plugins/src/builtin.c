#include "builtin.h"

/* The engine registers these, in this order. */
const prov_plugin *const prov__builtin_plugins[] = {
    &prov__structure_type.plugin,
    &prov__kpoints_type.plugin,
    &prov__pw.plugin,
    &prov__lammps.plugin,
    &prov__pw_parser.plugin,
    &prov__lammps_parser.plugin,
    &prov__eos.plugin,
    &prov__direct.plugin,
    &prov__slurm.plugin,
    &prov__ssh.plugin,
    &prov__folder.plugin,
    &prov__http.plugin,
    &prov__https.plugin,
    &prov__s3.plugin,
    &prov__local.plugin,
    NULL,
};
