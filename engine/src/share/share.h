/* What files outside this folder call. New code includes the header of the module that it needs. */
#ifndef PROV__SHARE_SHARE_H
#define PROV__SHARE_SHARE_H

#include <prov/plugin.h>
#include <prov/remote.h>

#include "process/process.h"
#include "share/background.h"
#include "share/fetch.h"
#include "share/manifest.h"
#include "share/manifest_nodes.h"
#include "share/pool.h"
#include "share/prefetch.h"
#include "share/remote_table.h"
#include "share/send.h"

/* The names by which the fuzzer knows a manifest. */
#define prov__shared       prov__manifest
#define prov__shared_clear prov__manifest_clear
#define prov__entry_open   prov__manifest_open
#define prov__entry_files  prov__manifest_files
#define prov__entry_build  prov__manifest_build

#endif
