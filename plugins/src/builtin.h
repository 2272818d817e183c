/* The plugins that are built in. They use the public interface alone. */
#ifndef PROV__BUILTIN_H
#define PROV__BUILTIN_H

#include "cluster/direct.h"
#include "cluster/local.h"
#include "cluster/slurm.h"
#include "cluster/ssh.h"
#include "data/kpoints.h"
#include "data/structure_files.h"
#include "remote/folder.h"
#include "remote/http.h"
#include "remote/s3.h"
#include "science/eos.h"
#include "science/lammps/calculation.h"
#include "science/lammps/parser.h"
#include "science/pw/calculation.h"
#include "science/pw/parser.h"

#endif
