/* Not a module: it serves files that include these headers by this name. */
#ifndef PROV__NODE_RECORD_H
#define PROV__NODE_RECORD_H

#include "cache/record.h"
#include "node/node.h"
#include "tree/tree_value.h"

#endif
