/**
 * @file
 * The whole API, apart from the optional json.h and cjson.h.
 *
 * prov records how every result was made, and never computes the same thing twice. Include this
 * header, and link with `-lprov`.
 *
 * base.h gives the conventions that hold throughout. process.h begins with a whole cached
 * calculation.
 */
#ifndef PROV_PROV_H
#define PROV_PROV_H

#include <prov/accept.h>
#include <prov/archive.h>
#include <prov/array.h>
#include <prov/aside.h>
#include <prov/audit.h>
#include <prov/base.h>
#include <prov/call.h>
#include <prov/cluster.h>
#include <prov/command.h>
#include <prov/computer.h>
#include <prov/data.h>
#include <prov/explain.h>
#include <prov/files.h>
#include <prov/hash.h>
#include <prov/job.h>
#include <prov/lineage.h>
#include <prov/link.h>
#include <prov/node.h>
#include <prov/pipeline.h>
#include <prov/plugin.h>
#include <prov/process.h>
#include <prov/query.h>
#include <prov/remote.h>
#include <prov/selection.h>
#include <prov/store.h>
#include <prov/structure.h>
#include <prov/text.h>
#include <prov/upkeep.h>
#include <prov/validity.h>
#include <prov/watch.h>

#endif
