/* The headers of this folder that other folders use. Prefer to include them one by one. */
#ifndef PROV__CLUSTER_CLUSTER_H
#define PROV__CLUSTER_CLUSTER_H

#include <prov/cluster.h>
#include <prov/plugin.h>

#include "cluster/advance.h"
#include "cluster/fetch.h"
#include "cluster/options.h"
#include "cluster/outcome.h"
#include "cluster/probe.h"
#include "cluster/script.h"
#include "cluster/site.h"
#include "cluster/submission.h"
#include "cluster/submission_table.h"
#include "identity/memo.h"

#endif
